#include <xhdg/fe/point_values.h>
#include <xhdg/hdg/evaluation.h>

namespace xhdg::internal
{
  namespace
  {

    /// A point typed to eight digits is still on the boundary that it was meant for.
    constexpr double relative_reach = 1e-8;

    /// Pieces that are equally near to within this share of the box both count.
    constexpr double relative_tie = 1e-11;

    /// A piece within reach of a point.
    struct Find
    {
      std::size_t point;
      /// Relative to the box.
      double distance;
      double volume;
      double u;
    };

    /// The point of a piece that is nearest to x, if that is within reach. Both are in unit
    /// coordinates.
    std::optional<Vec>
    reached_point(const Batch &batch, const int piece, const Vec &x, const double reach)
    {

      std::optional<Vec> nearest;
      double             least = reach;
      for (const Sector &sector : batch.sectors(piece))
        if (const double distance = sector.distance(x, least); distance <= least)
          {
            least   = distance;
            nearest = sector.clamped(x);
          }
      return nearest;
    }

    std::vector<Find>
    find_pieces(const Box              &domain,
                const Solution         &solution,
                const std::vector<Vec> &points,
                const int               field)
    {
      const Vec         margin = scaled(domain.sizes(), relative_reach);
      std::vector<Find> finds;
      const auto        add_cell = [&](const std::size_t b, const int lane, const std::size_t i) {
        const Batch &batch = solution.skeleton->batches[b];
        const Box    box   = batch.box(lane);
        if (!box.widened(margin).contains(points[i]))
          return;
        const double reach = 2 * std::max(margin[0] / box.size(0), margin[1] / box.size(1));
        for (int piece = 0; piece < int(batch.slots.size()); ++piece)
          if (const std::optional<Vec> x =
                reached_point(batch, piece, box.unit_coordinates(points[i]), reach))
            finds.push_back(
                     {i,
               norm(difference(domain.unit_coordinates(box.at(*x)),
                                      domain.unit_coordinates(points[i]))),
               batch.slots[piece].volume,
               PointValues(batch, solution.states[b].u, {}, lane, piece, {*x}, field).u[0]});
      };

      for (std::size_t b = 0; b < solution.states.size(); ++b)
        {
          const Box all = solution.skeleton->batches[b].bounding_box().widened(margin);
          for (std::size_t i = 0; i < points.size(); ++i)
            for (int lane = 0;
                 lane < solution.skeleton->batches[b].lanes() && all.contains(points[i]); ++lane)
              add_cell(b, lane, i);
        }
      return finds;
    }
  } // namespace

  std::vector<std::optional<double>>
  point_values(const Context          &context,
               const Solution         &solution,
               const std::vector<Vec> &points,
               const int               field)
  {
    if (points.empty())
      return {};
    std::vector<Find> finds;
    context.comm.together(
      [&] { finds = find_pieces(context.layout.box, solution, points, field); });

    std::vector<double> nearness(points.size(), -1);
    for (const Find &find : finds)
      nearness[find.point] = std::max(nearness[find.point], -find.distance);
    context.comm.max(nearness);

    std::vector<double> sums(2 * points.size());
    for (const Find &find : finds)
      if (find.distance <= relative_tie - nearness[find.point])
        {
          sums[2 * find.point] += find.volume * find.u;
          sums[2 * find.point + 1] += find.volume;
        }
    context.comm.sum(sums);

    std::vector<std::optional<double>> values(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      if (sums[2 * i + 1] > 0)
        values[i] = sums[2 * i] / sums[2 * i + 1];
    return values;
  }
} // namespace xhdg::internal
