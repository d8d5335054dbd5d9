#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/solvers/time_stepper.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <tuple>

namespace xhdg::internal
{
  namespace
  {
    /// Whether growth by exp(z) in a step may make the equations of a stage singular.
    bool
    is_near_pole(const Tableau &scheme, const double z)
    {
      return scheme.diagonal() * z >= 0.5;
    }
  } // namespace

  void
  TimeStepper::follow_patches(const double time, std::vector<CellField> &functions)
  {
    // No piece comes or goes, so the connected parts need not be told apart.
    const auto one_part = [](const Skeleton &cells) {
      PieceLabels labels;
      for (const Batch &batch : cells.batches)
        labels.emplace_back(batch.lanes() * batch.n_pieces());
      return labels;
    };
    const std::shared_ptr<const Skeleton> cells = make_skeleton(context, *mesh, time);
    dynamics->set_time(time);
    functions.push_back(values_of(solution));
    functions =
      transfer_with_walls(
        context, {*solution.skeleton, functions, one_part(*solution.skeleton)}, *cells,
        one_part(*cells),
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

  std::vector<CellField>
  TimeStepper::run_stages(const Tableau &scheme, const double dt)
  {
    const double           shift = 1 / (scheme.diagonal() * dt);
    const Interval         times = data_times(solution.time, solution.time + dt);
    std::vector<CellField> slopes;
    if (scheme.needs_first_slope())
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
    return slopes;
  }

  void
  TimeStepper::accept(std::vector<CellField> &slopes, const double new_time)
  {
    count_step(new_time);

    const double data_time = std::min(new_time, data_times(solution.time, new_time).upper);
    solution.rate          = std::move(slopes.back());
    solution.time          = new_time;
    ++solution.steps;
    solver->finish_step(solution, data_time);
  }

  std::vector<double>
  TimeStepper::change_norms(const std::vector<double>    &weights,
                            const std::vector<CellField> &slopes,
                            const double                  dt) const
  {
    CellField change = zero_field(*solution.skeleton);
    for (std::size_t j = 0; j < slopes.size(); ++j)
      add_field(change, slopes[j], dt * weights[j]);
    solver->to_change_of_u(solution, change);
    return norms(change);
  }

  std::vector<double>
  TimeStepper::error_norms(const Tableau                &scheme,
                           const std::vector<CellField> &slopes,
                           const double                  dt) const
  {
    std::vector<double> weights = scheme.rows.back();
    std::transform(weights.begin(), weights.end(), scheme.embedded.begin(), weights.begin(),
                   std::minus<>());
    return change_norms(weights, slopes, dt);
  }

  void
  TimeStepper::adaptive_step(const double stop)
  {
    const TimeSettings &settings = context.settings.time;
    foresee_scale();
    const Tableau  scheme = tableau(settings.order, has_rate());
    const Solution before = must_restore() ? solution : Solution();
    const double   now    = solution.time;

    // No step passes a switch, or the flank of a pulse that its stages might all miss.
    const double goal    = until_passing(until_switch(std::min(stop, now + 3 * control.next_step)));
    const auto   rise    = first_rise(goal);
    const double longest = longest_step(rise);

    std::string failure;
    for (int attempt = 0;; ++attempt)
      {
        if (attempt > 0 && must_restore())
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
    const double        new_time = until_passing(until_switch(goal));
    const double        dt =
      std::abs(new_time - now - nominal) <= time_round_off * new_time ? nominal : new_time - now;

    const Tableau          scheme = tableau(settings.order, has_rate());
    const Solution         before = must_restore() ? solution : Solution();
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

    monitor(scheme, {now, new_time}, change_norms(scheme.rows.back(), slopes, dt),
            error_norms(scheme, slopes, dt));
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
