#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/base/text.h>
#include <xhdg/physics/general/first_guess.h>
#include <xhdg/physics/general/jumping_laws.h>
#include <xhdg/physics/general/nonlinear_problem.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/transport/volume_terms.h>
#include <xhdg/solvers/continuation.h>

namespace xhdg::internal
{
  namespace
  {
    /// Up to this contrast one solve keeps ten digits.
    constexpr double harmless_contrast = 1e4;
    /// From this one on, the Jacobian hardly knows what ties a good conductor to the rest.
    constexpr double greatest_contrast = 2e12;
    /// No contrast excuses a greater correction than this.
    constexpr double greatest_round_off = 1e-4;

    /// Drops what belongs to a complete solution alone.
    void
    reopen(Solution &solution)
    {
      for (BatchState &state : solution.states)
        {
          state.extra.reset();
          state.unmoved = {};
          state.u_star  = {};
        }
    }
  } // namespace

  NonlinearProblem::NonlinearProblem(GeneralTransport               &physics,
                                     std::shared_ptr<const Skeleton> cells)
    : Solver(physics.context, std::move(cells))
    , physics(physics)
  {
    for (int field = 0; field < context.element.n_scalars; ++field)
      {
        const Model     &model = physics.model_of(field);
        std::vector<Vec> positions;
        for (const Emitter &emitter : model.emitters)
          positions.push_back(emitter.position);
        std::vector<double> found(positions.size());
        for (const PointShare &piece :
             emitting_pieces.emplace_back(locate(context, *skeleton, positions)))
          if (!model.media[skeleton->batches[piece.batch].slots[piece.piece].medium].is_immobile)
            found[piece.point] += piece.share;
          else
            found[piece.point] = -HUGE_VAL;
        context.comm.sum(found);
        for (std::size_t i = 0; i < found.size(); ++i)
          if (found[i] < 0)
            throw InputError(model.emitters[i].label +
                             " lies where the Diffusivity is 0, so what it gives off cannot "
                             "spread; give its Strength to the species that move, or use a Source");
          else if (found[i] == 0)
            throw InputError(model.emitters[i].label + "/Position " +
                             point_text(positions[i], model.dim) +
                             " lies outside the domain; move it to where all level sets are "
                             "negative, within the box");

        if (std::isfinite(model.bounds.lower) || std::isfinite(model.bounds.upper))
          bounds.emplace_back(physics, *skeleton, field);
        for (const Energy &energy : physics.book.energies[field])
          has_energies = has_energies || !energy.terms.empty();
      }
  }

  Newton &
  NonlinearProblem::newton()
  {
    if (!method)
      {
        method.emplace(physics, physics.point, skeleton).is_linear = is_linear;
        method->is_refined                                         = contrast > harmless_contrast;
        method->round_off = std::clamp(contrast * std::numeric_limits<double>::epsilon(),
                                       method->round_off, greatest_round_off);
      }
    return *method;
  }

