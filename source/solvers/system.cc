#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/solvers/solver.h>
#include <xhdg/internal/solvers/system.h>

namespace xhdg::internal
{
  System::System(const Physics &physics, std::shared_ptr<const CutDoFHandler> dof_handler)
    : tolerance(physics.discretization.settings.solver.tolerance)
    , physics(physics)
    , discretization(physics.discretization)
    , dof_handler(std::move(dof_handler))
    , trace_system(physics, *this->dof_handler)
  {
  }

  void
  System::assemble(const Linearization      &point,
                   const PenaltyConstraints &penalty_constraints,
                   const bool                prefer_direct)
  {
    assert(point.shift >= 0 && point.solution->dof_handler == dof_handler);
    linear_solver.reset();

    ++discretization.solver().assemblies;
    discretization.report_task("assembling");
    trace_system.assemble(point, penalty_constraints, has_constant_matrix);

    const Stopwatch watch(discretization.seconds().solve);
    linear_solver =
      std::make_unique<LinearSolver>(discretization, physics.make_operator(trace_system, point),
                                     trace_system.matrix(), *dof_handler, prefer_direct);
  }

  void
  System::solve(const Data &data, Solution &solution)
  {
    assert(linear_solver && solution.dof_handler == dof_handler);
    if (const auto &is_interrupted = discretization.run_statistics->is_interrupted;
        is_interrupted && is_interrupted())
      throw Interruption();
    std::vector<double> rhs = trace_system.condense(data.loads, data.traces);
    {
      const Stopwatch watch(discretization.seconds().solve);
      solution.traces.resize(rhs.size());
      linear_solver->tolerance = tolerance;
      if (solves_each_row_closely)
        linear_solver->solve_each_row_closely(std::move(rhs), solution.traces);
      else
        linear_solver->solve(std::move(rhs), solution.traces);
    }
    discretization.report_task("recovering the solution in the cells");
    trace_system.recover(data.loads, data.traces, solution);
  }

  std::vector<Solution>
  solve_transposed(const Physics     &physics,
                   Linearization      point,
                   std::vector<Data>  all_data,
                   const Constraints &constraints,
                   const double       tolerance)
  {
    // The multiplier's columns are the last of a whole cell's load, and follow q on each piece.
    const std::shared_ptr<const CutDoFHandler> &dof_handler = point.solution->dof_handler;
    const auto negate_multiplier = [&](const Batch &batch, Matrix &coefficients) {
      for (int piece = 0; piece < batch.n_means(); ++piece)
        {
          const Batch::DoFRange &dofs = batch.dof_ranges[piece];
          const View             own  = coefficients.column_range(
                         coefficients.columns() - batch.n_q + dofs.multiplier, dofs.basis->n_flux());
          add(own, own, -2);
        }
    };
    point.is_transposed = true;
    point.shift         = std::max(point.shift, constraints.least_shift);
    System system(physics, dof_handler);
    system.tolerance = tolerance;
    system.assemble(point, constraints.penalty_constraints);

    std::vector<Solution> adjoints;
    adjoints.reserve(all_data.size());
    for (Data &data : all_data)
      {
        for (const Batch &batch : dof_handler->batches)
          negate_multiplier(batch, data.loads[batch.number].cell);
        if (constraints.balance)
          constraints.balance(data);
        Solution &adjoint = adjoints.emplace_back(dof_handler);
        system.solve(data, adjoint);
        if (constraints.constrain)
          constraints.constrain(data, adjoint);
        for (const Batch &batch : dof_handler->batches)
          negate_multiplier(batch, adjoint.states[batch.number].q);
      }
    return adjoints;
  }

  Solution
  solve_steady(Physics &physics, const std::shared_ptr<const CutDoFHandler> &dof_handler)
  {
    Solution solution(dof_handler);
    physics.make_solver(dof_handler)->solve_steady(solution);
    return solution;
  }
} // namespace xhdg::internal
