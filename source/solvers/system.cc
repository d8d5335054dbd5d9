#include <xhdg/base/stopwatch.h>
#include <xhdg/solvers/solver.h>
#include <xhdg/solvers/system.h>

namespace xhdg::internal
{
  System::System(const Physics &physics, std::shared_ptr<const Skeleton> skeleton)
    : tolerance(physics.context.settings.solver.tolerance)
    , physics(physics)
    , context(physics.context)
    , skeleton(std::move(skeleton))
    , trace_system(physics, *this->skeleton)
  {
  }

  void
  System::assemble(const double shift, const Pins &pins, const bool prefer_direct)
  {
    assert(shift >= 0);
    linear_solver.reset();
    assembled_shift = shift;
    ++context.solver().assemblies;
    context.report_task("assembling");
    trace_system.assemble(shift, pins);

    const Stopwatch watch(context.seconds().solve);
    linear_solver =
      std::make_unique<LinearSolver>(context, physics.make_operator(trace_system, *skeleton, shift),
                                     trace_system.matrix(), *skeleton, prefer_direct);
  }

  void
  System::solve(const Data &data, Solution &solution, const AddLoad &add_load)
  {
    assert(linear_solver && solution.skeleton == skeleton);
    solution.source = {};
    for (const Load &load : data.loads)
      solution.source = {solution.source.net + load.source.net,
                         solution.source.gross + load.source.gross};

    std::vector<Load> own_loads(add_load ? data.loads.size() : 0);
    if (add_load)
      {
        const Stopwatch watch(context.seconds().assembly);
        cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
          add_load(batch, own_loads[batch.number] = data.loads[batch.number], scratch);
        });
      }
    const std::vector<Load> &loads = add_load ? own_loads : data.loads;

    std::vector<double> rhs = trace_system.condense(loads, data.traces);
    {
      const Stopwatch watch(context.seconds().solve);
      solution.traces.resize(rhs.size());
      linear_solver->tolerance = tolerance;
      if (solves_each_row_closely)
        linear_solver->solve_each_row_closely(std::move(rhs), solution.traces);
      else
        linear_solver->solve(std::move(rhs), solution.traces);
    }
    context.report_task("recovering the solution in the cells");
    trace_system.recover(loads, data.traces, solution);
  }

  void
  System::solve_steady(Solution &solution)
  {
    const Data data = make_data();
    assemble(0, {}, false);
    solve(data, solution, nullptr);
  }

  void
  System::solve_stage(const Data &data, const CellField &start, Solution &solution)
  {
    solve(data, solution, [&](const Batch &batch, Load &load, Scratch &scratch) {
      physics.add_storage(batch, start[batch.number], assembled_shift, load.cell, scratch);
      if (const Matrix &expected = solution.states[batch.number].expected; !expected.empty())
        physics.add_expected(batch, expected, load);
    });
  }

  Solution
  solve_steady(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton)
  {
    Solution solution(skeleton);
    physics.make_solver(skeleton)->solve_steady(solution);
    return solution;
  }
} // namespace xhdg::internal
