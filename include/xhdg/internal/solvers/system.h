// The solution of one linear system by the hybridized method.

#pragma once

#include <xhdg/internal/hdg/data.h>
#include <xhdg/internal/hdg/trace_system.h>
#include <xhdg/internal/lac/linear_solver.h>
#include <xhdg/internal/solvers/constraints.h>
#include <xhdg/internal/solvers/physics.h>

namespace xhdg::internal
{
  /// The linear system of a physics on one mesh: it condenses each cell, solves for the traces, and
  /// recovers each cell. All members are collective.
  class System
  {
  public:
    System(const Physics &physics, std::shared_ptr<const CutDoFHandler> dof_handler);

    /// Builds the local solvers, the matrix and its preconditioner, from the derivative of the
    /// residual at a point.
    void
    assemble(const Linearization      &point,
             const PenaltyConstraints &penalty_constraints = {},
             bool                      prefer_direct       = false);

    /// Sets u, the traces, and q where it is not eliminated. The traces hold the first guess.
    void
    solve(const Data &data, Solution &solution);

    bool
    is_direct() const
    {
      return linear_solver && linear_solver->is_direct();
    }

    const TraceMatrix &
    matrix() const
    {
      return trace_system.matrix();
    }

    /// See LinearSolver::tolerance.
    double tolerance;

    /// See LinearSolver::solve_each_row_closely().
    bool solves_each_row_closely = false;

    /// Whether a cell's matrix depends on nothing but the cell and the shift.
    bool has_constant_matrix = false;

  private:
    const Physics                             &physics;
    const SpatialDiscretization               &discretization;
    const std::shared_ptr<const CutDoFHandler> dof_handler;
    TraceSystem                                trace_system;
    std::unique_ptr<LinearSolver>              linear_solver;
  };

  /// Solves with the transpose of the Jacobian at a point, to a relative residual. For the data of
  /// functional_derivative() this gives the adjoint solutions, whose q is set only where it is not
  /// eliminated. The constraints may hold no inclusions, and their global unknowns are taken as
  /// given. Collective.
  std::vector<Solution>
  solve_transposed(const Physics     &physics,
                   Linearization      point,
                   std::vector<Data>  all_data,
                   const Constraints &constraints,
                   double             tolerance);

  /// Returns the complete steady solution on one mesh.
  Solution
  solve_steady(Physics &physics, const std::shared_ptr<const CutDoFHandler> &dof_handler);
} // namespace xhdg::internal
