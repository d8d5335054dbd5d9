// The profiles of a flow's inlets on a mesh, and the equations for the pressures of its outlets and
// for the force that holds its mean velocity.

#pragma once

#include <xhdg/internal/physics/flow/incompressible.h>
#include <xhdg/internal/solvers/nonlinear/global_unknowns.h>

namespace xhdg::internal
{
  /// Gives each inlet its developed profile, scaled so that the mesh's quadrature gives its flow
  /// rate. Throws InputError if an inlet is dry or not flat. Collective.
  void
  fit_inlets(const Incompressible &flow, const CutDoFHandler &dof_handler);

  /// Returns the flow rate of each outlet, the mean velocity along each axis in which that is held,
  /// and the load on each motion of a free body. Collective.
  std::vector<double>
  measure_ports(const Incompressible &flow, const Solution &solution);

  /// Returns the pressures of the outlets, the driving force and the velocities of free bodies as
  /// unknowns, or nothing if there are none.
  std::optional<GlobalUnknowns>
  global_unknowns_of(const Incompressible &flow, double viscosity);
} // namespace xhdg::internal
