#include <xhdg/physics/general/first_guess.h>
#include <xhdg/physics/general/sites.h>

#include <numeric>

namespace xhdg::internal
{
  void
  fit_traces_and_flux(const GeneralTransport &physics, Solution &solution)
  {
    const Skeleton &skeleton  = *solution.skeleton;
    const int       m         = skeleton.block_size;
    const auto      one_sided = [&](const Batch &batch, Scratch      &/*scratch*/) {
      BatchState &state = solution.states[batch.number];
      state.q           = {};
      state.extra.reset();
      state.unmoved       = {};
      const BatchVector y = coefficients_of(batch, state);
      state.q             = Matrix(projection(physics, Purpose::flux, batch, y).q);
      BatchVector         means(batch);
      std::vector<double> values;
      for_each_port_site(batch, all_lanes, [&](Site &site, const Place      &/*place*/) {
        const double area = std::accumulate(site.weights.begin(), site.weights.end(), 0.);
        for (double &weight : site.weights)
          weight /= area;
        for (int field = 0; field < skeleton.n_fields; ++field)
          {
            site.evaluate({Quantity::value, field}, y, values);
            site.integrate({Quantity::trace, field}, values, means);
          }
      });
      return means;
    };

    std::vector<double> sums(skeleton.size());
    std::vector<double> counts(sums.size() / m);
    cell_loop(physics.context.comm, skeleton.batches, one_sided,
              [&](const Batch &batch, const BatchVector &means) {
                for (std::size_t i = 0; i < skeleton.links[batch.number].size(); ++i)
                  // The coarse side of a hanging face stands for both.
                  if (const Link &link = skeleton.links[batch.number][i];
                      link.transfer < 0 &&
                      !physics.context.fields[i % skeleton.n_fields].is_absent_at(
                        batch, int(i / skeleton.n_fields) % batch.n_ports()))
                    {
                      const auto [lane, block] = std::div(int(i), batch.n_blocks());
                      ++counts[link.block];
                      for (int j = 0; j < m; ++j)
                        sums[std::size_t(link.block) * m + j] += means.traces(lane, block * m + j);
                    }
              });
    for (const auto &[values, width] : {std::pair(&sums, m), std::pair(&counts, 1)})
      {
        skeleton.halo().compress(*values, width);
        skeleton.halo().update_ghosts(*values, width);
      }
    for (std::size_t i = 0; i < sums.size(); ++i)
      solution.traces[i] = sums[i] / std::max(counts[i / m], 1.);
  }

  double
  level_of_data(const Model &model, const Context &context, const Skeleton &skeleton)
  {
    Interval   values = Interval::empty();
    const auto sample = [&](const Batch &batch, const int lane, const int piece, const int boundary,
                            const Rule &rule) {
      const BoundaryCondition &condition = model.boundaries[boundary];
      const Medium            &medium    = model.media[batch.slots[piece].medium];
      if (rule.size() > 0 && !condition.value.has_unknowns() &&
          (condition.fixes_value() || condition.condition == Condition::robin))
        values.include((condition.is_exact ? medium.exact_solution : condition.value)(
          Points(model.dim, batch.box(lane), {rule.points[0]}, {rule.normals[0]}))[0]);
    };
    context.comm.together([&] {
      for (const BoundaryPort &port : skeleton.boundary_ports)
        {
          const Batch &batch = skeleton.batches[port.batch];
          sample(batch, port.lane, batch.piece_of(port.port), port.boundary,
                 PortRule(batch, port.lane, port.port).rule);
        }
      for (const Batch &batch : skeleton.batches)
        for (const Skin &skin : batch.skins())
          if (skin.other < 0)
            sample(batch, 0, skin.piece, skin.boundary, skin.rule);
    });
    values = {context.comm.min(values.lower), context.comm.max(values.upper)};
    return values.lower <= values.upper ? values.lower + values.width() / 2 : 0;
  }
} // namespace xhdg::internal
