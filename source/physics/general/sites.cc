#include <xhdg/expression/analysis.h>
#include <xhdg/physics/general/sites.h>

namespace xhdg::internal
{
  namespace
  {
    /// A formula that jumps and peaks wherever the data of any field on a boundary do.
    Expression
    profile_of(const GeneralTransport &physics, const int boundary, const int medium)
    {
      Expression sum = physics.book.carrier ? physics.book.carrier->profile(boundary, medium) : 0;
      for (const Model &model : physics.book.models)
        for_each_part(model.boundaries[boundary].profile(model.media[medium]),
                      [&](const Expression &part) {
                        if (depends_on(part, unknown_variables))
                          return true;
                        if (depends_on(part, ~time_variable))
                          sum = sum + part;
                        return false;
                      });
      return sum;
    }

    Place
    place_of_port(const Batch &batch, const int port)
    {
      Place place{Place::port, batch.slots[batch.piece_of(port)].medium, batch.face_of(port)};
      if (batch.is_below_interface(port))
        place = {Place::skin,
                 place.medium,
                 place.face,
                 -1,
                 batch.outer_medium(port),
                 batch.cut->cell.ports[port].shape.sides.coating};
      return place;
    }

    /// Sets the offsets on the upper periodic sides, and adds them to the traces.
    void
    add_offsets(const Model &model, const int field, const Batch &batch, BatchVector &y)
    {
      const auto solubility = [&](const int medium) {
        return model.media[medium].solubility.uniform_value();
      };
      for (int port = 0; port < batch.n_ports(); ++port)
        {
          const int axis = batch.face_of(port) / 2;
          if (model.mean_gradient[axis] == 0 || batch.face_of(port) % 2 == 0 ||
              batch.outer_medium(port) < 0)
            continue;
          const int column = (port * batch.element->n_fields + field) * batch.element->n_trace();
          for (int lane = 0; lane < batch.lanes(); ++lane)
            if (batch.box(lane).upper[axis] > model.box.upper[axis] - batch.size[axis] / 2)
              y.traces(lane, column) += y.offsets(lane, column) =
                model.mean_gradient[axis] * model.box.size(axis) *
                solubility(batch.outer_medium(port)) / solubility(0);
        }
    }
  } // namespace

