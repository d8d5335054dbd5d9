#include <xhdg/hdg/evaluation.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/transport/balance.h>
#include <xhdg/physics/transport/measure.h>

namespace xhdg::internal
{
  // The members of GeneralTransport that measure a solution.

  namespace
  {
    /// With the hundredth of Balance::add_floor(), a miss of 1e-10 of the turnover, which the
    /// default tolerance of Newton's method allows, is a balance of 1e-6, from which the run warns.
    constexpr double turnover_share = 0.01;

    using Visit =
      std::function<void(int field, const BoundarySample &sample, const Law::Values &figures)>;

    const std::vector<double> &
    figure_of(const Law::Values &figures, const int field, const int which)
    {
      return figures[field * SurfaceFigure::count + which];
    }

    /// Visits each field on this rank's share of all boundaries. The rules are weighted.
    void
    for_each_boundary(const GeneralTransport &physics, const Solution &solution, const Visit &visit)
    {
      const auto sample = [&](const Batch &batch, const BatchVector &y, Site &site,
                              const Place &place, Rule rule, const Skin *const skin) {
        const Law::Values figures =
          physics.book(Purpose::figures, place).evaluate(site, y, physics.moment());
        for (int i = 0; i < rule.size(); ++i)
          rule.weights[i] *= figures[SurfaceFigure::weight][i];
        for (int field = 0; field < physics.context.element.n_scalars; ++field)
          visit(field,
                {place.boundary,
                 batch,
                 site.first_lane,
                 site.piece,
                 rule,
                 {figure_of(figures, field, SurfaceFigure::u),
                  figure_of(figures, field, SurfaceFigure::trace),
                  figure_of(figures, field, SurfaceFigure::flux)},
                 skin},
                figures);
      };
      const Skeleton &skeleton = *solution.skeleton;
      physics.context.comm.together([&] {
        auto port = skeleton.boundary_ports.begin();
        for (const Batch &batch : skeleton.batches)
          {
            const auto is_next = [&] {
              return port != skeleton.boundary_ports.end() && port->batch == int(batch.number);
            };
            if (!batch.cut && !is_next())
              continue;
            const BatchVector y = coefficients_of(physics, batch, solution, true);
            for_each_skin_site(
              physics, batch,
              [&](Site &site, const Place &place, const Skin &skin, const Rule &rule) {
                if (skin.other < 0)
                  sample(batch, y, site, place, rule, &skin);
              });
            for (; is_next(); ++port)
              {
                const PortRule rule = port_rule(physics, batch, *port);
                Site           site(batch, port->lane, port->port, rule);
                sample(batch, y, site, place_of(batch, *port), rule.rule, nullptr);
              }
          }
      });
    }

    /// What one rank adds up for one field.
    struct Tally
    {
      explicit Tally(const Model &model)
        : volumes(model.n_materials())
        , integrals(volumes)
        , areas(model.boundaries.size())
        , fluxes(areas)
        , traces(areas)
      {
      }

      Balance             balance;
      std::vector<double> volumes;
      std::vector<double> integrals;
      std::vector<double> areas;
      std::vector<double> fluxes;
      std::vector<double> traces;
      std::vector<double> mean_flux = std::vector<double>(3);
      /// In the order of Errors.
      std::vector<double> errors = std::vector<double>(4);
    };

    /// For each field, SurfaceFigure::loss on all surfaces of a batch.
    std::vector<double>
    losses_of(const GeneralTransport &physics, const Batch &batch, const BatchVector &y)
    {
      std::vector<double> losses(physics.context.element.n_scalars);
      const auto          add_site = [&](Site &site, const Place &place) {
        Law::Values figures =
          physics.book(Purpose::figures, place).evaluate(site, y, physics.moment());
        for (std::size_t field = 0; field < losses.size(); ++field)
          {
            std::vector<double> &loss = figures[field * SurfaceFigure::count + SurfaceFigure::loss];
            std::transform(loss.begin(), loss.end(), figures[SurfaceFigure::weight].begin(),
                                    loss.begin(), std::multiplies<>());
            for (int lane = 0; lane < site.lanes; ++lane)
              losses[field] += site.integral(loss, lane);
          }
      };
      if (std::none_of(
            physics.book.models.begin(), physics.book.models.end(), [&](const Model &model) {
              return model.form == Form::advective || model.mean_gradient != Vec{} ||
                     (batch.cut && model.has_manufactured_jumps) || batch.has_moving_skin();
            }))
        return losses;
      for_each_port_site(batch, all_lanes, add_site);
      for_each_skin_site(
        physics, batch,
        [&](Site &site, const Place &place, const Skin &, const Rule &) { add_site(site, place); });
      return losses;
    }

    struct BatchFigures
    {
      /// Of u as it is, and as the equations have it.
      Matrix              bounded;
      Matrix              solved;
      Matrix              errors;
      std::vector<double> losses;
    };

