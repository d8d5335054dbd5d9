#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/drivers/time_stepper.h>
#include <xhdg/local/cell_operations.h>
#include <xhdg/trace/cell_loop.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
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
    nominal_step(const TimeSettings &settings)
    {
      return settings.step > 0 ? settings.step : settings.end_time / 100;
    }

    /// Only on a small system in 2D are solves with the factors quicker than iterating, and only
    /// many of them repay the factorisation.
    bool
    factors_pay_off(const Context &context, const Skeleton &skeleton)
    {
      const TimeSettings &settings = context.settings.time;
      return context.model.dim == 2 && settings.tolerance == 0 &&
             !context.model.matrix_depends_on_time() && context.comm.size() == 1 &&
             skeleton.statistics.trace_unknowns < 4000 &&
             settings.order * settings.end_time / nominal_step(settings) >= 100;
    }
  } // namespace

  TimeStepper::TimeStepper(Context &context, const std::shared_ptr<const Skeleton> &skeleton)
    : solution(skeleton)
    , context(context)
    , system(context, skeleton)
    , closed_parts(context, *skeleton)
  {
    work_stream(context.comm, skeleton->batches.size(), [&](const std::size_t b) {
      const Batch &batch = skeleton->batches[b];
      BatchState  &state = solution.states[b];
      state.u            = initial_value(context.model, batch);
      state.q            = gradient_flux(context.model, batch, state.u);
      postprocess(context.model, batch, state);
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
          sum += slot.volume *
                 std::inner_product(
                   first, first + std::ptrdiff_t(field[b].rows()) * slot.basis->size(), first, 0.);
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
    context.model.set_time(time);
    if (shift != solution.shift || n_assemblies == 0 || context.model.matrix_depends_on_time())
      {
        system.assemble(shift, {},
                        factors_pay_off(context, *solution.skeleton) || system.is_direct());
        closed_parts.update(shift);
        solution.shift = shift;
        ++n_assemblies;
      }
    if (!data || context.model.data_depends_on_time())
      data = make_data(context, *solution.skeleton);

    guess_traces(time);
    system.solve(*data, solution, [&](const std::size_t b, Load &load) {
      add_storage(context.model, solution.skeleton->batches[b], start[b], shift, load.cell);
    });
    closed_parts.restore_mass(*data, start, solution);
  }

  std::vector<CellField>
  TimeStepper::run_stages(const Tableau &scheme, const CellField &old_u, const double dt)
  {
    const double           shift = 1 / (scheme.diagonal() * dt);
    std::vector<CellField> slopes;
    if (scheme.needs_first_slope())
      slopes.push_back(solution.rate);
    while (slopes.size() < scheme.rows.size())
      {
        const std::vector<double> &row   = scheme.rows[slopes.size()];
        CellField                  start = old_u;
        for (std::size_t j = 0; j < slopes.size(); ++j)
          add_field(start, slopes[j], dt * row[j]);
        solve_stage(start, solution.time + dt * std::accumulate(row.begin(), row.end(), 0.), shift);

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
    solution.rate = std::move(slopes.back());
    solution.time = new_time;
    ++solution.steps;
    context.model.set_time(new_time);
    complete(context, solution);
    if (system.is_direct())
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
    solve_stage(start, solution.time, 1 / dt);
    complete(context, solution);
  }

  double
  TimeStepper::fixed_step() const
  {
    // Times are multiples of the step, so that round-off does not pile up.
    const TimeSettings &settings = context.settings.time;
    const double        dt       = nominal_step(settings);
    const double        next     = (std::floor(solution.time / dt + 1e-6) + 1) * dt;
    return next > settings.end_time - 1e-6 * dt ? settings.end_time : next;
  }

  void
  TimeStepper::adaptive_step(const double stop)
  {
    const TimeSettings &settings = context.settings.time;
    const Tableau       scheme   = tableau(settings.order, !solution.rate.empty());
    const CellField     old_u    = current_u();
    // The estimate is of the lower order, which makes the global error follow the tolerance.
    // Backward Euler has no lower order, and gets a stricter tolerance instead.
    const double tolerance =
      std::max(settings.order == 1 ? std::pow(settings.tolerance, 1.5) : settings.tolerance, 1e-13);
    for (int attempt = 0;; ++attempt)
      {
        const double rest = stop - solution.time;
        if (attempt == 40 || control.next_step < 1e-14 * solution.time)
          throw RunError("no step meets Time/Tolerance at t = " + rounded_text(solution.time) +
                         "; look for a solution that blows up, or raise the tolerance");
        const bool             arrives = rest <= 1.05 * control.next_step;
        const double           dt      = arrives ? rest : std::min(control.next_step, rest / 2);
        std::vector<CellField> slopes  = run_stages(scheme, old_u, dt);

        CellField error = zeros_like(old_u);
        for (std::size_t j = 0; j < slopes.size(); ++j)
          add_field(error, slopes[j], dt * (scheme.rows.back()[j] - scheme.embedded[j]));
        control.scale         = std::max(control.scale, norm(current_u()));
        const double ratio    = control.scale == 0 ? 0 : norm(error) / (tolerance * control.scale);
        const double proposal = dt * std::clamp(0.85 * std::pow(std::max(ratio, 1e-30),
                                                                -1. / std::max(settings.order, 2)),
                                                0.1, 4.);
        // A new step costs a new matrix, so a small gain is passed up.
        if (ratio > 1 || proposal > 1.25 * control.next_step || proposal < 0.9 * dt)
          control.next_step = proposal;
        if (ratio <= 1)
          {
            accept(slopes, arrives ? stop : solution.time + dt);
            return;
          }
      }
  }

  void
  TimeStepper::step(const double stop)
  {
    const TimeSettings &settings = context.settings.time;
    if (settings.tolerance > 0)
      {
        adaptive_step(stop > settings.end_time * (1 - 1e-9) ? settings.end_time : stop);
        return;
      }
    const double           new_time = fixed_step();
    const double           nominal  = nominal_step(settings);
    const double           dt = std::abs(new_time - solution.time - nominal) <= 1e-14 * new_time ?
                                  nominal :
                                  new_time - solution.time;
    std::vector<CellField> slopes =
      run_stages(tableau(settings.order, !solution.rate.empty()), current_u(), dt);
    accept(slopes, new_time);
  }
} // namespace xhdg::internal
