#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/solvers/time_stepper.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    CellField
    zeros_like(CellField field)
    {
      for (Matrix &matrix : field)
        matrix.reinit(matrix.rows(), matrix.columns());
      return field;
    }

    /// Whether growth by exp(z) in a step may make the equations of a stage singular.
    bool
    is_near_pole(const Tableau &scheme, const double z)
    {
      return scheme.diagonal() * z >= 0.5;
    }
  } // namespace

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
        CellField &slope = slopes.emplace_back(solver->content(values_of(solution)));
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
    count_tiny_steps(new_time);

    const double data_time = std::min(new_time, data_times(solution.time, new_time).upper);
    solution.rate          = std::move(slopes.back());
    solution.time          = new_time;
    ++solution.steps;
    solver->finish_step(solution, data_time);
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
  TimeStepper::adaptive_step(const double stop)
  {
    const TimeSettings &settings = context.settings.time;
    foresee_scale();
    const Tableau  scheme = tableau(settings.order, has_rate());
    const Solution before = solver->iterates() ? solution : Solution();
    const double   now    = solution.time;

    // No step passes a switch, or the flank of a pulse that its stages might all miss.
    const double goal    = until_switch(std::min(stop, now + 3 * control.next_step));
    const auto   rise    = first_rise(goal);
    const double longest = longest_step(rise);

    std::string failure;
    for (int attempt = 0;; ++attempt)
      {
        if (attempt > 0 && solver->iterates())
          solution = before;
        check_attempt(attempt, failure);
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

        std::vector<double> scales;
        const double        ratio =
          error_ratio(*solver, solution, error_norms(scheme, slopes, dt), scales);
        const double proposal = proposal_after(dt, ratio);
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
  TimeStepper::fixed_step(const double goal)
  {
    const TimeSettings &settings = context.settings.time;
    const double        now      = solution.time;
    const double        nominal  = nominal_step(settings);
    const double        new_time = until_switch(goal);
    const double        dt =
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

    add_field(change, values_of(solution), -1);
    monitor(scheme, {now, new_time}, norms(change), error_norms(scheme, slopes, dt));
    accept(slopes, new_time);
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
        if (context.settings.time.tolerance > 0)
          adaptive_step(goal);
        else
          fixed_step(goal);
      }
    catch (const ConvergenceError &)
      {
        if (solution.rate.empty())
          solution.rate = std::move(dropped_rate);
        throw;
      }
  }
} // namespace xhdg::internal
