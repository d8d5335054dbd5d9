#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/solvers/time_stepper.h>

#include <numeric>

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

    /// The round-off of a time, and the least tolerance that round-off lets a step meet.
    constexpr double time_round_off  = 1e-14;
    constexpr double least_tolerance = 1e-13;

    CellField
    zeros_like(CellField field)
    {
      for (Matrix &matrix : field)
        matrix.reinit(matrix.rows(), matrix.columns());
      return field;
    }

    double
    longest_step(const TimeSettings &settings)
    {
      return settings.max_step > 0 ? settings.max_step : HUGE_VAL;
    }

    /// Whether growth by exp(z) in a step may make the equations of a stage singular.
    bool
    is_near_pole(const Tableau &scheme, const double z)
    {
      return scheme.diagonal() * z >= 0.5;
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
  } // namespace

  double
  nominal_step(const TimeSettings &settings)
  {
    return std::min(settings.step > 0 ? settings.step : settings.end_time / 100,
                    longest_step(settings));
  }

  TimeStepper::TimeStepper(std::unique_ptr<Solver> stages)
    : solution(stages->skeleton)
    , solver(std::move(stages))
    , context(solver->context)
    , features(solver->data_in_time(), context.layout.box, context.settings.time.end_time)
    , growth(solver->growth_rate())
    , monitors(context.n_fields, {features, context.settings.time.end_time, growth})
  {
    assert(!context.is_steady());
    solver->start(solution);
    control = {nominal_step(context.settings.time), norms(values_of(solution))};
  }

  void
  TimeStepper::resume(Solution stored, const StepControl &stored_control)
  {
    solution = std::move(stored);
    control  = stored_control;
    control.scales.resize(context.n_fields);
    solver->forget();
    solver->adopt(solution);
  }

  std::vector<CellField>
  TimeStepper::run_stages(const Tableau &scheme, const double dt)
  {
    const double           shift = 1 / (scheme.diagonal() * dt);
    const Interval         times = data_times(solution.time, solution.time + dt);
    std::vector<CellField> slopes;
    if (scheme.needs_first_slope())
      slopes.push_back(solution.rate);
    while (slopes.size() < scheme.rows.size())
      {
        const std::vector<double> &row   = scheme.rows[slopes.size()];
        CellField                  start = old_content;
        for (std::size_t j = 0; j < slopes.size(); ++j)
          add_field(start, slopes[j], dt * row[j]);
        const double time = solution.time + dt * std::accumulate(row.begin(), row.end(), 0.);
        solution.shift    = shift;
        solver->solve_stage(start, std::clamp(time, times.lower, times.upper), shift, solution);

        // The slope is shift (content - start).
        CellField &slope = slopes.emplace_back(solver->content(solution));
        for (std::size_t b = 0; b < start.size(); ++b)
          std::transform(start[b].values().begin(), start[b].values().end(),
                         slope[b].values().begin(), slope[b].values().begin(),
                         [&](const double from, const double to) { return shift * (to - from); });
      }
    return slopes;
  }

  void
  TimeStepper::accept(std::vector<CellField> &slopes, const double new_time)
  {
    n_tiny_steps = new_time - solution.time < tiny_step * context.settings.time.end_time &&
                       features.has_switch_at(new_time) ?
                     n_tiny_steps + 1 :
                     0;
    if (n_tiny_steps > max_tiny_steps)
      throw RunError("the data switch without end near t = " + rounded_text(new_time) +
                     "; replace them by their mean there");

    const double data_time = std::min(new_time, data_times(solution.time, new_time).upper);
    solution.rate          = std::move(slopes.back());
    solution.time          = new_time;
    ++solution.steps;
    solver->finish_step(solution, data_time);
  }

  void
  TimeStepper::repeat_last_stage()
  {
    // With any shift, u solves the stage that starts from u - rate / shift.
    const double dt    = tableau(context.settings.time.order, true).diagonal() * control.next_step;
    const double time  = std::min(solution.time, data_times(0, solution.time).upper);
    CellField    start = solver->content(solution);
    if (!solution.rate.empty())
      add_field(start, solution.rate, -dt);
    Solution repeated = solution;
    repeated.shift    = 1 / dt;
    solver->solve_stage(start, time, repeated.shift, repeated);
    solver->finish_step(repeated, time);
    solver->forget();

    // Bounds have moved u off its equations, and the stage would move it back.
    const auto keep_u = [](const Solution &from, Solution &to) {
      for (std::size_t b = 0; b < from.states.size(); ++b)
        to.states[b].u = from.states[b].u;
    };
    keep_u(solution, repeated);
    for (std::size_t g = 0; g < solution.groups.size(); ++g)
      keep_u(solution.groups[g], repeated.groups[g]);
    solution = std::move(repeated);
  }

  double
  TimeStepper::until_switch(const double time) const
  {
    return features
      .first_switch(solution.time + features.blur(solution.time), time - features.blur(time))
      .value_or(time);
  }

  Interval
  TimeStepper::data_times(const double from, const double to) const
  {
    const double middle = (from + to) / 2;
    return {features.has_switch_at(from) ? std::min(from + features.blur(from), middle) : -HUGE_VAL,
            features.has_switch_at(to) ? std::max(to - features.blur(to), middle) : HUGE_VAL};
  }

  std::vector<double>
  TimeStepper::error_norms(const Tableau                &scheme,
                           const std::vector<CellField> &slopes,
                           const double                  dt) const
  {
    CellField error = zeros_like(slopes[0]);
    for (std::size_t j = 0; j < slopes.size(); ++j)
      add_field(error, slopes[j], dt * (scheme.rows.back()[j] - scheme.embedded[j]));
    solver->to_change_of_u(solution, error);
    return norms(error);
  }

  void
  TimeStepper::foresee_scale()
  {
    const auto rise = features.first_rise(solution.time + features.blur(solution.time),
                                          context.settings.time.end_time);
    if (!rise || !std::isnormal(rise->duration) || growth * rise->duration > 1)
      return;
    Solution ahead = solution;
    try
      {
        solver->solve_stage(old_content, rise->time, 2 / rise->duration, ahead);
      }
    catch (const ConvergenceError &)
      {
        return;
      }
    const std::vector<double> sizes = norms(values_of(ahead));
    for (int k = 0; k < context.n_fields; ++k)
      control.scales[k] = std::max(control.scales[k], faint * sizes[k]);
  }

  void
  TimeStepper::adaptive_step(const double stop)
  {
    const TimeSettings &settings = context.settings.time;
    if (std::count(control.scales.begin(), control.scales.end(), 0.) > 0)
      foresee_scale();
    const Tableau  scheme = tableau(settings.order, has_rate());
    const Solution before = solver->iterates() ? solution : Solution();
    const double   now    = solution.time;

    // The estimate is of the lower order, which makes the global error follow the tolerance.
    // Backward Euler has no lower order, and gets a stricter tolerance instead.
    const double tolerance =
      std::max(settings.order == 1 ? std::pow(settings.tolerance, 1.5) : settings.tolerance,
               least_tolerance);

    // No step passes a switch, or the flank of a pulse that its stages might all miss.
    const double goal = until_switch(std::min(stop, now + 3 * control.next_step));
    const auto   rise = features.first_rise(now + features.blur(now), goal - features.blur(goal));
    const double longest = std::min(longest_step(settings), rise ? rise->time - now : HUGE_VAL);

    std::string failure;
    for (int attempt = 0;; ++attempt)
      {
        if (attempt > 0 && solver->iterates())
          solution = before;
        if (attempt == 40 || control.next_step < time_round_off * now)
          {
            const std::string message =
              "no step meets Time/Tolerance at t = " + rounded_text(now) +
              "; look for a solution that blows up, or raise the tolerance";
            if (solver->iterates())
              throw ConvergenceError(message + failure);
            throw RunError(message);
          }
        const double rest = goal - now;
        const bool   arrives =
          rest <= std::min(1.05 * control.next_step, (1 + 100 * time_round_off) * longest);
        const double dt = arrives ? rest : std::min({control.next_step, longest, rest / 2});

        std::vector<CellField> slopes;
        try
          {
            slopes = run_stages(scheme, dt);
          }
        catch (const ConvergenceError &error)
          {
            failure           = std::string(". In the last try, ") + error.what();
            control.next_step = dt / 4;
            continue;
          }
        catch (const RunError &)
          {
            if (!is_near_pole(scheme, growth * dt))
              throw;
            control.next_step = dt / 4;
            continue;
          }

        std::vector<double> scales = norms(values_of(solution));
        for (int k = 0; k < context.n_fields; ++k)
          scales[k] = std::max(scales[k], control.scales[k]);
        const std::vector<double> errors = error_norms(scheme, slopes, dt);
        const std::vector<double> sizes  = above_noise(scales, solver->least_norms(solution));
        double                    ratio  = 0;
        for (int k = 0; k < context.n_fields && sizes[k] > 0; ++k)
          ratio = std::max(errors[k] / (tolerance * sizes[k]), ratio);
        const double proposal = dt * std::clamp(0.85 * std::pow(std::max(ratio, least_ratio),
                                                                -1. / std::max(settings.order, 2)),
                                                0.1, 4.);
        // A new step costs a new matrix, so a small gain is passed up.
        if (ratio > 1 || proposal > 1.25 * control.next_step || proposal < 0.9 * dt)
          control.next_step = proposal;
        if (ratio <= 1)
          {
            control.scales = scales;
            accept(slopes, arrives ? goal : now + dt);
            return;
          }
        // A step that fails still shows how large u will be, unless it overrates a growth or a
        // pulse.
        for (int k = 0; k < context.n_fields && growth * dt < 0.5; ++k)
          control.scales[k] =
            std::max(control.scales[k], scales[k] * (rise ? std::min(rise->duration / dt, 1.) : 1));
      }
  }

  void
  TimeStepper::fixed_step()
  {
    // Times are multiples of the step, so that round-off does not pile up.
    const TimeSettings &settings = context.settings.time;
    const double        now      = solution.time;
    const double        nominal  = nominal_step(settings);
    const double        next     = (std::floor(now / nominal + same_grid_time) + 1) * nominal;
    const double        new_time =
      until_switch(next > settings.end_time - same_grid_time * nominal ? settings.end_time : next);
    const double dt =
      std::abs(new_time - now - nominal) <= time_round_off * new_time ? nominal : new_time - now;

    const Tableau          scheme = tableau(settings.order, has_rate());
    CellField              change = values_of(solution);
    const Solution         before = solver->iterates() ? solution : Solution();
    std::vector<CellField> slopes;
    try
      {
        slopes = run_stages(scheme, dt);
      }
    catch (const ConvergenceError &error)
      {
        solution = before;
        throw ConvergenceError("in the step from t = " + rounded_text(now) + ", " + error.what() +
                               ". Use a shorter Time/Step, or set Time/Tolerance");
      }
    catch (const RunError &)
      {
        if (!is_near_pole(scheme, growth * dt))
          throw;
        throw RunError("the " + growth_message(dt, growth));
      }

    const CellField u = values_of(solution);
    add_field(change, u, -1);
    const std::vector<double> sizes   = above_noise(norms(u), solver->least_norms(solution));
    const std::vector<double> changes = norms(change);
    const std::vector<double> errors  = error_norms(scheme, slopes, dt);
    solution.step_warning.clear();
    for (int k = 0; k < context.n_fields; ++k)
      {
        monitors[k].add_step(scheme, {now, new_time}, {sizes[k], changes[k], errors[k]});
        if (solution.step_warning.empty())
          solution.step_warning = monitors[k].warning();
      }
    accept(slopes, new_time);
  }

  void
  TimeStepper::step(const double stop)
  {
    // A step that fails leaves the rate as it was, for a checkpoint.
    CellField dropped_rate;
    if (features.has_switch_at(solution.time))
      {
        dropped_rate.swap(solution.rate);
        solver->forget();
        for (StepMonitor &monitor : monitors)
          monitor.restart(solution.time);
      }
    if (!has_rate())
      solver->make_consistent(solution,
                              std::max(solution.time, data_times(solution.time, HUGE_VAL).lower));
    old_content = solver->content(solution);

    assert(!is_finished() && stop > solution.time);
    const TimeSettings &settings = context.settings.time;
    try
      {
        if (settings.tolerance > 0)
          adaptive_step(stop > settings.end_time * (1 - same_end_time) ? settings.end_time : stop);
        else
          fixed_step();
      }
    catch (const ConvergenceError &)
      {
        if (solution.rate.empty())
          solution.rate = std::move(dropped_rate);
        throw;
      }
  }
} // namespace xhdg::internal
