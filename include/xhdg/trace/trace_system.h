#pragma once

#include <xhdg/local/local_solver.h>
#include <xhdg/trace/linear_solver.h>
#include <xhdg/trace/solution.h>

namespace xhdg::internal
{
  /// Everything on the right-hand side.
  struct Data
  {
    /// For each batch.
    std::vector<Load> loads;
    /// A trace vector: the boundary conditions' share of the equations, and the values of the fixed
    /// blocks.
    std::vector<double> traces;
  };

  /// The source and the boundary values at the model's time.
  Data
  make_data(Context &context, const Skeleton &skeleton);

  /// No source, and zero boundary values.
  Data
  zero_data(const Skeleton &skeleton);

  /// The method on one mesh: condense each cell, solve for the trace, recover each cell.
  class TraceSystem
  {
  public:
    TraceSystem(Context &context, std::shared_ptr<const Skeleton> skeleton);

    /**
     * Builds the local solvers, the matrix and its preconditioner, with the coefficients at the
     * model's time and `shift` times the capacity added to the reaction. The pins are listed by
     * batch.
     */
    void
    assemble(double                                         shift,
             const std::map<std::size_t, std::vector<Pin>> &pins          = {},
             bool                                           prefer_direct = false);

    /// Sets u and the traces, which hold the first guess. `add_load` may add to each batch's load.
    void
    solve(const Data                                     &data,
          Solution                                       &solution,
          const std::function<void(std::size_t, Load &)> &add_load = nullptr);

    bool
    is_direct() const
    {
      return linear_solver && linear_solver->is_direct();
    }

  private:
    void
    add_boundary_terms();

    Context                                        &context;
    std::shared_ptr<const Skeleton>                 skeleton;
    std::vector<std::shared_ptr<const LocalSolver>> local_solvers;
    std::unique_ptr<TraceMatrix>                    matrix;
    std::unique_ptr<LinearSolver>                   linear_solver;
  };

  /// Sets q and u*, which a stage of a time step can do without.
  void
  complete(Context &context, Solution &solution);
} // namespace xhdg::internal