  void
  NonlinearProblem::set_time(const double time)
  {
    physics.set_time(time);
    physics.sources = &sources;
    bool is_stale   = sources.empty();
    for (const Coefficient *const datum : physics.data_in_time())
      is_stale = is_stale || datum->depends_on_time();
    if (!context.comm.any(is_stale))
      return;

    const Stopwatch watch(context.seconds().assembly);
    sources.resize(skeleton->batches.size());
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      Matrix &load = sources[batch.number];
      load.reinit(batch.lanes(), batch.n_u);
      for (int field = 0; field < context.element.n_scalars; ++field)
        {
          const Model &model = physics.model_of(field);
          add_source(model, context.data_rules, batch, load, scratch, field);
          for (const PointShare &at : emitting_pieces[field])
            if (const Emitter &emitter = model.emitters[at.point]; at.batch == batch.number)
              {
                const Batch::Slot &slot = batch.slots[at.piece];
                add(load.block(at.lane, slot.u_of(field), 1, slot.basis->size()),
                    slot.basis->values({at.place}),
                    at.share *
                      emitter.strength(Points(model.dim, batch.box(at.lane), {at.place}))[0]);
              }
        }
    });
  }

  void
  NonlinearProblem::set_initial_value(Solution &solution) const
  {
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      Matrix &u = solution.states[batch.number].u;
      u.reinit(batch.lanes(), batch.n_u);
      for (int field = 0; field < context.element.n_scalars; ++field)
        project_initial_value(physics.model_of(field), context.data_rules, batch, u, scratch,
                              field);
    });
  }

  void
  NonlinearProblem::adopt(Solution &solution)
  {
    const Stopwatch watch(context.seconds().assembly);
    physics.set_time(solution.time);
    fit_traces_and_flux(physics, solution);
  }

  bool
  NonlinearProblem::probe_equations(const Solution &solution)
  {
    physics.point = {&solution, nullptr, 0};
    static_cast<void>(Data(physics, *skeleton));
    return !context.comm.any(!physics.book.are_linear());
  }

  void
  NonlinearProblem::try_out(Solution &solution)
  {
    // The laws hold the addresses of the levels.
    const std::vector<double> means = mean_values(context.comm, solution);
    std::copy(means.begin(), means.end(), physics.book.levels.begin());
    adopt(solution);
    is_linear = probe_equations(solution);
    survey_diffusion(solution);
  }

  void
  NonlinearProblem::start(Solution &solution)
  {
    set_time(0);
    if (context.is_steady())
      return guess(solution, SealedParts(physics, *skeleton));
    try
      {
        set_initial_value(solution);
        for (const Limiter &field : bounds)
          field.impose(solution);
        try_out(solution);
      }
    catch (const RunError &error)
      {
        throw InputError(std::string(error.what()) + ". This is at the Initial value");
      }
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      BatchState &state = solution.states[batch.number];
      postprocess(
        batch,
        Matrix(projection(physics, Purpose::descent, batch, coefficients_of(batch, state)).q),
        state, scratch);
    });
  }

  void
  NonlinearProblem::take_over(Solution &solution)
  {
    set_time(solution.time);
    try
      {
        // A u that is extended or projected may have left its bounds.
        for (const Limiter &field : bounds)
          field.impose(solution);
        try_out(solution);
      }
    catch (const RunError &error)
      {
        if (std::string(error.what()) == out_of_memory)
          throw;
        throw ConvergenceError(std::string(error.what()) +
                               ". This is at the solution as it has been brought to new cells; "
                               "Bounds can keep that in range");
      }
  }

  void
  NonlinearProblem::survey_diffusion(const Solution &solution)
  {
    const double area            = dot(context.layout.box.sizes(), context.layout.box.sizes());
    rates                        = Interval::empty();
    contrast                     = 1;
    std::vector<Interval> ranges = diffusivity_ranges(physics, solution);
    ranges.resize(context.element.n_scalars);
    for (const Interval &nu : ranges)
      if (nu.lower <= nu.upper)
        {
          rates.include(nu.lower / area);
          rates.include(nu.upper / area);
          contrast = std::max(contrast, nu.upper / nu.lower);
        }
    if (const Interval own =
          context.is_steady() ? immobile_reaction_rates(physics, solution) : Interval::empty();
        own.lower <= own.upper)
      rates = {std::min(rates.lower, own.lower), std::max(rates.upper, own.upper)};
    // Nothing moves, and nothing reacts yet.
    if (rates.lower > rates.upper && !ranges.empty())
      rates = {1, 1};
    if (contrast > greatest_contrast)
      context.note("The diffusivities differ by a factor of " + rounded_text(contrast, 2) +
                   ". Beyond 1e12, round-off may lose the level of a good conductor, unless the "
                   "equation is linear, isotropic and Cartesian and has no Solubility, Form, Mean "
                   "gradient, Bounds or Point source. Compare with a contrast of 1e10.");
  }

  void
  NonlinearProblem::record_steps()
  {
    int &most = context.solver().nonlinear_iterations;
    if (!is_linear)
      most = std::max({most, newton().n_steps, 1});
  }

  void
  NonlinearProblem::solve_stage(const CellField &start,
                                const double     time,
                                const double     shift,
                                Solution        &solution)
  {
    set_time(time);
    reopen(solution);
    try
      {
        newton().n_steps = 0;
        solve_with_continuation(newton(), *this, &start, shift, shift, solution);
        record_steps();
      }
    catch (const ConvergenceError &error)
      {
        throw with_hint_of_jumps(error, physics);
      }
  }

  void
  NonlinearProblem::finish_step(Solution &solution, const double data_time)
  {
    physics.set_time(data_time);
    complete(solution);
  }

  void
  NonlinearProblem::complete(Solution &solution) const
  {
    const Stopwatch watch(context.seconds().recovery);
    solution.resolution.reset();
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      BatchState &state = solution.states[batch.number];
      if (physics.is_reduced(batch))
        state.q = Matrix(
          projection(physics, Purpose::flux, batch, coefficients_of(physics, batch, solution), true)
            .q);
      postprocess(
        batch,
        Matrix(projection(physics, Purpose::descent, batch, coefficients_of(batch, state)).q),
        state, scratch);
      state.extra   = Kept{sources[batch.number]};
      state.unmoved = bounds.empty() ? Matrix() : state.u;
    });
    for (const Limiter &field : bounds)
      field.impose(solution);
  }

  CellField
  NonlinearProblem::content(CellField u) const
  {
    if (has_energies)
      cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch & /*scratch*/) {
        const BatchVector y(batch);
        add(y.u, u[batch.number]);
        u[batch.number] = Matrix(projection(physics, Purpose::content, batch, y).u);
      });
    return u;
  }

  void
  NonlinearProblem::move_means(Solution &solution, const CellField &change) const
  {
    Solver::move_means(solution, change);
    for (const Limiter &field : bounds)
      field.impose(solution);
  }

  void
  NonlinearProblem::to_change_of_u(const Solution &solution, CellField &change) const
  {
    if (!has_energies)
      return;
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch & /*scratch*/) {
      const BatchVector mass = projection(physics, Purpose::mass, batch,
                                          coefficients_of(batch, solution.states[batch.number]));
      for (const Batch::Slot &slot : batch.slots)
        for (int field = 0; field < context.element.n_scalars; ++field)
          for (int j = slot.u_of(field);
               j < slot.u_of(field + 1) && !physics.book.energies[field][slot.medium].terms.empty();
               ++j)
            for (int lane = 0; lane < batch.lanes(); ++lane)
              change[batch.number](lane, j) /= mass.u(lane, slot.u_of(field));
    });
  }
} // namespace xhdg::internal
