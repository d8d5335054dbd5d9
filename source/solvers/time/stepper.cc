#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/fe/dofs/passing_shapes.h>
#include <xhdg/internal/solvers/field_scales.h>
#include <xhdg/internal/solvers/time/stepper.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Stands for an error of zero, which has no negative power.
    constexpr double least_ratio = 1e-30;

    /// The share of a coming pulse's effect below which the solution counts as zero.
    constexpr double faint = 1e-9;

    /// Times that differ by less than this share of a step, or of the end time, are the same.
    constexpr double same_grid_time = 1e-6;
    constexpr double same_end_time  = 1e-9;

    /// The least tolerance that round-off lets a step meet.
    constexpr double least_tolerance = 1e-13;

    constexpr int max_attempts = 40;

    std::vector<const Coefficient *>
    all_data(const Solver &solver)
    {
      std::vector<const Coefficient *> data = solver.data_in_time();
      for (const Coefficient &clock : solver.discretization.movers.clocks)
        data.push_back(&clock);
      return data;
    }
  } // namespace

  Stepper::Stepper(std::unique_ptr<Solver> stages,
                   const std::string      &scheme_name,
                   const bool              keeps_history)
    : keeps_history(keeps_history)
    , discretization(stages->discretization)
    , features(all_data(*stages), discretization.layout.box, discretization.settings.time.end_time)
    , growth(stages->growth_rate())
    , stalls(discretization, stages->data_in_time())
  {
    assert(!discretization.is_steady());
    discretization.solver().time_scheme = scheme_name;
    discretization.solver().time_order  = discretization.settings.time.order;
    start_again(std::move(stages));
  }

  void
  Stepper::start_again(std::unique_ptr<Solver> stages)
  {
    solver   = std::move(stages);
    solution = Solution(solver->dof_handler);
    solver->start(solution);
    if (initial_means.empty())
      initial_means = mean_values(discretization.comm, solution);
    control = {nominal_step(discretization.settings.time), ranges()};
    history = {};
    monitors.assign(discretization.n_fields,
                    {features, discretization.settings.time.end_time, growth});
  }

  void
  Stepper::resume(Solution stored, const StepControl &stored_control)
  {
    solution = std::move(stored);
    control  = stored_control;
    control.scales.resize(discretization.n_fields);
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
    const double dt =
      tableau(discretization.settings.time.order, true).diagonal() * control.next_step;
    const double time  = std::min(solution.time, data_times(0, solution.time).upper);
    CellField    start = solver->content(values_of(solution));
    if (!solution.rate.empty())
      add_field(start, solution.rate, -dt);
    Solution   repeated = solution;
    const auto expect_u = [](Solution &own) {
      for (const Batch &batch : own.dof_handler->batches)
        if (BatchState &state = own.states[batch.number]; batch.has_moving_surface())
          state.expected = state.u;
    };
    expect_u(repeated);
    std::for_each(repeated.equation_blocks.begin(), repeated.equation_blocks.end(), expect_u);
    repeated.shift = 1 / dt;
    solver->solve_stage(start, time, repeated.shift, repeated);
    solver->finish_step(repeated, time);
    solver->forget();

    // Bounds or a balance have moved u off its equations, and the stage would move it back.
    const auto keep_u = [](const Solution &from, Solution &to) {
      for (std::size_t b = 0; b < from.states.size(); ++b)
        {
          if (from.dof_handler->motion && to.states[b].unmoved.empty())
            to.states[b].unmoved = to.states[b].u;
          to.states[b].u = from.states[b].u;
        }
    };
    keep_u(solution, repeated);
    for (std::size_t g = 0; g < solution.equation_blocks.size(); ++g)
      keep_u(solution.equation_blocks[g], repeated.equation_blocks[g]);
    solution = std::move(repeated);
  }

  std::vector<double>
  Stepper::ranges() const
  {
    return ranges_of(discretization.comm, solution, initial_means);
  }

  double
  Stepper::plan_end(const double goal)
  {
    if (is_adaptive())
      foresee_scale();
    const double time =
      is_adaptive() ? std::min(goal, solution.time + 3 * control.next_step) : goal;
    return features
      .first_switch(solution.time + features.blur(solution.time), time - features.blur(time))
      .value_or(time);
  }

  double
  Stepper::until_passing(const double time) const
  {
    const Interval allowed = data_times(solution.time, time);
    return time_of_passing(discretization, *solution.dof_handler,
                           {std::max(solution.time, allowed.lower), std::min(time, allowed.upper)})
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
    if (!is_adaptive())
      return {};
    std::optional<TimeFeatures::Rise> rise =
      features.first_rise(solution.time + features.blur(solution.time), goal - features.blur(goal));
    if (rise)
      stalls.check_implied_steps(solution.time, rise->time - solution.time, rise->name + " changes",
                                 [&](const Interval &span) {
                                   return features.first_rise(span.lower, span.upper).has_value();
                                 });
    return rise;
  }

  double
  Stepper::longest_step(const std::optional<TimeFeatures::Rise> &rise) const
  {
    const double max_step = discretization.settings.time.max_step;
    return std::min(max_step > 0 ? max_step : HUGE_VAL,
                    rise ? rise->time - solution.time : HUGE_VAL);
  }

  void
  Stepper::foresee_scale()
  {
    if (std::count(control.scales.begin(), control.scales.end(), 0.) == 0)
      return;
    const auto rise = features.first_rise(solution.time + features.blur(solution.time),
                                          discretization.settings.time.end_time);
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
    const std::vector<double> sizes = ranges_of(discretization.comm, ahead, initial_means);
    for (int k = 0; k < discretization.n_fields; ++k)
      control.scales[k] = std::max(control.scales[k], faint * sizes[k]);
  }

  double
  Stepper::tolerance() const
  {
    // The estimate is of the lower order, which makes the global error follow the tolerance.
    // Backward Euler has no lower order, and gets a stricter tolerance instead.
    const TimeSettings &settings = discretization.settings.time;
    return std::max(settings.order == 1 ? std::pow(settings.tolerance, 1.5) : settings.tolerance,
                    least_tolerance);
  }

  double
  Stepper::error_ratio(const Estimate &estimate, std::vector<double> &scales) const
  {
    const Solution &next = *estimate.solution;
    scales               = ranges_of(discretization.comm, next, initial_means);
    for (int k = 0; k < discretization.n_fields; ++k)
      scales[k] = std::max(scales[k], control.scales[k]);
    const std::vector<double> least     = least_ranges(*estimate.solver, next);
    const std::vector<double> round_off = round_off_errors(*estimate.solver, next, scales);
    const std::vector<double> sizes =
      norms_of(discretization.comm, *next.dof_handler, values_of(next));
    double ratio = 0;
    for (int k = 0; k < discretization.n_fields; ++k)
      {
        // A tolerance below the expected round-off is still held relative to the field's norm.
        const double allowed = std::max(tolerance() * std::max(scales[k], least[k]),
                                        std::min(round_off[k], tolerance() * sizes[k]));
        if (allowed > 0)
          ratio = std::max(estimate.errors[k] /
                             (allowed + (estimate.noise.empty() ? 0 : estimate.noise[k])),
                           ratio);
      }
    return ratio;
  }

  bool
  Stepper::judge(const Estimate                          &estimate,
                 const double                             dt,
                 const std::optional<TimeFeatures::Rise> &rise)
  {
    std::vector<double> scales;
    const double        ratio    = error_ratio(estimate, scales);
    const double        exponent = -1. / std::max(discretization.settings.time.order, 2);
    const double        proposal =
      dt * std::clamp(0.85 * std::pow(std::max(ratio, least_ratio), exponent), 0.1, 4.);
    // A new length costs a new matrix, so a small gain is passed up.
    const bool changes = ratio > 1 || proposal > 1.25 * estimate.kept_step || proposal < 0.9 * dt;
    control.next_step  = changes ? proposal : estimate.kept_step;
    if (ratio <= 1)
      control.scales = scales;
    // A step that fails still shows how large u will be, unless it overrates a growth or a pulse.
    for (int k = 0; k < discretization.n_fields && growth * dt < 0.5; ++k)
      control.scales[k] =
        std::max(control.scales[k], scales[k] * (rise ? std::min(rise->duration / dt, 1.) : 1));
    return ratio <= 1;
  }

  void
  Stepper::control_step(const double end, const std::optional<TimeFeatures::Rise> &rise)
  {
    std::string failure;
    for (int attempt = 0;; ++attempt)
      {
        if (is_adaptive())
          check_attempt(attempt, failure);
        const Step              step = choose_step(end, longest_step(rise));
        std::optional<Estimate> estimate;
        try
          {
            estimate = try_step(step);
          }
        catch (const ConvergenceError &error)
          {
            if (!is_adaptive())
              {
                reject();
                throw ConvergenceError("in the step from t = " + rounded_text(solution.time) +
                                       ", " + error.what() +
                                       ". Use a shorter Time/Step, or set Time/Tolerance");
              }
            failure           = std::string(". In the last try, ") + error.what();
            control.next_step = step.dt / 4;
          }
        if (estimate && (!is_adaptive() || judge(*estimate, step.dt, rise)))
          return accept(step);
        reject();
      }
  }

  void
  Stepper::check_attempt(const int attempt, const std::string &failure)
  {
    if (attempt > 0)
      stalls.count_refusal(solution, ranges());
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
    const std::vector<double> sizes     = ranges();
    const std::vector<double> least     = least_ranges(*solver, solution);
    const std::vector<double> round_off = round_off_errors(*solver, solution, sizes);
    solution.step_warning.clear();
    for (int k = 0; k < discretization.n_fields; ++k)
      {
        monitors[k].add_step(scheme, span, std::max(sizes[k], least[k]), changes[k],
                             std::max(errors[k] - round_off[k], 0.));
        if (solution.step_warning.empty())
          solution.step_warning = monitors[k].warning();
      }
    for (Solution &equation_block : solution.equation_blocks)
      equation_block.step_warning = solution.step_warning;
  }

  void
  Stepper::step(double stop)
  {
    assert(!is_finished() && stop > solution.time);
    const bool is_at_switch = features.has_switch_at(solution.time);
    for (StepMonitor &own : monitors)
      if (is_at_switch)
        own.start = solution.time;

    const TimeSettings &settings  = discretization.settings.time;
    const auto          listed    = std::upper_bound(settings.stops.begin(), settings.stops.end(),
                                                     solution.time + same_end_time * settings.end_time);
    const double        next_stop = listed == settings.stops.end() ? HUGE_VAL : *listed;
    stop                          = std::min(stop, next_stop);
    if (is_adaptive())
      return step_towards(stop > settings.end_time * (1 - same_end_time) ? settings.end_time : stop,
                          is_at_switch);

    // Times are multiples of the step, so that round-off does not pile up.
    const double nominal = nominal_step(settings);
    const double on_grid = (std::floor(solution.time / nominal + same_grid_time) + 1) * nominal;
    const double next    = next_stop < on_grid + same_grid_time * nominal ? next_stop : on_grid;
    step_towards(next > settings.end_time - same_grid_time * nominal ? settings.end_time : next,
                 is_at_switch);
  }
} // namespace xhdg::internal
