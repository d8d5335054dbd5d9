#include <xhdg/base/error.h>
#include <xhdg/internal/solvers/time/time_stepper.h>

#include <algorithm>
#include <numeric>
#include <tuple>

namespace xhdg::internal
{
  void
  TimeStepper::follow_patches(const double time, std::vector<CellField> &functions)
  {
    // No piece comes or goes, so the connected parts need not be told apart.
    const std::shared_ptr<const CutDoFHandler> cells =
      make_dof_handler(discretization, *mesh, time);
    dynamics->set_time(time);
    functions.push_back(values_of(solution));
    functions =
      transfer_with_walls(
        discretization, {*solution.dof_handler, functions, zero_labels(*solution.dof_handler)},
        *cells, zero_labels(*cells),
        [&](const Batch &batch, Scratch &scratch) { return dynamics->new_values(batch, scratch); })
        .functions;
    Solution moved = solution_with(cells, std::move(functions.back()));
    functions.pop_back();

    // The new solver starts at the stage's time, and the solution keeps that of the step's start.
    const double now = solution.time;
    std::tie(moved.time, moved.steps, moved.has_other_history) =
      std::tie(time, solution.steps, solution.has_other_history);
    turn_to(dynamics->make_solver(cells), std::move(moved));
    solution.time = now;
  }

  void
  TimeStepper::run_stages(const double dt)
  {
    const double   shift = 1 / (scheme.diagonal() * dt);
    const Interval times = data_times(solution.time, solution.time + dt);
    slopes.clear();
    // An explicit first stage has the slope at the start of the step.
    if (scheme.rows[0][0] == 0)
      slopes.push_back(solution.rate);
    CellField content = old_content;
    while (slopes.size() < scheme.rows.size())
      {
        const std::vector<double> &row = scheme.rows[slopes.size()];
        const double               time =
          std::clamp(solution.time + dt * std::accumulate(row.begin(), row.end(), 0.), times.lower,
                     times.upper);
        if (mesh != nullptr)
          {
            slopes.push_back(std::move(content));
            follow_patches(time, slopes);
            content = std::move(slopes.back());
            slopes.pop_back();
          }
        CellField start = content;
        for (std::size_t j = 0; j < slopes.size(); ++j)
          add_field(start, slopes[j], dt * row[j]);
        solution.shift = shift;
        solver->solve_stage(start, time, shift, solution);

        // The slope is shift (content - start).
        CellField &slope = slopes.emplace_back(solver->content(values_of(solution)));
        for (std::size_t b = 0; b < start.size(); ++b)
          std::transform(start[b].values().begin(), start[b].values().end(),
                         slope[b].values().begin(), slope[b].values().begin(),
                         [&](const double from, const double to) { return shift * (to - from); });
      }
  }

  std::vector<double>
  TimeStepper::change_norms(const std::vector<double> &weights, const double dt) const
  {
    CellField change = zero_field(*solution.dof_handler);
    for (std::size_t j = 0; j < slopes.size(); ++j)
      add_field(change, slopes[j], dt * weights[j]);
    solver->to_change_of_u(solution, change);
    return norms_of(discretization.comm, *solver->dof_handler, change);
  }

  Stepper::Step
  TimeStepper::choose_step(const double end, const double longest) const
  {
    const double rest = end - solution.time;
    if (const double nominal = nominal_step(discretization.settings.time); !is_adaptive())
      return {end, std::abs(rest - nominal) <= time_round_off * end ? nominal : rest};
    if (rest <= std::min(1.05 * control.next_step, (1 + 100 * time_round_off) * longest))
      return {end, rest};
    const double dt = std::min({control.next_step, longest, rest / 2});
    return {solution.time + dt, dt};
  }

  std::optional<Stepper::Estimate>
  TimeStepper::try_step(const Step &step)
  {
    // Growth within the step may make the equations of a stage singular.
    const bool is_near_pole = scheme.diagonal() * (growth * step.dt) >= 0.5;
    try
      {
        run_stages(step.dt);
      }
    catch (const ConvergenceError &error)
      {
        if (is_adaptive() || !is_near_pole)
          throw;
        throw ConvergenceError(error.what() + (". The " + growth_message(step.dt, growth)));
      }
    catch (const RunError &)
      {
        if (!is_near_pole)
          throw;
        if (!is_adaptive())
          throw RunError("the " + growth_message(step.dt, growth));
        control.next_step = step.dt / 4;
        return {};
      }
    std::vector<double> weights = scheme.rows.back();
    for (std::size_t j = 0; j < weights.size(); ++j)
      weights[j] -= scheme.embedded[j];
    errors = change_norms(weights, step.dt);
    return Estimate{solver.get(), &solution, errors, {}, control.next_step};
  }

  void
  TimeStepper::accept(const Step &step)
  {
    if (!is_adaptive())
      monitor(scheme, {solution.time, step.end}, change_norms(scheme.rows.back(), step.dt), errors);
    stalls.count_step({solution.time, step.end}, features.has_switch_at(step.end));

    const double data_time = std::min(step.end, data_times(solution.time, step.end).upper);
    solution.rate          = std::move(slopes.back());
    solution.time          = step.end;
    ++solution.steps;
    slopes.clear();
    before = {};
    solver->finish_step(solution, data_time);
  }

  void
  TimeStepper::reject()
  {
    if (must_restore())
      solution = before;
  }

  void
  TimeStepper::step_towards(const double goal, const bool is_at_switch)
  {
    // A step that fails leaves the rate as it was, for a checkpoint.
    CellField dropped_rate;
    if (is_at_switch)
      {
        dropped_rate.swap(solution.rate);
        solver->forget();
      }
    if (!has_rate())
      solver->make_consistent(solution,
                              std::max(solution.time, data_times(solution.time, HUGE_VAL).lower));
    old_content = solver->content(values_of(solution));
    try
      {
        const double end = until_passing(plan_end(goal));
        scheme           = tableau(discretization.settings.time.order, has_rate());
        before           = must_restore() ? solution : Solution();
        control_step(end, first_rise(end));
      }
    catch (const ConvergenceError &)
      {
        if (solution.rate.empty())
          solution.rate = std::move(dropped_rate);
        throw;
      }
  }
} // namespace xhdg::internal
