#pragma once

#include <xhdg/internal/physics/flow/incompressible.h>

namespace xhdg::internal
{
  // Boundary conditions that no flow can meet, or that many do. Both throw InputError, and are
  // collective.

  /// Of a domain with no fluid, of two fluids that touch, and of a steady flow that could move as a
  /// rigid body.
  void
  check_walls(const Incompressible &flow, const CutDoFHandler &dof_handler);

  /// Of a closed part whose boundaries let more in than out, at the flow's time.
  void
  check_inflow(const Incompressible      &flow,
               const CutDoFHandler       &dof_handler,
               const ConnectedComponents &closed);

  /// Warns of each fluid that passes through a duct at a Reynolds number at which real flows are
  /// turbulent. Collective.
  std::vector<Remark>
  remarks_on_turbulence(const Incompressible &flow, const Solution &solution);
} // namespace xhdg::internal
