#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/fe/sampler.h>
#include <xhdg/physics/flow/flow_checks.h>
#include <xhdg/physics/flow/flow_problem.h>
#include <xhdg/physics/flow/pressure.h>
#include <xhdg/physics/flow/steady_flow.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/solvers/system.h>
#include <xhdg/solvers/time_stepper.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// A pressure counts as this share of the velocity that it would drive across a cell.
    constexpr double pressure_share = 1e-2;

    /// A velocity below this share of that may be round-off in a time step, and in a steady solve
    /// has lost digits to it.
    constexpr double faint_in_time   = 1e-3;
    constexpr double faint_if_steady = 1e-2;

    /// Smaller pieces are left out of the pressure's norm.
    constexpr double least_fraction = 1e-3;

    /// The steps that make the velocity consistent, as a share of the first real one.
    constexpr double tiny_step = 1e-4;

    /// See Newton. A closer solve costs more iterations than it saves steps.
    constexpr double forcing = 1e-2;

    constexpr std::size_t n_recent = 3;

    class FrozenFlow : public Solver
    {
    public:
      explicit FrozenFlow(std::unique_ptr<Solver> steady)
        : Solver(steady->context, steady->skeleton)
        , steady(std::move(steady))
      {
      }

      void
      solve_steady(Solution &solution) override
      {
        steady->solve_steady(solution);
      }

      void
      estimate_error(Solution &solution) const override
      {
        steady->estimate_error(solution);
      }

      void
      start(Solution &solution) override
      {
        try
          {
            steady->solve_steady(solution);
          }
        catch (const ConvergenceError &error)
          {
            throw RunError(std::string("Flow/Steady is true, but ") + error.what());
          }
        velocity = values_of(solution);
      }

      void
      take_over(Solution &solution) override
      {
        start(solution);
      }

      /// The flow is that of the present data, whatever a checkpoint holds.
      void
      adopt(Solution &solution) override
      {
        for (std::size_t b = 0; b < velocity.size(); ++b)
          solution.states[b].u = velocity[b];
      }

      void
      solve_stage(const CellField & /*start*/,
                  double /*time*/,
                  double /*shift*/,
                  Solution & /*solution*/) override
      {
      }

      void
      finish_step(Solution & /*solution*/, double /*data_time*/) override
      {
      }

      std::vector<const Coefficient *>
      data_in_time() const override
      {
        return {};
      }

      double
      growth_rate() const override
      {
        return 0;
      }

    private:
      std::unique_ptr<Solver> steady;
      CellField               velocity;
    };

    /// The velocity's coefficients on one piece of a batch.
    template <typename Coefficients>
    auto
    velocity_in(Coefficients &u, const Batch &batch, const int piece)
    {
      const Batch::Slot &slot = batch.slots[piece];
      return u.column_range(slot.u_of(batch.element->n_scalars),
                            batch.element->dim * slot.basis->size());
    }
  } // namespace

  FlowProblem::FlowProblem(Incompressible &flow, std::shared_ptr<const Skeleton> cells)
    : NonlinearProblem(flow, std::move(cells))
    , flow(flow)
    , closed(flow.fluid->closed_parts(context.comm, *skeleton))
  {
    check_walls(flow, *skeleton);
  }

  void
  FlowProblem::set_time(const double time)
  {
    NonlinearProblem::set_time(time);
    const auto changes = [](const Coefficient *const datum) { return datum->depends_on_time(); };
    if (const std::vector<const Coefficient *> data = flow.fluid->data();
        !std::exchange(has_checked_inflow, true) || std::any_of(data.begin(), data.end(), changes))
      check_inflow(flow, *skeleton, closed);
  }

  void
  FlowProblem::set_initial_value(Solution &solution) const
  {
    NonlinearProblem::set_initial_value(solution);
    if (flow.first_flow)
      {
        std::vector<int> fields(context.layout.dim);
        std::iota(fields.begin(), fields.end(), context.element.n_scalars);
        flow.first_flow->context.report_to(context);
        flow.first_flow->context.is_flow_apart = context.is_flow_apart;
        const Solution first                   = internal::solve_steady(
                            *flow.first_flow,
                            std::make_shared<const Skeleton>(flow.first_flow->context, *skeleton, fields));
        for (const Batch &batch : skeleton->batches)
          for (int piece = 0; piece < batch.n_pieces(); ++piece)
            add(velocity_in(solution.states[batch.number].u, batch, piece),
                velocity_in(first.states[batch.number].u, first.skeleton->batches[batch.number],
                            piece));
        flow.set_time(0);
        return;
      }
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      for (Sampler at(batch, scratch); at.next();)
        for (int d = 0; d < context.layout.dim && !flow.fluid->is_solid(at.slot().medium); ++d)
          if (const Coefficient &component =
                flow.fluid->zones.at(at.slot().medium).initial_velocity[d];
              !component.is_zero())
            {
              at.evaluate(component, scratch.values[0]);
              at.integrate(scratch.values[0],
                           at.u(solution.states[batch.number].u, context.element.n_scalars + d),
                           1 / at.slot().volume);
            }
    });
  }

  bool
  FlowProblem::probe_equations(const Solution &solution)
  {
    return context.element.n_scalars > 0 ? NonlinearProblem::probe_equations(solution) :
                                           flow.fluid->inertia == 0;
  }

  void
  FlowProblem::start(Solution &solution)
  {
    NonlinearProblem::start(solution);
    if (context.element.n_scalars == 0)
      NonlinearProblem::probe_equations(solution);
  }

  void
  FlowProblem::survey_diffusion(const Solution &solution)
  {
    NonlinearProblem::survey_diffusion(solution);
    Interval range = Interval::empty();
    context.comm.together([&] {
      for (const Batch &batch : skeleton->batches)
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          if (!flow.fluid->is_solid(batch.slots[piece].medium))
            range.include(
              diffusivities(flow, batch, solution.states[batch.number], 0, piece).back()[0]);
    });
    viscosity = context.comm.max(range.upper);
    if (context.element.n_scalars > 0)
      gross_pressure = FlowScales(flow, solution, viscosity).gross_force * flow.laws->length;

    rates.include(viscosity / flow.fluid->density /
                  dot(context.layout.box.sizes(), context.layout.box.sizes()));
  }

  double
  FlowProblem::mobility(const Batch &batch, const double shift) const
  {
    const double h = std::min(batch.size[0], batch.size[1]);
    return pressure_share * h / (viscosity + flow.fluid->density * shift * h * flow.laws->length);
  }

  double
  FlowProblem::uniform_pressure_norm(const double pressure, const double shift) const
  {
    double sum = 0;
    for (const Batch &batch : skeleton->batches)
      for (const Batch::Slot &slot : batch.slots)
        sum += slot.volume * batch.lanes() * std::pow(mobility(batch, shift), 2);
    return pressure * std::sqrt(context.comm.sum(sum));
  }

  double
  FlowProblem::pressure_norm(const Solution &solution, const double shift) const
  {
    double sum = 0;
    for (const Batch &batch : skeleton->batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        if (const Batch::Slot &slot = batch.slots[piece]; batch.fraction(piece) > least_fraction)
          {
            const double *const first = &solution.states[batch.number].q(0, slot.pressure);
            sum += slot.volume * std::pow(mobility(batch, shift), 2) *
                   std::inner_product(first,
                                      first + std::ptrdiff_t(batch.lanes()) * slot.basis->n_flux(),
                                      first, 0.);
          }
    return std::sqrt(context.comm.sum(sum));
  }

  std::vector<double>
  FlowProblem::least_norms(const Solution &solution) const
  {
    std::vector<double> least(context.element.n_scalars);
    const double        shift     = 1 / context.settings.time.end_time;
    const double        cancelled = gross_pressure +
                             flow.fluid->hydrostatics.greatest_pressure(context.layout.box) +
                             std::abs(flow.fluid->pressure_level);
    least.resize(context.n_fields,
                 faint_in_time * (pressure_norm(solution, shift) +
                                  faint_in_time * uniform_pressure_norm(cancelled, shift)));
    return least;
  }

  Newton &
  FlowProblem::newton()
  {
    Newton &method       = NonlinearProblem::newton();
    method.forcing       = forcing;
    method.pressure_norm = [this](const Solution &solution, const double shift) {
      return pressure_norm(solution, shift);
    };
    method.force_norm = [this](const double shift) {
      return uniform_pressure_norm(gross_pressure, shift);
    };
    return method;
  }

  void
  FlowProblem::find_steady_state(Solution &solution)
  {
    if (!is_linear)
      return SteadyFlow(flow, newton(), *this, viscosity).find(solution);
    NonlinearProblem::find_steady_state(solution);
    // A force that the pressure all but balances leaves the velocity with few digits.
    if (norms_of(context.comm, *skeleton, values_of(solution)).back() <
        faint_if_steady * pressure_norm(solution, 0))
      NonlinearProblem::find_steady_state(solution);
  }

  void
  FlowProblem::test_stability(Solution &solution)
  {
    if (is_linear || !flow.needs_stable_state)
      return;
    Solution guess(skeleton);
    set_initial_value(guess);
    SteadyFlow(flow, newton(), *this, viscosity).make_stable(values_of(guess), solution);
  }

  void
  FlowProblem::smooth_jumps(const JumpWidths &widths)
  {
    flow.fluid->jump_widths = widths;
    NonlinearProblem::smooth_jumps(widths);
  }

  void
  FlowProblem::make_consistent(Solution &solution, const double time)
  {
    // The first of two equal steps projects the velocity, and the second shows what else the first
    // has done.
    const double shift = 1 / (tiny_step * nominal_step(context.settings.time));
    CellField    u     = values_of(solution);
    recent.clear();
    for (const double factor : {2., -1.})
      {
        solve_stage(content(values_of(solution)), time, shift, solution);
        for (const Batch &batch : skeleton->batches)
          for (int piece = 0; piece < batch.n_pieces(); ++piece)
            {
              const View own = velocity_in(u[batch.number], batch, piece);
              std::fill_n(own.data, factor > 0 ? own.rows * own.columns : 0, 0.);
              add(own, velocity_in(solution.states[batch.number].u, batch, piece), factor);
            }
      }
    for (std::size_t b = 0; b < u.size(); ++b)
      solution.states[b].u = std::move(u[b]);
    complete(solution);
  }

  void
  FlowProblem::predict(const double time, Solution &solution) const
  {
    // Lagrange's weights sum to 1.
    const Solution &last = recent.back();
    solution.traces      = last.traces;
    for (std::size_t b = 0; b < last.states.size(); ++b)
      solution.states[b] = last.states[b];
    for (const Solution &known : recent)
      {
        double weight = 1;
        for (const Solution &other : recent)
          weight *= &other == &known ? 1 : (time - other.time) / (known.time - other.time);
        add_solution(solution, known, &known == &last ? weight - 1 : weight);
      }
  }

  void
  FlowProblem::solve_stage(const CellField &start,
                           const double     time,
                           const double     shift,
                           Solution        &solution)
  {
    if (recent.size() > 1)
      predict(time, solution);
    NonlinearProblem::solve_stage(start, time, shift, solution);
  }

  void
  FlowProblem::finish_step(Solution &solution, const double data_time)
  {
    NonlinearProblem::finish_step(solution, data_time);
    // A species' laws may not hold beyond the values that it has had.
    if (is_linear || context.element.n_scalars > 0)
      return;
    Solution &kept = recent.emplace_back(skeleton);
    kept.time      = solution.time;
    kept.traces    = solution.traces;
    for (std::size_t b = 0; b < kept.states.size(); ++b)
      kept.states[b] = {solution.states[b].u, solution.states[b].q, {}};
    if (recent.size() > n_recent)
      recent.pop_front();
  }

  void
  FlowProblem::complete(Solution &solution) const
  {
    NonlinearProblem::complete(solution);
    const Stopwatch watch(context.seconds().recovery);
    mend_slivers(flow, solution);
    set_levels(flow, closed, solution);
  }

  std::unique_ptr<Solver>
  frozen_flow(std::unique_ptr<Solver> steady)
  {
    return std::make_unique<FrozenFlow>(std::move(steady));
  }
} // namespace xhdg::internal
