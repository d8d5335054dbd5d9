// The figures of the summary, from the functionals that Transport reports.

#pragma once

#include <xhdg/internal/physics/transport/equation_block.h>

namespace xhdg::internal
{
  /// Returns the figures of the mesh alone.
  Results
  mesh_figures(const CutDoFHandler &dof_handler);

  /// Returns those, and what the solvers have done.
  Results
  run_figures(const SpatialDiscretization &discretization, const Solution &solution);

  /// Returns all figures of each species but the resolution. The extrema of each boundary and
  /// material are left out unless `is_detailed`. Collective.
  std::vector<Results>
  species_figures(const EquationBlock &equation_block, const Solution &solution, bool is_detailed);

  /// Returns the coefficients that Transport::write_figures() takes.
  BatchVector
  figure_coefficients(const EquationBlock &equation_block,
                      const Batch         &batch,
                      const Solution      &solution);

  /// Returns what the fluxes at the faces fail to cancel by, as a trace vector. It is right in the
  /// blocks whose mark is positive. Collective.
  std::vector<double>
  trace_residuals(const Equations           &equations,
                  const Solution            &solution,
                  const std::vector<double> &marks);

  /// Where all terms of the balance vanish, as for a constant u, they are compared with this share
  /// of those that the size of u could drive.
  constexpr double balance_floor_share = 0.01;
} // namespace xhdg::internal
