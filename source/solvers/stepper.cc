#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/solvers/stepper.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Stands for an error of zero, which has no negative power.
    constexpr double least_ratio = 1e-30;

    /// The share of a coming pulse's effect below which the solution counts as zero.
    constexpr double faint = 1e-9;

    /// Switches that keep coming faster than this share of the end time are taken to be endless.
    constexpr double tiny_step      = 1e-9;
    constexpr int    max_tiny_steps = 1000;

    /// Times that differ by less than this share of a step, or of the end time, are the same.
    constexpr double same_grid_time = 1e-6;
    constexpr double same_end_time  = 1e-9;

    /// The least tolerance that round-off lets a step meet.
    constexpr double least_tolerance = 1e-13;

    constexpr int max_attempts = 40;

    double
    max_step_of(const TimeSettings &settings)
    {
      return settings.max_step > 0 ? settings.max_step : HUGE_VAL;
    }

    /// A field that is smaller than this share of the largest may be mere round-off.
    std::vector<double>
    above_noise(std::vector<double> scales, const std::vector<double> &least)
    {
      const double largest = *std::max_element(scales.begin(), scales.end());
      for (std::size_t k = 0; k < scales.size(); ++k)
        scales[k] = std::max({scales[k], least_tolerance * largest, least[k]});
      return scales;
    }

    std::vector<const Coefficient *>
    all_data(const Solver &solver)
    {
      std::vector<const Coefficient *> data = solver.data_in_time();
      for (const Coefficient &clock : solver.context.movers.clocks)
        data.push_back(&clock);
      return data;
    }
  } // namespace

  double
  nominal_step(const TimeSettings &settings)
  {
    return std::min(settings.step > 0 ? settings.step : settings.end_time / 100,
                    max_step_of(settings));
  }

  Stepper::Stepper(std::unique_ptr<Solver> stages)
    : context(stages->context)
    , features(all_data(*stages), context.layout.box, context.settings.time.end_time)
    , growth(stages->growth_rate())
  {
    assert(!context.is_steady());
    start_again(std::move(stages));
  }

  void
  Stepper::start_again(std::unique_ptr<Solver> stages)
  {
    solver   = std::move(stages);
    solution = Solution(solver->skeleton);
    solver->start(solution);
    control = {nominal_step(context.settings.time), norms(values_of(solution))};
    history = {};
    monitors.assign(context.n_fields, {features, context.settings.time.end_time, growth});
  }

  void
  Stepper::resume(Solution stored, const StepControl &stored_control)
  {
    solution = std::move(stored);
    control  = stored_control;
    control.scales.resize(context.n_fields);
    solver->forget();
    solver->adopt(solution);
  }

  void
  Stepper::turn_to(std::unique_ptr<Solver> stages, Solution moved)
  {
    stages->take_over(moved);
    solver   = std::move(stages);
    solution = std::move(moved);
  }

  void
  Stepper::repeat_last_stage()
  {
    // With any shift, u solves the stage that starts from u - rate / shift.
    const double dt    = tableau(context.settings.time.order, true).diagonal() * control.next_step;
    const double time  = std::min(solution.time, data_times(0, solution.time).upper);
    CellField    start = solver->content(values_of(solution));
    if (!solution.rate.empty())
      add_field(start, solution.rate, -dt);
    Solution   repeated = solution;
    const auto expect_u = [](Solution &own) {
      for (const Batch &batch : own.skeleton->batches)
        if (BatchState &state = own.states[batch.number]; batch.has_moving_skin())
          state.expected = state.u;
    };
    expect_u(repeated);
    std::for_each(repeated.groups.begin(), repeated.groups.end(), expect_u);
    repeated.shift = 1 / dt;
    solver->solve_stage(start, time, repeated.shift, repeated);
    solver->finish_step(repeated, time);
    solver->forget();

    // Bounds or a balance have moved u off its equations, and the stage would move it back.
    const auto keep_u = [](const Solution &from, Solution &to) {
      for (std::size_t b = 0; b < from.states.size(); ++b)
        {
          if (from.skeleton->motion && to.states[b].unmoved.empty())
            to.states[b].unmoved = to.states[b].u;
          to.states[b].u = from.states[b].u;
        }
    };
    keep_u(solution, repeated);
    for (std::size_t g = 0; g < solution.groups.size(); ++g)
      keep_u(solution.groups[g], repeated.groups[g]);
    solution = std::move(repeated);
  }

  double
  Stepper::until_switch(const double time) const
  {
    return features
      .first_switch(solution.time + features.blur(solution.time), time - features.blur(time))
      .value_or(time);
  }

  Interval
  Stepper::data_times(const double from, const double to) const
  {
    const double middle = (from + to) / 2;
    return {features.has_switch_at(from) ? std::min(from + features.blur(from), middle) : -HUGE_VAL,
            features.has_switch_at(to) ? std::max(to - features.blur(to), middle) : HUGE_VAL};
  }

  std::optional<TimeFeatures::Rise>
  Stepper::first_rise(const double goal) const
  {
    return features.first_rise(solution.time + features.blur(solution.time),
                               goal - features.blur(goal));
  }

  double
  Stepper::longest_step(const std::optional<TimeFeatures::Rise> &rise) const
  {
    return std::min(max_step_of(context.settings.time),
                    rise ? rise->time - solution.time : HUGE_VAL);
  }

  void
  Stepper::foresee_scale()
  {
    if (std::count(control.scales.begin(), control.scales.end(), 0.) == 0)
      return;
    const auto rise = features.first_rise(solution.time + features.blur(solution.time),
                                          context.settings.time.end_time);
    if (!rise || !std::isnormal(rise->duration) || growth * rise->duration > 1)
      return;
    Solution ahead = solution;
    try
      {
        solver->solve_stage(solver->content(values_of(solution)), rise->time, 2 / rise->duration,
                            ahead);
      }
    catch (const ConvergenceError &)
      {
        return;
      }
    const std::vector<double> sizes = norms(values_of(ahead));
    for (int k = 0; k < context.n_fields; ++k)
      control.scales[k] = std::max(control.scales[k], faint * sizes[k]);
  }

  double
  Stepper::tolerance() const
  {
    // The estimate is of the lower order, which makes the global error follow the tolerance.
    // Backward Euler has no lower order, and gets a stricter tolerance instead.
    const TimeSettings &settings = context.settings.time;
    return std::max(settings.order == 1 ? std::pow(settings.tolerance, 1.5) : settings.tolerance,
                    least_tolerance);
  }

  double
  Stepper::error_ratio(const Solver              &own,
                       const Solution            &next,
                       const std::vector<double> &errors,
                       std::vector<double>       &scales,
                       const std::vector<double> &noise) const
  {
    scales = norms_of(context.comm, *next.skeleton, values_of(next));
    for (int k = 0; k < context.n_fields; ++k)
      scales[k] = std::max(scales[k], control.scales[k]);
    const std::vector<double> sizes = above_noise(scales, own.least_norms(next));
    double                    ratio = 0;
    for (int k = 0; k < context.n_fields && sizes[k] > 0; ++k)
      ratio =
        std::max(errors[k] / (tolerance() * sizes[k] + (noise.empty() ? 0 : noise[k])), ratio);
    return ratio;
  }

  double
  Stepper::proposal_after(const double dt, const double ratio) const
  {
    return dt * std::clamp(0.85 * std::pow(std::max(ratio, least_ratio),
                                           -1. / std::max(context.settings.time.order, 2)),
                           0.1, 4.);
  }

  void
  Stepper::check_attempt(const int attempt, const std::string &failure) const
  {
    if (attempt < max_attempts && control.next_step >= time_round_off * solution.time)
      return;
    const std::string message =
      "no step meets Time/Tolerance at t = " + rounded_text(solution.time) +
      "; look for a solution that blows up, or raise the tolerance";
    if (solver->iterates())
      throw ConvergenceError(message + failure);
    throw RunError(message);
  }

  void
  Stepper::monitor(const Tableau             &scheme,
                   const Interval            &span,
                   const std::vector<double> &changes,
                   const std::vector<double> &errors)
  {
    const std::vector<double> sizes =
      above_noise(norms(values_of(solution)), solver->least_norms(solution));
    solution.step_warning.clear();
    for (int k = 0; k < context.n_fields; ++k)
      {
        monitors[k].add_step(scheme, span, {sizes[k], changes[k], errors[k]});
        if (solution.step_warning.empty())
          solution.step_warning = monitors[k].warning();
      }
    for (Solution &group : solution.groups)
      group.step_warning = solution.step_warning;
  }

  void
  Stepper::count_tiny_steps(const double new_time)
  {
    n_tiny_steps = new_time - solution.time < tiny_step * context.settings.time.end_time &&
                       features.has_switch_at(new_time) ?
                     n_tiny_steps + 1 :
                     0;
    if (n_tiny_steps > max_tiny_steps)
      throw RunError("the data switch without end near t = " + rounded_text(new_time) +
                     "; replace them by their mean there");
  }

  void
  Stepper::step(const double stop)
  {
    assert(!is_finished() && stop > solution.time);
    const bool is_at_switch = features.has_switch_at(solution.time);
    for (StepMonitor &own : monitors)
      if (is_at_switch)
        own.restart(solution.time);

    const TimeSettings &settings = context.settings.time;
    if (settings.tolerance > 0)
      return step_towards(stop > settings.end_time * (1 - same_end_time) ? settings.end_time : stop,
                          is_at_switch);

    // Times are multiples of the step, so that round-off does not pile up.
    const double nominal = nominal_step(settings);
    const double next    = (std::floor(solution.time / nominal + same_grid_time) + 1) * nominal;
    step_towards(next > settings.end_time - same_grid_time * nominal ? settings.end_time : next,
                 is_at_switch);
  }
} // namespace xhdg::internal
