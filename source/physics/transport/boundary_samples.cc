#include <xhdg/physics/transport/load.h>
#include <xhdg/physics/transport/measure.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// A piece thinner than this share of its cell is a sliver.
    constexpr double sliver_thickness = 1e-3;

    /// On a port whose value is not fixed, the flux is the one that the condition prescribes.
    SurfaceValues
    boundary_port_values(const Model        &model,
                         const Solution     &solution,
                         const Matrix       &traces,
                         const BoundaryPort &port,
                         const PortRule     &rule)
    {
      const Batch  &batch = solution.skeleton->batches[port.batch];
      SurfaceValues values =
        port_values(model, batch, solution.states[port.batch], traces, port.lane, port.port, rule);
      const BoundaryCondition &condition = model.boundaries[port.boundary];
      if (condition.fixes_value())
        return values;
      const Medium             &medium = model.media[batch.slots[batch.piece_of(port.port)].medium];
      const std::vector<double> slope  = condition.slope(rule.points, medium);
      values.flux                      = condition.datum(rule.points, medium);
      for (std::size_t i = 0; i < slope.size(); ++i)
        values.flux[i] += slope[i] * values.trace[i];
      return values;
    }
  } // namespace

  std::vector<std::pair<int, int>>
  sliver_ports(const Model &model, const Skeleton &skeleton, const int field)
  {
    std::vector<std::pair<int, int>> ports;
    for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
      {
        const Batch &batch = skeleton.batches[b];
        for (int port = 0; batch.cut && port < batch.n_ports(); ++port)
          {
            const std::vector<Skin> &skins = batch.skins();
            const auto skin = std::find_if(skins.begin(), skins.end(), [&](const Skin &s) {
              return s.piece == batch.piece_of(port) && s.other < 0 &&
                     model.boundaries[s.boundary].fixes_value() && s.rule.size() > 0 &&
                     batch.slots[s.piece].volume <
                       sliver_thickness * s.rule.measure() * batch.width_along(s.rule.normals[0]);
            });
            if (skin != skins.end() && !model.media[batch.slots[skin->piece].medium].is_immobile &&
                batch.cut->cell.ports[port].outer_medium() >= 0)
              ports.emplace_back(skeleton.link(b, 0, port, field).block, skin->boundary);
          }
      }
    return ports;
  }

  void
  for_each_boundary_sample(const Transport                                   &transport,
                           const Solution                                    &solution,
                           const std::function<void(const BoundarySample &)> &visit,
                           const WithValues                                   with_values)
  {
    const Skeleton &skeleton = *solution.skeleton;
    transport.context.comm.together([&] {
      for (const Batch &batch : skeleton.batches)
        for (const Skin &skin : batch.skins())
          if (skin.other < 0 && skin.rule.size() > 0)
            {
              const Rule rule = skin_rule(transport, batch, skin);
              visit({skin.boundary, batch, 0, skin.piece, rule,
                     with_values == WithValues::no ?
                       SurfaceValues() :
                       std::move(skin_values(transport.model, batch, solution.states[batch.number],
                                             skin, rule)[0]),
                     &skin});
            }

      Matrix traces;
      int    gathered = -1;
      for (const BoundaryPort &port : skeleton.boundary_ports)
        {
          if (std::exchange(gathered, port.batch) != port.batch)
            skeleton.gather(port.batch, solution.traces, traces);
          const Batch   &batch = skeleton.batches[port.batch];
          const PortRule rule  = transport.model.boundaries[port.boundary].fixes_value() ?
                                   PortRule(batch, port.lane, port.port) :
                                   port_rule(transport, batch, port);
          visit({port.boundary, batch, port.lane, batch.piece_of(port.port), rule.rule,
                 with_values == WithValues::no ?
                   SurfaceValues() :
                   boundary_port_values(transport.model, solution, traces, port, rule)});
        }
    });
  }

  std::vector<double>
  sliver_corrections(const Transport &transport, const Solution &solution)
  {
    const Skeleton                        &skeleton = *solution.skeleton;
    std::vector<double>                    corrections(transport.model.boundaries.size());
    const std::vector<std::pair<int, int>> ports = sliver_ports(transport.model, skeleton, 0);
    if (!transport.context.comm.any(!ports.empty()))
      return corrections;

    const auto share = [&](std::vector<double> &values) {
      skeleton.halo().compress(values, 1);
      skeleton.halo().update_ghosts(values, 1);
    };
    std::vector<double> n_slivers(skeleton.halo().n_local());
    for (const auto &[block, boundary] : ports)
      ++n_slivers[block];
    share(n_slivers);

    // What the fluxes of all cells at such a face fail to cancel by.
    std::vector<double> misses(n_slivers.size());
    transport.context.comm.together([&] {
      Matrix traces;
      for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
        for (int i = 0; i < int(skeleton.links[b].size()); ++i)
          {
            const int block = skeleton.links[b][i].block;
            if (skeleton.is_fixed(block) || n_slivers[block] == 0)
              continue;
            const Batch &batch      = skeleton.batches[b];
            const auto [lane, port] = std::div(i, batch.n_ports());
            const PortRule rule(batch, lane, port);
            skeleton.gather(b, solution.traces, traces);
            misses[block] += rule.rule.integral(
              port_values(transport.model, batch, solution.states[b], traces, lane, port, rule)
                .flux);
            if (batch.is_below_interface(port))
              misses[block] -= rule.rule.integral(
                port_closure(transport.model, batch, port, rule, WithData::yes).flux_jump);
          }
    });
    share(misses);
    for (const auto &[block, boundary] : ports)
      corrections[boundary] += misses[block] / n_slivers[block];
    return corrections;
  }
} // namespace xhdg::internal