  void
  for_each_volume_site(const Batch       &batch,
                       const int          lane,
                       const GridTable   &grid,
                       const SiteVisitor &visit)
  {
    if (!batch.cut && lane == all_lanes)
      {
        Site site(batch, grid);
        return visit(site,
                     {&grid == &batch.element->collocation ? Place::collocation : Place::volume,
                      batch.slots[0].medium});
      }
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        const Rule rule = batch.rule(piece);
        for (int first = 0; first < rule.size(); first += chunk_size)
          {
            Site site(batch, std::max(lane, 0), piece, rule.part(first, chunk_size),
                      &grid == &batch.element->fine);
            visit(site, {Place::volume, batch.slots[piece].medium});
          }
      }
  }

  void
  for_each_port_site(const Batch &batch, const int lane, const SiteVisitor &visit)
  {
    for (int port = 0; port < batch.n_ports(); ++port)
      {
        const int own  = std::max(lane, 0);
        Site      site = !batch.cut && lane == all_lanes ?
                           Site(batch, port) :
                           Site(batch, own, port, PortRule(batch, own, port));
        visit(site, place_of_port(batch, port));
      }
  }

  void
  for_each_skin_site(
    const GeneralTransport                                                       &physics,
    const Batch                                                                  &batch,
    const std::function<void(Site &, const Place &, const Skin &, const Rule &)> &visit)
  {
    for (const Skin &skin : batch.skins())
      {
        const Place place = place_of(batch, skin);
        const Rule  all   = skin_rule(physics, batch, skin);
        for (int first = 0; first < all.size(); first += chunk_size)
          {
            const Rule rule = all.part(first, chunk_size);
            Site       site(batch, skin, rule);
            visit(site, place, skin, rule);
          }
      }
  }

  void
  for_each_site(const GeneralTransport &physics,
                const Purpose           purpose,
                const Batch            &batch,
                const int               lane,
                const SiteVisitor      &visit)
  {
    for_each_volume_site(batch, lane, batch.element->volume, visit);
    if (purpose == Purpose::reduced_equations)
      for_each_volume_site(batch, lane, batch.element->collocation, visit);
    for_each_port_site(batch, lane, visit);
    for_each_skin_site(
      physics, batch,
      [&](Site &site, const Place &place, const Skin &, const Rule &) { visit(site, place); });
  }

  Place
  place_of(const Batch &batch, const Skin &skin)
  {
    return {Place::skin,
            batch.slots[skin.piece].medium,
            -1,
            skin.boundary,
            skin.other < 0 ? -1 : batch.slots[skin.other].medium,
            skin.coating,
            false,
            batch.moves(skin)};
  }

  Place
  place_of(const Batch &batch, const BoundaryPort &port)
  {
    return {Place::boundary_port, batch.slots[batch.piece_of(port.port)].medium,
            batch.face_of(port.port), port.boundary};
  }

  Rule
  skin_rule(const GeneralTransport &physics, const Batch &batch, const Skin &skin)
  {
    if (skin.other >= 0)
      return skin.rule;
    return physics.context.data_rules.skin_rule(
      batch, skin, physics.book.shape.boundaries[skin.boundary].value,
      profile_of(physics, skin.boundary, batch.slots[skin.piece].medium));
  }

  PortRule
  port_rule(const GeneralTransport &physics, const Batch &batch, const BoundaryPort &port)
  {
    return physics.context.data_rules.port_rule(
      batch, port.lane, port.port, physics.book.shape.boundaries[port.boundary].value,
      profile_of(physics, port.boundary, place_of(batch, port).medium));
  }

  BatchVector
  coefficients_of(const Batch &batch, const BatchState &state, const bool for_fluxes)
  {
    BatchVector y(batch);
    y.carrier = state.carrier;
    add(y.u, for_fluxes ? state.solved_u() : state.u);
    if (!state.expected.empty())
      add(y.expected, state.expected);
    if (!state.q.empty())
      add(y.q, state.q);
    if (!state.u_star.empty())
      add(y.star, state.u_star);
    return y;
  }

  BatchVector
  coefficients_of(const GeneralTransport &physics,
                  const Batch            &batch,
                  const Solution         &solution,
                  const bool              for_fluxes)
  {
    BatchVector y = coefficients_of(batch, solution.states[batch.number], for_fluxes);
    Matrix      traces;
    solution.skeleton->gather(batch.number, solution.traces, traces);
    if (!traces.empty())
      add(y.traces, traces);
    for (int field = 0; field < physics.context.element.n_scalars; ++field)
      add_offsets(physics.model_of(field), field, batch, y);
    return y;
  }

  std::vector<double>
  trace_residuals(const GeneralTransport    &physics,
                  const Solution            &solution,
                  const std::vector<double> &marks)
  {
    const Skeleton     &skeleton = *solution.skeleton;
    std::vector<double> residuals(skeleton.size());
    physics.context.comm.together([&] {
      for (const Batch &batch : skeleton.batches)
        {
          const std::vector<Link> &links = skeleton.links[batch.number];
          if (std::none_of(links.begin(), links.end(),
                           [&](const Link &link) { return marks[link.block] > 0; }))
            continue;
          const BatchVector y = coefficients_of(physics, batch, solution, true);
          BatchVector       moments(batch);
          for_each_port_site(batch, all_lanes, [&](Site &site, const Place &place) {
            physics.book(Purpose::equations, place).integrate(site, y, physics.moment(), moments);
          });
          skeleton.scatter(batch.number, Matrix(moments.traces), residuals);
        }
    });
    skeleton.halo().compress(residuals, skeleton.block_size);
    skeleton.halo().update_ghosts(residuals, skeleton.block_size);
    return residuals;
  }

  Law::Values
  diffusivities(const GeneralTransport &physics,
                const Batch            &batch,
                const BatchState       &state,
                const int               lane,
                const int               piece)
  {
    Site site(batch, lane, piece, Rule{{batch.inner_point(piece)}, {1}, {}});
    return physics.book(Purpose::scales, {Place::volume, batch.slots[piece].medium})
      .evaluate(site, coefficients_of(batch, state), physics.moment());
  }

  std::vector<Interval>
  diffusivity_ranges(const GeneralTransport &physics, const Solution &solution)
  {
    const Communicator   &comm = physics.context.comm;
    std::vector<Interval> ranges(physics.context.n_fields, Interval::empty());
    comm.together([&] {
      for (const Batch &batch : solution.skeleton->batches)
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          {
            const Law::Values nu =
              diffusivities(physics, batch, solution.states[batch.number], 0, piece);
            for (std::size_t field = 0; field < ranges.size(); ++field)
              if (nu[field][0] != 0)
                ranges[field].include(nu[field][0]);
          }
    });
    for (Interval &range : ranges)
      range = {comm.min(range.lower), comm.max(range.upper)};
    return ranges;
  }

  Interval
  immobile_reaction_rates(const GeneralTransport &physics, const Solution &solution)
  {
    const std::vector<Model> &models = physics.book.models;
    std::vector<double>       rates(models.size());
    std::vector<double>       volumes(models.size());
    physics.context.comm.together([&] {
      for (const Batch &batch : solution.skeleton->batches)
        {
          Matrix figures;
          for (int field = 0; field < int(models.size()); ++field)
            for (int j = 0; j < batch.lanes() * batch.n_pieces(); ++j)
              if (models[field].media[batch.slots[batch.cut ? j : 0].medium].is_immobile)
                {
                  if (figures.empty())
                    figures = piece_integrals(physics, Purpose::figures, batch,
                                              coefficients_of(physics, batch, solution),
                                              batch.element->volume);
                  rates[field] +=
                    figures(field * VolumeFigure::count + VolumeFigure::reaction_rate, j);
                  volumes[field] += figures(field * VolumeFigure::count + VolumeFigure::weight, j);
                }
        }
    });
    physics.context.comm.sum(rates);
    physics.context.comm.sum(volumes);
    Interval range = Interval::empty();
    for (std::size_t field = 0; field < rates.size(); ++field)
      if (std::isnormal(rates[field]))
        range.include(rates[field] / volumes[field]);
    return range;
  }

  Matrix
  piece_integrals(const GeneralTransport &physics,
                  const Purpose           purpose,
                  const Batch            &batch,
                  const BatchVector      &y,
                  const GridTable        &grid)
  {
    Matrix sums;
    for_each_volume_site(batch, all_lanes, grid, [&](Site &site, const Place &place) {
      const Law::Values values = physics.book(purpose, place).evaluate(site, y, physics.moment());
      if (sums.empty())
        sums.reinit(int(values.size()), batch.lanes() * batch.n_pieces());
      for (int i = 0; i < sums.rows(); ++i)
        for (int lane = 0; lane < site.lanes; ++lane)
          sums(i, lane + site.piece) += site.integral(values[i], lane);
    });
    return sums;
  }

  BatchVector
  projection(const GeneralTransport &physics,
             const Purpose           purpose,
             const Batch            &batch,
             const BatchVector      &y,
             const bool              is_collocated)
  {
    BatchVector result(batch);
    for_each_volume_site(
      batch, all_lanes, is_collocated ? batch.element->collocation : batch.element->volume,
      [&](Site &site, const Place &place) {
        for (double &weight : site.weights)
          weight /= batch.slots[site.piece].volume;
        physics.book(purpose, place).integrate(site, y, physics.moment(), result);
      });
    return result;
  }
} // namespace xhdg::internal