    BatchFigures
    figures_of(const GeneralTransport &physics, const Solution &solution, const Batch &batch)
    {
      const BatchState &state = solution.states[batch.number];
      BatchVector       y     = coefficients_of(physics, batch, solution, true);
      if (!solution.rate.empty())
        add(y.given, solution.rate[batch.number]);
      BatchFigures result{
        {},
        piece_integrals(physics, Purpose::figures, batch, y, batch.element->volume),
        {},
        losses_of(physics, batch, y)};
      const BatchVector bounded = coefficients_of(batch, state);
      result.bounded            = state.unmoved.empty() ? result.solved :
                                                          piece_integrals(physics, Purpose::figures, batch,
                                                                          bounded, batch.element->volume);
      if (std::any_of(physics.book.models.begin(), physics.book.models.end(),
                      std::mem_fn(&Model::has_exact_solution)))
        result.errors =
          piece_integrals(physics, Purpose::errors, batch, bounded, batch.element->fine);
      return result;
    }

    void
    add_volumes(const GeneralTransport &physics,
                const Solution         &solution,
                std::vector<Tally>     &tallies)
    {
      std::vector<bool> has_errors(tallies.size());
      for (std::size_t field = 0; field < tallies.size(); ++field)
        has_errors[field] = physics.book.has_exact_solution(int(field));
      const auto add_batch = [&](const Batch &batch, const BatchFigures &figures) {
        const Matrix &sources =
          std::any_cast<const Kept &>(solution.states[batch.number].extra).sources;
        for (int field = 0, first_error = 0; field < int(tallies.size());
             first_error += has_errors[field++] ? 4 : 0)
          {
            Tally    &tally = tallies[field];
            const int first = field * VolumeFigure::count;
            tally.balance.add(Balance::reaction, figures.losses[field]);
            for (int column = 0; column < figures.solved.columns(); ++column)
              {
                const Batch::Slot &slot     = batch.slots[batch.cut ? column : 0];
                const int          material = physics.context.layout.material_of[slot.medium];
                const auto         solved   = [&](const int which) {
                  return figures.solved(first + which, column);
                };
                tally.volumes[material] += solved(VolumeFigure::weight);
                tally.integrals[material] += figures.bounded(first + VolumeFigure::u, column);
                tally.balance.add(Balance::source,
                                  -sources(batch.cut ? 0 : column, slot.u_of(field)));
                tally.balance.add(Balance::storage, solved(VolumeFigure::storage));
                tally.balance.add(Balance::reaction,
                                  solved(VolumeFigure::sink) + solved(VolumeFigure::advection));
                tally.balance.add_floor(solution.shift * solved(VolumeFigure::stored));
                // At an equilibrium the terms of the sink cancel at every point, as far as Newton's
                // method has converged.
                if (const double turnover = solved(VolumeFigure::turnover); std::isfinite(turnover))
                  tally.balance.add_floor(turnover_share * turnover);
                for (int d = 0; d < 3; ++d)
                  tally.mean_flux[d] += solved(VolumeFigure::flux + d);
                for (int k = 0; k < 4 && has_errors[field]; ++k)
                  tally.errors[k] += figures.errors(first_error + k, column);
              }
          }
      };
      cell_loop(
        physics.context.comm, solution.skeleton->batches,
        [&](const Batch &batch, Scratch & /*scratch*/) {
          return figures_of(physics, solution, batch);
        },
        add_batch);
    }

    void
    add_boundaries(const GeneralTransport &physics,
                   const Solution         &solution,
                   std::vector<Tally>     &tallies)
    {
      const std::vector<Interval> nu = diffusivity_ranges(physics, solution);
      for_each_boundary(
        physics, solution,
        [&](const int field, const BoundarySample &sample, const Law::Values &figures) {
          Tally       &tally = tallies[field];
          const double flux  = sample.rule.integral(sample.values.flux);
          const double trace = sample.rule.integral(sample.values.trace);
          tally.areas[sample.boundary] += sample.rule.measure();
          tally.fluxes[sample.boundary] += flux;
          tally.traces[sample.boundary] += trace;
          tally.balance.add(Balance::flux, flux);
          tally.balance.add(Balance::reaction, sample.rule.integral(figure_of(
                                                 figures, field, SurfaceFigure::through)));
          tally.balance.add_floor(std::min(figure_of(figures, field, SurfaceFigure::diffusivity)[0],
                                           Balance::allowed_contrast * nu[field].lower) *
                                  trace / norm(physics.context.layout.box.sizes()));
        });
    }

