#include <xhdg/physics/flow/wetted_surfaces.h>
#include <xhdg/physics/general/sites.h>

namespace xhdg::internal
{
  void
  for_each_wetted_surface(const Incompressible                             &flow,
                          const Skeleton                                   &skeleton,
                          const std::function<void(const WettedSurface &)> &visit)
  {
    const Layout &layout = flow.context.layout;
    const auto    is_wet = [&](const Batch &batch, const int piece) {
      return !flow.fluid->is_solid(batch.slots[piece].medium);
    };
    const auto number_of = [&](const int medium) {
      return layout.n_boundaries + layout.material_of[medium] - 1;
    };

    const auto visit_skin = [&](const Batch &batch, const Skin &skin) {
      const bool is_first_wet = is_wet(batch, skin.piece);
      if (is_first_wet == (skin.other >= 0 && is_wet(batch, skin.other)))
        return;
      const Rule rule = skin_rule(flow, batch, skin);
      visit({skin.other < 0 ? skin.boundary :
                              number_of(batch.slots[is_first_wet ? skin.other : skin.piece].medium),
             batch, 0, is_first_wet ? skin.piece : skin.other, rule, place_of(batch, skin),
             [&] { return Site(batch, skin, rule); }});
    };
    const auto visit_port = [&](const Batch &batch, const BoundaryPort &port, const PortRule &rule,
                                const Place &place) {
      visit({port.boundary, batch, port.lane, batch.piece_of(port.port), rule.rule, place,
             [&] { return Site(batch, port.lane, port.port, rule); }});
    };

    flow.context.comm.together([&] {
      auto next = skeleton.boundary_ports.begin();
      for (const Batch &batch : skeleton.batches)
        {
          for (const Skin &skin : batch.skins())
            visit_skin(batch, skin);
          for (int port = 0; port < batch.n_ports() && batch.cut; ++port)
            if (batch.is_on_interface(port) && is_wet(batch, batch.piece_of(port)) &&
                flow.fluid->is_solid(batch.outer_medium(port)))
              visit_port(
                batch, {int(batch.number), 0, port, number_of(batch.outer_medium(port))},
                PortRule(batch, 0, port),
                {Place::port, batch.slots[batch.piece_of(port)].medium, batch.face_of(port)});
          for (; next != skeleton.boundary_ports.end() && next->batch == int(batch.number); ++next)
            if (is_wet(batch, batch.piece_of(next->port)))
              visit_port(batch, *next, port_rule(flow, batch, *next), place_of(batch, *next));
        }
    });
  }
} // namespace xhdg::internal
