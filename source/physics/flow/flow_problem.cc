#include <xhdg/base/error.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/fe/data/sampler.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/flow/flow_checks.h>
#include <xhdg/internal/physics/flow/flow_problem.h>
#include <xhdg/internal/physics/flow/ports.h>
#include <xhdg/internal/physics/flow/pressure.h>
#include <xhdg/internal/physics/flow/steady_flow.h>
#include <xhdg/internal/solvers/system.h>
#include <xhdg/internal/solvers/time/time_stepper.h>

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

    /// The flow in a duct comes to rest at about so many times its viscous rate.
    constexpr double duct_decay = 32;

    /// The search for a typical shear rate takes at most so many solves, and keeps within this
    /// power of 2.
    constexpr int    max_shear_trials = 8;
    constexpr double farthest_shear   = 60;
    /// In time, the typical shear rate is at least this over the length of the run.
    constexpr double least_shear = 1e-6;

    class FrozenFlow : public Solver
    {
    public:
      explicit FrozenFlow(std::unique_ptr<Solver> steady)
        : Solver(steady->discretization, steady->dof_handler)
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
      check_data(Solution &solution) override
      {
        steady->check_data(solution);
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
      const Batch::DoFRange &dofs = batch.dof_ranges[piece];
      return u.column_range(dofs.u_of(batch.element->n_scalars),
                            batch.element->dim * dofs.basis->size());
    }
  } // namespace

  FlowProblem::FlowProblem(Incompressible &flow, std::shared_ptr<const CutDoFHandler> cells)
    : TransportSolver(flow, std::move(cells))
    , flow(flow)
    , closed(flow.fluid->closed_parts(discretization.comm, *dof_handler))
  {
    check_walls(flow, *dof_handler);
    fit_inlets(flow, *dof_handler);
  }

  void
  FlowProblem::set_time(const double time)
  {
    TransportSolver::set_time(time);
    const auto changes = [](const Coefficient *const datum) { return datum->depends_on_time(); };
    if (const std::vector<const Coefficient *> data = flow.fluid->data();
        !std::exchange(has_checked_inflow, true) || std::any_of(data.begin(), data.end(), changes))
      check_inflow(flow, *dof_handler, closed);
  }

  void
  FlowProblem::set_initial_value(Solution &solution) const
  {
    TransportSolver::set_initial_value(solution);
    if (!flow.first_flow)
      return;
    std::vector<int> fields(discretization.layout.dim);
    std::iota(fields.begin(), fields.end(), discretization.element.n_scalars);
    flow.first_flow->discretization.report_to(discretization);
    flow.first_flow->discretization.is_counted_apart = discretization.is_counted_apart;
    const Solution first                             = internal::solve_steady(
                                  *flow.first_flow,
                                  std::make_shared<const CutDoFHandler>(flow.first_flow->discretization, *dof_handler, fields));
    for (const Batch &batch : dof_handler->batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        add(velocity_in(solution.states[batch.number].u, batch, piece),
            velocity_in(first.states[batch.number].u, first.dof_handler->batches[batch.number],
                        piece));
    const std::vector<double> rates =
      flow.fluid->outlets.empty() ? std::vector<double>() : measure_ports(*flow.first_flow, first);
    for (std::size_t k = 0; k < flow.fluid->outlets.size(); ++k)
      flow.fluid->outlets[k].windkessel.start(rates[k]);
    flow.set_time(0);
  }

  void
  FlowProblem::start(Solution &solution)
  {
    for (Fluid::Outlet &outlet : flow.fluid->outlets)
      outlet.windkessel.start(0);
    std::fill(flow.fluid->globals.begin(), flow.fluid->globals.end(), 0.);
    solution.globals.clear();
    TransportSolver::start(solution);
  }

  void
  FlowProblem::forget()
  {
    recent.clear();
    for (Fluid::Outlet &outlet : flow.fluid->outlets)
      outlet.windkessel.forget();
  }

  double
  FlowProblem::shear_rate_of(const Solution &solution) const
  {
    const double shear = FlowScales(flow, solution, viscosity).shear;
    const double pace  = 1 / discretization.settings.time.end_time;
    return std::exp2(std::round(std::log2(shear > 0 ? std::max(shear, least_shear * pace) : pace)));
  }

  void
  FlowProblem::adopt(Solution &solution)
  {
    if (flow.fluid->is_non_newtonian && !discretization.is_steady())
      flow.fluid->typical_shear_rate = shear_rate_of(solution);
    next_shear_rate.reset();
    TransportSolver::adopt(solution);
  }

  void
  FlowProblem::open(Solution &solution, const double shift)
  {
    TransportSolver::open(solution, shift);
    if (solution.globals.empty())
      solution.globals = flow.fluid->globals;
    if (next_shear_rate)
      flow.fluid->typical_shear_rate = std::exchange(next_shear_rate, std::nullopt).value();
  }

  void
  FlowProblem::choose_method(const Solution &solution, const std::vector<FieldScales> &scales)
  {
    // The velocity's rate of diffusion is that of the kinematic viscosity.
    viscosity                          = scales.back().diffusivity.upper;
    std::vector<FieldScales> kinematic = scales;
    for (int field = flow.n_species(); field < discretization.n_fields; ++field)
      kinematic[field].diffusivity = {viscosity / flow.fluid->density,
                                      viscosity / flow.fluid->density};
    TransportSolver::choose_method(solution, kinematic);
    constraints.globals = global_unknowns_of(flow, viscosity);
    if (discretization.element.n_scalars > 0)
      gross_pressure = FlowScales(flow, solution, viscosity).gross_force * flow.forms->length;
  }

  double
  FlowProblem::mobility(const Batch &batch, const double shift) const
  {
    const double h = std::min(batch.size[0], batch.size[1]);
    return pressure_share * h / (viscosity + flow.fluid->density * shift * h * flow.forms->length);
  }

  double
  FlowProblem::uniform_pressure_norm(const double pressure, const double shift) const
  {
    double sum = 0;
    for (const Batch &batch : dof_handler->batches)
      for (const Batch::DoFRange &dofs : batch.dof_ranges)
        sum += dofs.volume * batch.lanes() * std::pow(mobility(batch, shift), 2);
    return pressure * std::sqrt(discretization.comm.sum(sum));
  }

  double
  FlowProblem::pressure_norm(const Solution &solution, const double shift) const
  {
    double sum = 0;
    for (const Batch &batch : dof_handler->batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        if (const Batch::DoFRange &dofs = batch.dof_ranges[piece];
            batch.fraction(piece) > least_fraction)
          {
            const double *const first = &solution.states[batch.number].q(0, dofs.multiplier);
            sum += dofs.volume * std::pow(mobility(batch, shift), 2) *
                   std::inner_product(first,
                                      first + std::ptrdiff_t(batch.lanes()) * dofs.basis->n_flux(),
                                      first, 0.);
          }
    return std::sqrt(discretization.comm.sum(sum));
  }

  std::vector<double>
  FlowProblem::least_norms(const Solution &solution) const
  {
    std::vector<double> least(discretization.element.n_scalars);
    const double        shift     = 1 / discretization.settings.time.end_time;
    const double        cancelled = gross_pressure +
                             flow.fluid->hydrostatics.greatest_pressure(discretization.layout.box) +
                             std::abs(flow.fluid->pressure_level);
    least.resize(discretization.n_fields,
                 faint_in_time * (pressure_norm(solution, shift) +
                                  faint_in_time * uniform_pressure_norm(cancelled, shift)));
    return least;
  }

  Newton &
  FlowProblem::newton()
  {
    Newton &method = TransportSolver::newton();
    method.forcing = forcing;
    // The mass of a species is kept only as closely as its stages are solved.
    method.trusts_contraction = discretization.element.n_scalars == 0;
    method.multiplier_norm    = [this](const Solution &solution, const double shift) {
      return pressure_norm(solution, shift);
    };
    method.force_norm = [this](const double shift) {
      return uniform_pressure_norm(gross_pressure, shift);
    };
    return method;
  }

  // A fluid of one viscosity has some shear rate, and that gives the law another viscosity. The
  // secant method in the logarithms makes the two agree. That flow has about the right stress, and
  // Newton's method goes on from it.
  void
  FlowProblem::find_typical_shear_rate(Solution &solution)
  {
    double &rate = flow.fluid->typical_shear_rate = 1;
    flow.forms->shear_share                       = 0;
    std::optional<std::array<double, 2>> last;
    Solution                             trial = solution;
    for (int k = 0; k < max_shear_trials; ++k)
      {
        const std::optional<Solution> change = newton().linear_step({}, solution, false, forcing);
        if (!change)
          break;
        add_solution(trial = solution, *change, 1);
        newton().count_step("one viscosity",
                            newton().size_of(*change, newton().scales_of(trial).ranges));
        const double level = std::log2(rate);
        const double miss  = std::log2(FlowScales(flow, trial, viscosity).shear) - level;
        const double slope =
          last ? std::clamp((miss - (*last)[1]) / (level - (*last)[0]), -4., -0.1) : -1;
        // A power of 2 is the same on any number of ranks.
        const double next =
          std::clamp(std::round(level - miss / slope), -farthest_shear, farthest_shear);
        if (!std::isfinite(miss) || next == level || k + 1 == max_shear_trials)
          break;
        last = {level, miss};
        rate = std::exp2(next);
      }
    solution                = std::move(trial);
    viscosity               = scales_of_fields(flow, solution).back().diffusivity.upper;
    flow.forms->shear_share = 1;
  }

  // In a fluid at rest, an inflow condition fixes no level of its species, so the steady Jacobian
  // may be singular. That of a step in time is not.
  void
  FlowProblem::set_in_motion(Solution &solution)
  {
    bool has_inflow = false;
    for (int field = 0; field < discretization.element.n_scalars; ++field)
      for (const BoundaryCondition &boundary : flow.model_of(field).boundaries)
        has_inflow = has_inflow || boundary.condition == Condition::inflow;
    if (!has_inflow)
      return;
    const CellField values = values_of(solution);
    if (norms_of(discretization.comm, *dof_handler, values).back() > 0)
      return;
    const CellField start   = content(values);
    const double    shift   = duct_decay * FlowScales(flow, solution, viscosity).viscous_rate();
    flow.forms->shear_share = 0;
    solve(&start, shift, solution);
    flow.forms->shear_share = 1;
  }

  void
  FlowProblem::find_steady_state(Solution &solution)
  {
    if (flow.fluid->is_non_newtonian)
      find_typical_shear_rate(solution);
    if (!properties.is_affine)
      return SteadyFlow(flow, newton(), *this, viscosity).find(solution);
    TransportSolver::find_steady_state(solution);
    // A force that the pressure all but balances leaves the velocity with few digits.
    if (norms_of(discretization.comm, *dof_handler, values_of(solution)).back() <
        faint_if_steady * pressure_norm(solution, 0))
      TransportSolver::find_steady_state(solution);
  }

  void
  FlowProblem::test_stability(Solution &solution)
  {
    if (properties.is_affine || !flow.needs_stable_state)
      return;
    Solution guess(dof_handler);
    set_initial_value(guess);
    SteadyFlow(flow, newton(), *this, viscosity).make_stable(values_of(guess), solution);
  }

  void
  FlowProblem::smooth_jumps(const JumpWidths &widths)
  {
    flow.fluid->jump_widths = widths;
    TransportSolver::smooth_jumps(widths);
  }

  void
  FlowProblem::make_consistent(Solution &solution, const double time)
  {
    // The first of two equal steps projects the velocity, and the second shows what else the first
    // has done.
    const double shift = 1 / (tiny_step * nominal_step(discretization.settings.time));
    CellField    u     = values_of(solution);
    recent.clear();
    for (const double factor : {2., -1.})
      {
        solve_stage(content(values_of(solution)), time, shift, solution);
        for (const Batch &batch : dof_handler->batches)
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
    TransportSolver::solve_stage(start, time, shift, solution);
    std::copy(solution.globals.begin(), solution.globals.end(), flow.fluid->globals.begin());
  }

  void
  FlowProblem::finish_step(Solution &solution, const double data_time)
  {
    TransportSolver::finish_step(solution, data_time);
    const std::vector<double> rates =
      flow.fluid->outlets.empty() ? std::vector<double>() : measure_ports(flow, solution);
    for (std::size_t k = 0; k < flow.fluid->outlets.size(); ++k)
      flow.fluid->outlets[k].windkessel.finish_step(solution.time, rates[k]);
    if (flow.fluid->is_non_newtonian)
      next_shear_rate = shear_rate_of(solution);
    // A species' laws may not hold beyond the values that it has had.
    if (properties.is_affine || discretization.element.n_scalars > 0)
      return;
    Solution &kept = recent.emplace_back(dof_handler);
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
    std::copy(solution.globals.begin(), solution.globals.end(), flow.fluid->globals.begin());
    TransportSolver::complete(solution);
    const Stopwatch watch(discretization.seconds().recovery);
    mend_slivers(flow, solution);
    set_levels(flow, closed, solution);
  }

  std::unique_ptr<Solver>
  frozen_flow(std::unique_ptr<Solver> steady)
  {
    return std::make_unique<FrozenFlow>(std::move(steady));
  }
} // namespace xhdg::internal
