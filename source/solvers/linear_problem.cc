#include <xhdg/solvers/linear_problem.h>
#include <xhdg/solvers/time_stepper.h>

namespace xhdg::internal
{
  namespace
  {
    /// Only on a small system in 2D are solves with the factors quicker than iterating, and only
    /// many of them repay the factorisation.
    bool
    factors_pay_off(const Physics &physics, const Skeleton &skeleton)
    {
      const Context      &context  = physics.context;
      const TimeSettings &settings = context.settings.time;
      return context.layout.dim == 2 && settings.tolerance == 0 &&
             !physics.matrix_depends_on_time() && context.comm.size() == 1 &&
             skeleton.statistics.trace_unknowns < 4000 &&
             settings.order * settings.end_time / nominal_step(settings) >= 100;
    }
  } // namespace

  void
  LinearProblem::solve_steady(Solution &solution)
  {
    physics.make_system(skeleton)->solve_steady(solution);
    complete(physics, solution);
  }

  void
  LinearProblem::start(Solution &solution)
  {
    system = physics.make_system(skeleton);
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      solution.states[batch.number] = physics.initial_state(batch, scratch);
    });
  }

  void
  LinearProblem::guess_traces(const double time, std::vector<double> &guess) const
  {
    if (recent.empty())
      return;
    std::fill(guess.begin(), guess.end(), 0.);
    for (const auto &[known, traces] : recent)
      {
        double weight = 1;
        for (const auto &other : recent)
          if (other.first != known)
            weight *= (time - other.first) / (known - other.first);
        for (std::size_t i = 0; i < traces.size(); ++i)
          guess[i] += weight * traces[i];
      }
  }

  void
  LinearProblem::solve_stage(const CellField &start,
                             const double     time,
                             const double     shift,
                             Solution        &solution)
  {
    physics.set_time(time);
    if (shift != assembled_shift || physics.matrix_depends_on_time())
      {
        assembled_shift = 0;
        system->assemble(shift, {}, factors_pay_off(physics, *skeleton) || system->is_direct());
        assembled_shift = shift;
      }
    if (!data || physics.load_depends_on_time())
      data = system->make_data();
    guess_traces(time, solution.traces);
    system->solve_stage(*data, start, solution);
  }

  void
  LinearProblem::finish_step(Solution &solution, const double data_time)
  {
    physics.set_time(data_time);
    complete(physics, solution);
    if (system->is_direct())
      return;
    if (!recent.empty() && recent.back().first >= solution.time)
      recent.clear();
    if (recent.size() == 4)
      recent.erase(recent.begin());
    recent.emplace_back(solution.time, solution.traces);
  }
} // namespace xhdg::internal