    /// See sliver_corrections(). What the fluxes at a face fail to cancel by is the residual of its
    /// trace.
    void
    correct_slivers(const GeneralTransport &physics,
                    const Solution         &solution,
                    const int               field,
                    Tally                  &tally)
    {
      const Skeleton                        &skeleton = *solution.skeleton;
      const std::vector<std::pair<int, int>> ports =
        sliver_ports(physics.model_of(field), skeleton, field);
      if (!physics.context.comm.any(!ports.empty()))
        return;
      std::vector<double> n_slivers(skeleton.size() / skeleton.block_size);
      for (const auto &[block, boundary] : ports)
        ++n_slivers[block];
      skeleton.halo().compress(n_slivers, 1);
      skeleton.halo().update_ghosts(n_slivers, 1);
      const std::vector<double> residual = trace_residuals(physics, solution, n_slivers);
      for (const auto &[block, boundary] : ports)
        {
          const double correction =
            -residual[std::size_t(block) * skeleton.block_size] / n_slivers[block];
          tally.fluxes[boundary] += correction;
          tally.balance.add(Balance::flux, correction, 0);
        }
    }

    Results
    results_of(const GeneralTransport &physics,
               const Solution         &solution,
               const int               field,
               Tally                  &tally)
    {
      const Context &context = physics.context;
      const Model   &model   = physics.model_of(field);
      for (std::vector<double> *const sums :
           {&tally.volumes, &tally.integrals, &tally.areas, &tally.fluxes, &tally.traces,
            &tally.mean_flux, &tally.errors})
        context.comm.sum(*sums);

      Results results = run_figures(context, solution);
      for (int id = 0; id < model.n_materials(); ++id)
        {
          results.volume += tally.volumes[id];
          results.integral += tally.integrals[id];
          if (id > 0)
            results.materials.push_back(
              {model.media[id].name, tally.volumes[id], tally.integrals[id]});
        }
      for (int id = 0; id < model.n_boundaries; ++id)
        if (const double area = tally.areas[id]; model.is_boundary(id))
          results.boundaries.push_back(
            {model.boundaries[id].name, area, tally.fluxes[id],
             area > 0 ? std::optional(tally.traces[id] / area) : std::nullopt});

      double mean_weight = 0;
      Program({model.weight}).evaluate(model.box.center(), &mean_weight);
      results.mean_flux = scaled({tally.mean_flux[0], tally.mean_flux[1], tally.mean_flux[2]},
                                 1 / (mean_weight * model.box.measure()));

      results.balance      = tally.balance.relative_miss(context.comm);
      const Interval range = extrema(context, solution, field);
      results.min          = range.lower;
      results.max          = range.upper;
      if (const std::vector<double> &squares = tally.errors; physics.book.has_exact_solution(field))
        results.errors = {std::sqrt(squares[0]), std::sqrt(squares[1]), std::sqrt(squares[2]),
                          std::sqrt(squares[3])};
      return results;
    }

    OutputRows
    traces_and_fluxes(const Law::Values &figures)
    {
      OutputRows rows;
      for (int field = 0; field < int(figures.size()) / SurfaceFigure::count; ++field)
        rows.insert(rows.end(), {figure_of(figures, field, SurfaceFigure::trace),
                                 figure_of(figures, field, SurfaceFigure::flux)});
      return rows;
    }
  } // namespace

  std::vector<Results>
  GeneralTransport::figures(const Solution &solution) const
  {
    if (book.models.empty())
      return {};
    std::vector<Tally> tallies(book.models.begin(), book.models.end());
    add_volumes(*this, solution, tallies);
    add_boundaries(*this, solution, tallies);
    std::vector<Results> results;
    for (int field = 0; field < context.element.n_scalars; ++field)
      {
        correct_slivers(*this, solution, field, tallies[field]);
        results.push_back(results_of(*this, solution, field, tallies[field]));
      }
    return results;
  }

  void
  GeneralTransport::sample_boundaries(
    const Solution                                    &solution,
    const int                                          field,
    const std::function<void(const BoundarySample &)> &visit) const
  {
    for_each_boundary(
      *this, solution,
      [&](const int each, const BoundarySample &sample, const Law::Values & /*figures*/) {
        if (each == field)
          visit(sample);
      });
  }

  OutputRows
  GeneralTransport::skin_output(const Batch      &batch,
                                const BatchState &state,
                                const Skin       &skin,
                                const Rule       &rule) const
  {
    Site site(batch, skin, rule);
    return traces_and_fluxes(book(Purpose::figures, place_of(batch, skin))
                               .evaluate(site, coefficients_of(batch, state, true), moment()));
  }

  OutputRows
  GeneralTransport::port_output(const Batch        &batch,
                                const BatchState   &state,
                                const Matrix       &traces,
                                const BoundaryPort &port,
                                const PortRule     &rule) const
  {
    Site              site(batch, port.lane, port.port, rule);
    const BatchVector y = coefficients_of(batch, state, true);
    add(y.traces, traces);
    return traces_and_fluxes(
      book(Purpose::figures, place_of(batch, port)).evaluate(site, y, moment()));
  }
} // namespace xhdg::internal
