#pragma once

#include <xhdg/local/local_solver.h>
#include <xhdg/trace/data.h>
#include <xhdg/trace/linear_solver.h>
#include <xhdg/trace/solution.h>

namespace xhdg::internal
{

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

    /// The source and the boundary values at the model's time.
    Data
    make_data() const
    {
      return internal::make_data(context, *skeleton, islands.get());
    }

    using AddLoad = std::function<void(std::size_t, Load &)>;

    /// Sets u and the traces, which hold the first guess. `add_load` may add to each batch's load.
    void
    solve(const Data &data, Solution &solution, const AddLoad &add_load = nullptr);

    double
    soft_diffusivity() const
    {
      return islands ? islands->soft_diffusivity : HUGE_VAL;
    }

    bool
    is_direct() const
    {
      return linear_solver && linear_solver->is_direct();
    }

  private:
    void
    add_boundary_terms();

    /// With islands, the solution is the deviation from the data's levels.
    void
    solve_once(const Data &data, Solution &solution, const AddLoad &add_load);

    /// Finds the levels of the islands that float, and solves with them.
    void
    solve_with_islands(const Data &data, Solution &solution, const AddLoad &add_load);

    Context                                        &context;
    std::shared_ptr<const Skeleton>                 skeleton;
    std::vector<std::shared_ptr<const LocalSolver>> local_solvers;
    std::unique_ptr<TraceMatrix>                    matrix;
    std::unique_ptr<LinearSolver>                   linear_solver;

    std::unique_ptr<Islands> islands;
    LevelSearch              level_search;
    /// What assemble() was given, for the loads of the levels.
    double                                  last_shift = 0;
    std::map<std::size_t, std::vector<Pin>> given_pins;
  };

  /// Sets q and u*, which a stage of a time step can do without.
  void
  complete(Context &context, Solution &solution);
} // namespace xhdg::internal
