// The adjoint solutions of figures, and the error indicators that they weight.
#pragma once

#include <xhdg/internal/physics/coupling/linearized_figure.h>
#include <xhdg/internal/solvers/nonlinear/system_solver.h>

namespace xhdg::internal
{
  /// A figure with its adjoint solution on each block. That of a block which the figure does not
  /// depend on has no cells.
  struct FigureAdjoint
  {
    std::shared_ptr<const LinearizedFigure> figure;
    std::vector<Solution>                   blocks;
    /// Whether the figure changes with the level of the pressure in a closed part. The adjoint
    /// solution does not know how that level is chosen.
    bool depends_on_level = false;
  };

  /// Returns the solver of one block, given that of all.
  SystemSolver &
  block_solver(Solver &solver, std::size_t block);

  /**
   * Returns the adjoints of all figures at a steady solution, which the solver must have found. The
   * species are solved for first, and then the flow that carries them. A figure gets nothing if it
   * has no complete linearisation, and all do if a transposed system cannot be solved. Collective.
   */
  std::vector<std::optional<FigureAdjoint>>
  solve_adjoints(const CoupledSystem  &coupled_system,
                 Solver               &solver,
                 const Solution       &solution,
                 const Results        &results,
                 const FigureFormulas &formulas,
                 double                tolerance);

  /// For each block, the error of a figure that each local cell is estimated to cause.
  using BlockErrors = std::vector<std::vector<double>>;

  /// The error indicators of all fields of a complete solution. All members are collective.
  class CellErrors
  {
  public:
    CellErrors(const CoupledSystem &coupled_system, const Solution &solution);

    /// Returns the products of the indicators with those of an adjoint solution, in the units of
    /// its figure. By the Cauchy-Schwarz inequality, these bound the terms of the dual weighted
    /// residual; see R. Becker and R. Rannacher, Acta Numer. 10 (2001), 1-102.
    BlockErrors
    weighted_by(const FigureAdjoint &adjoint) const;

    /// Returns the squared indicators relative to the energy of their fields. That is the case of a
    /// figure which is its own adjoint, and it serves where no adjoint is known.
    BlockErrors
    relative() const;

  private:
    BlockErrors
    zeros() const;

    const CoupledSystem &coupled_system;
    const Solution      &solution;
    /// The result of estimate_fields() for each block.
    std::vector<std::vector<Solution>> fields;
  };
} // namespace xhdg::internal
