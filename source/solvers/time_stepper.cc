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

    void
    add_field(CellField &sum, const CellField &field, const double factor)
    {
      for (std::size_t b = 0; b < sum.size() && factor != 0; ++b)
        add(sum[b], field[b], factor);
    }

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

    double
    nominal_step(const TimeSettings &settings)
    {
      return std::min(settings.step > 0 ? settings.step : settings.end_time / 100,
                      longest_step(settings));
    }

    /// Whether growth by exp(z) in a step may make the equations of a stage singular.
    bool
    is_near_pole(const Tableau &scheme, const double z)
    {
      return scheme.diagonal() * z >= 0.5;
    }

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

  TimeStepper::TimeStepper(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton)
    : solution(skeleton)
    , physics(physics)
    , context(physics.context)
    , features(physics.data_in_time(), context.layout.box, context.settings.time.end_time)
    , growth(physics.growth_rate())
    , monitor(features, context.settings.time.end_time, growth)
    , system(physics.make_system(skeleton))
  {
    assert(!context.is_steady());
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      solution.states[batch.number] = physics.initial_state(batch, scratch);
    });
    control = {nominal_step(context.settings.time), norm(current_u())};
  }

  CellField
  TimeStepper::current_u() const
  {
    CellField u;
    for (const BatchState &state : solution.states)
      u.push_back(state.u);
    return u;
  }

  double
  TimeStepper::norm(const CellField &field) const
  {
    double sum = 0;
    for (std::size_t b = 0; b < field.size(); ++b)
      for (const Batch::Slot &slot : solution.skeleton->batches[b].slots)
        {
          const double *const first = &field[b](0, slot.u);
          sum += slot.volume * std::inner_product(first,
                                                  first + std::ptrdiff_t(field[b].rows()) *
                                                            slot.basis->size() * context.n_fields,
                                                  first, 0.);
        }
    return std::sqrt(context.comm.sum(sum));
  }

  void
  TimeStepper::guess_traces(const double time)
  {
    if (recent.empty())
      return;
    std::fill(solution.traces.begin(), solution.traces.end(), 0.);
    for (const auto &[known, traces] : recent)
      {
        double weight = 1;
        for (const auto &other : recent)
          if (other.first != known)
            weight *= (time - other.first) / (known - other.first);
        for (std::size_t i = 0; i < traces.size(); ++i)
          solution.traces[i] += weight * traces[i];
      }
  }

  void
  TimeStepper::solve_stage(const CellField &start, const double time, const double shift)
  {
    physics.set_time(time);
    if (shift != solution.shift || n_assemblies == 0 || physics.matrix_depends_on_time())
      {
        system->assemble(shift, {},
                         factors_pay_off(physics, *solution.skeleton) || system->is_direct());
        solution.shift = shift;
        ++n_assemblies;
      }
    if (!data || physics.load_depends_on_time())
      data = system->make_data();
    guess_traces(time);
    system->solve_stage(*data, start, solution);
  }

  std::vector<CellField>
  TimeStepper::run_stages(const Tableau &scheme, const CellField &old_u, const double dt)
  {
    const double           shift = 1 / (scheme.diagonal() * dt);
    const Interval         times = data_times(solution.time, solution.time + dt);
    std::vector<CellField> slopes;
    if (scheme.needs_first_slope())
      slopes.push_back(solution.rate);
    while (slopes.size() < scheme.rows.size())
      {
        const std::vector<double> &row   = scheme.rows[slopes.size()];
        CellField                  start = old_u;
        for (std::size_t j = 0; j < slopes.size(); ++j)
          add_field(start, slopes[j], dt * row[j]);
        const double time = solution.time + dt * std::accumulate(row.begin(), row.end(), 0.);
        solve_stage(start, std::clamp(time, times.lower, times.upper), shift);

        // The slope is shift (u - start).
        for (std::size_t b = 0; b < start.size(); ++b)
          std::transform(start[b].values().begin(), start[b].values().end(),
                         solution.states[b].u.values().begin(), start[b].values().begin(),
                         [&](const double from, const double to) { return shift * (to - from); });
        slopes.push_back(std::move(start));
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

    physics.set_time(std::min(new_time, data_times(solution.time, new_time).upper));
    solution.rate = std::move(slopes.back());
    solution.time = new_time;
    ++solution.steps;
    complete(physics, solution);
    if (system->is_direct())
      return;
    if (recent.size() == 4)
      recent.erase(recent.begin());
    recent.emplace_back(new_time, solution.traces);
  }

  void
  TimeStepper::repeat_last_stage()
  {
    // With any shift, u solves the stage that starts from u - rate / shift.
    const double dt    = tableau(context.settings.time.order, true).diagonal() * control.next_step;
    CellField    start = current_u();
    if (!solution.rate.empty())
      add_field(start, solution.rate, -dt);
    solve_stage(start, std::min(solution.time, data_times(0, solution.time).upper), 1 / dt);
    complete(physics, solution);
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

  double
  TimeStepper::error_norm(const Tableau                &scheme,
                          const std::vector<CellField> &slopes,
                          const double                  dt) const
  {
    CellField error = zeros_like(slopes[0]);
    for (std::size_t j = 0; j < slopes.size(); ++j)
      add_field(error, slopes[j], dt * (scheme.rows.back()[j] - scheme.embedded[j]));
    return norm(error);
  }

  void
  TimeStepper::foresee_scale()
  {
    const auto rise = features.first_rise(solution.time + features.blur(solution.time),
                                          context.settings.time.end_time);
    if (!rise || !std::isnormal(rise->duration) || growth * rise->duration > 1)
      return;
    const std::vector<BatchState> states = solution.states;
    solve_stage(current_u(), rise->time, 2 / rise->duration);
    control.scale   = faint * norm(current_u());
    solution.states = states;
  }

  void
  TimeStepper::adaptive_step(const double stop)
  {
    const TimeSettings &settings = context.settings.time;
    if (control.scale == 0)
      foresee_scale();
    const Tableau   scheme = tableau(settings.order, !solution.rate.empty());
    const CellField old_u  = current_u();
    const double    now    = solution.time;

    // The estimate is of the lower order, which makes the global error follow the tolerance.
    // Backward Euler has no lower order, and gets a stricter tolerance instead.
    const double tolerance =
      std::max(settings.order == 1 ? std::pow(settings.tolerance, 1.5) : settings.tolerance,
               least_tolerance);

    // No step passes a switch, or the flank of a pulse that its stages might all miss.
    const double goal = until_switch(std::min(stop, now + 3 * control.next_step));
    const auto   rise = features.first_rise(now + features.blur(now), goal - features.blur(goal));
    const double longest = std::min(longest_step(settings), rise ? rise->time - now : HUGE_VAL);

    for (int attempt = 0;; ++attempt)
      {
        if (attempt == 40 || control.next_step < time_round_off * now)
          throw RunError("no step meets Time/Tolerance at t = " + rounded_text(now) +
                         "; look for a solution that blows up, or raise the tolerance");
        const double rest = goal - now;
        const bool   arrives =
          rest <= std::min(1.05 * control.next_step, (1 + 100 * time_round_off) * longest);
        const double dt = arrives ? rest : std::min({control.next_step, longest, rest / 2});

        std::vector<CellField> slopes;
        try
          {
            slopes = run_stages(scheme, old_u, dt);
          }
        catch (const RunError &)
          {
            if (!is_near_pole(scheme, growth * dt))
              throw;
            control.next_step = dt / 4;
            continue;
          }

        const double scale = std::max(control.scale, norm(current_u()));
        const double ratio = scale == 0 ? 0 : error_norm(scheme, slopes, dt) / (tolerance * scale);
        const double proposal = dt * std::clamp(0.85 * std::pow(std::max(ratio, least_ratio),
                                                                -1. / std::max(settings.order, 2)),
                                                0.1, 4.);
        // A new step costs a new matrix, so a small gain is passed up.
        if (ratio > 1 || proposal > 1.25 * control.next_step || proposal < 0.9 * dt)
          control.next_step = proposal;
        if (ratio <= 1)
          {
            control.scale = scale;
            accept(slopes, arrives ? goal : now + dt);
            return;
          }
        // A step that fails still shows how large u will be, unless it overrates a growth or a
        // pulse.
        if (growth * dt < 0.5)
          control.scale =
            std::max(control.scale, scale * (rise ? std::min(rise->duration / dt, 1.) : 1));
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

    const Tableau          scheme = tableau(settings.order, !solution.rate.empty());
    CellField              change = current_u();
    std::vector<CellField> slopes;
    try
      {
        slopes = run_stages(scheme, change, dt);
      }
    catch (const RunError &)
      {
        if (!is_near_pole(scheme, growth * dt))
          throw;
        throw RunError("the " + growth_message(dt, growth));
      }

    const CellField u = current_u();
    add_field(change, u, -1);
    monitor.add_step(scheme, {now, new_time},
                     {norm(u), norm(change), error_norm(scheme, slopes, dt)});
    solution.step_warning = monitor.warning();
    accept(slopes, new_time);
  }

  void
  TimeStepper::step(const double stop)
  {
    if (features.has_switch_at(solution.time))
      {
        solution.rate.clear();
        recent.clear();
        monitor.restart(solution.time);
      }

    assert(!is_finished() && stop > solution.time);
    const TimeSettings &settings = context.settings.time;
    if (settings.tolerance > 0)
      adaptive_step(stop > settings.end_time * (1 - same_end_time) ? settings.end_time : stop);
    else
      fixed_step();
  }
} // namespace xhdg::internal
