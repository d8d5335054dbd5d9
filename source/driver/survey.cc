#include <xhdg/driver/survey.h>
#include <xhdg/fe/parts.h>

#include <numeric>
#include <set>

namespace xhdg::internal
{
  DomainFigures
  survey_domain(const Context &context, const Skeleton &skeleton)
  {
    const Layout &layout = context.layout;
    DomainFigures figures;
    for (const Batch &batch : skeleton.batches)
      for (const Skin &skin : batch.skins())
        figures.area += skin.other < 0 ? skin.rule.measure() : 0;
    // A batch, a lane, a piece and a side of the box that it reaches.
    std::set<std::tuple<std::size_t, int, int, int>> contacts;
    for (const BoundaryPort &port : skeleton.boundary_ports)
      {
        const Batch &batch = skeleton.batches[port.batch];
        const int    face  = batch.face_of(port.port);
        if (layout.is_on_level_set(port.boundary))
          figures.area += PortRule(batch, port.lane, port.port).rule.measure();
        if (std::abs(layout.box.unit_coordinates(batch.box(port.lane).face(face).lower)[face / 2] -
                     face % 2) < context.geometry.unit_tolerance(layout.box))
          contacts.emplace(port.batch, port.lane, batch.piece_of(port.port), face);
      }
    figures.area = context.comm.sum(figures.area);

    // The velocity has no traces in materials, which then count as no part.
    const Unknown  &field = context.fields[0];
    Parts::Criteria criteria{std::vector<bool>(layout.n_media(), true), HUGE_VAL,
                             std::vector<bool>(layout.n_media()),
                             std::vector<bool>(layout.n_boundaries)};
    for (std::size_t medium = 0; medium < field.is_absent_in.size(); ++medium)
      criteria.includes[medium] = !field.is_absent_in[medium];
    const Parts               parts(context.comm, skeleton, criteria);
    const std::vector<double> volumes =
      parts.sum([](const Parts::Member &m) { return m.slot->volume; });
    figures.parts  = parts.size();
    figures.volume = std::accumulate(volumes.begin(), volumes.end(), 0.);
    for (const double volume : volumes)
      figures.largest_share = std::max(figures.largest_share, volume / figures.volume);
    for (int d = 0; d < layout.dim; ++d)
      {
        const auto reaching = [&](const int side) {
          return parts.sum([&](const Parts::Member &m) {
            return double(contacts.count({m.batch, m.lane, m.piece, side}));
          });
        };
        const std::array<std::vector<double>, 2> counts = {reaching(2 * d), reaching(2 * d + 1)};
        for (std::size_t part = 0; part < volumes.size(); ++part)
          figures.percolating_share[d] +=
            counts[0][part] > 0 && counts[1][part] > 0 ? volumes[part] / figures.volume : 0;
      }
    return figures;
  }
} // namespace xhdg::internal
