#pragma once

#include <xhdg/hdg/trace_system.h>
#include <xhdg/solvers/linear_solver.h>
#include <xhdg/solvers/physics.h>

namespace xhdg::internal
{
  /// The linear problem of a physics on one mesh: condense each cell, solve for the trace, recover
  /// each cell.
  class System
  {
  public:
    System(const Physics &physics, std::shared_ptr<const Skeleton> skeleton);

    virtual ~System() = default;

    /// Builds the local solvers, the matrix and its preconditioner, with the coefficients at the
    /// physics's time and `shift` times the storage term.
    virtual void
    assemble(double shift, const Pins &pins, bool prefer_direct);

    /// The sources and the boundary values at that time.
    virtual Data
    make_data() const
    {
      return {physics, *skeleton};
    }

    using AddLoad = std::function<void(const Batch &, Load &, Scratch &)>;

    /// Sets u and the traces, which hold the first guess. `add_load`, if not null, may add to each
    /// batch's load.
    virtual void
    solve(const Data &data, Solution &solution, const AddLoad &add_load);

    /// Assembles and solves the steady problem.
    virtual void
    solve_steady(Solution &solution);

    /// Solves shift capacity (u - start) + ... = data, with the shift that was assembled.
    virtual void
    solve_stage(const Data &data, const CellField &start, Solution &solution);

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

  protected:
    const Physics                        &physics;
    const Context                        &context;
    const std::shared_ptr<const Skeleton> skeleton;
    double                                assembled_shift = 0;
    /// See LinearSolver::solve_each_row_closely().
    bool solves_each_row_closely = false;

  private:
    TraceSystem                   trace_system;
    std::unique_ptr<LinearSolver> linear_solver;
  };

  /// The complete steady solution on one mesh.
  Solution
  solve_steady(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton);
} // namespace xhdg::internal
