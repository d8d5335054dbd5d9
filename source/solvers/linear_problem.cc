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
  LinearProblem::take_over(Solution &solution)
  {
    physics.set_time(solution.time);
    system = physics.make_system(skeleton);

    // The first guess of a trace is u on either side of it.
    const int  m       = skeleton->block_size;
    const auto project = [&](const Batch &batch, Scratch & /*scratch*/) {
      const Matrix &u = solution.states[batch.number].u;
      Matrix        traces(batch.lanes(), batch.n_traces());
      for (int block = 0; block < batch.n_blocks(); ++block)
        {
          const auto [port, field] = std::div(block, skeleton->n_fields);
          const Batch::Slot &slot  = batch.slots[batch.piece_of(port)];
          const ConstView    own   = u.column_range(slot.u_of(field), slot.basis->size());
          if (!batch.cut)
            multiply(traces.column_range(block * m, m), own, context.element.projections[port].t());
          else
            {
              const PortRule rule(batch, 0, port);
              add(
                traces.column_range(block * m, m),
                rule.project(product(slot.basis->values(rule.rule.points), own.t()).values()).t());
            }
        }
      return traces;
    };
    cell_loop(
      context.comm, skeleton->batches, project, [&](const Batch &batch, const Matrix &traces) {
        auto link = skeleton->links[batch.number].begin();
        for (int lane = 0; lane < batch.lanes(); ++lane)
          for (int block = 0; block < batch.n_blocks(); ++block, ++link)
            for (int i = 0; i < m && link->transfer < 0; ++i)
              solution.traces[std::size_t(link->block) * m + i] = traces(lane, block * m + i);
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
