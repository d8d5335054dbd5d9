#include <xhdg/local/cell_operations.h>
#include <xhdg/results/measure.h>

namespace xhdg::internal
{
  namespace
  {
    Box
    bounding_box(const Batch &batch)
    {
      Box all = batch.box(0);
      for (int lane = 1; lane < batch.lanes(); ++lane)
        for (int d = 0; d < 3; ++d)
          {
            all.lower[d] = std::min(all.lower[d], batch.box(lane).lower[d]);
            all.upper[d] = std::max(all.upper[d], batch.box(lane).upper[d]);
          }
      return all;
    }

    /// The point of a piece that is nearest to x, if that is within reach. Both are in unit
    /// coordinates.
    std::optional<Vec>
    reached_point(const Batch &batch, const int piece, const Vec &x, const double reach)
    {
      if (!batch.cut)
        return x;
      std::optional<Vec> nearest;
      double             least = reach;
      for (const Sector &sector : batch.cut->cell.pieces[piece].sectors)
        if (const double distance = sector.distance(x, least); distance <= least)
          {
            least   = distance;
            nearest = sector.clamped(x);
          }
      return nearest;
    }
  } // namespace

  std::vector<std::optional<double>>
  point_values(const Context &context, const Solution &solution, const std::vector<Vec> &points)
  {
    if (points.empty())
      return {};
    // A point typed to eight digits is still on the boundary that it was meant for.
    const Vec           margin = scaled(context.model.box.sizes(), 1e-8);
    std::vector<double> sums(2 * points.size());
    const auto          add_cell = [&](const std::size_t b, const int lane, const std::size_t i) {
      const Batch &batch = solution.skeleton->batches[b];
      const Box    box   = batch.box(lane);
      if (!box.widened(margin).contains(points[i]))
        return;
      for (int piece = 0; piece < int(batch.slots.size()); ++piece)
        if (const std::optional<Vec> x = reached_point(
                       batch, piece, box.unit_coordinates(points[i]), 2 * margin[0] / box.size(0)))
          {
            sums[2 * i] += batch.slots[piece].volume *
                           PointValues(batch, solution.states[b], lane, piece, {*x}).u[0];
            sums[2 * i + 1] += batch.slots[piece].volume;
          }
    };
    context.comm.together([&] {
      for (std::size_t b = 0; b < solution.states.size(); ++b)
        {
          const Box all = bounding_box(solution.skeleton->batches[b]).widened(margin);
          for (std::size_t i = 0; i < points.size(); ++i)
            for (int lane = 0;
                 lane < solution.skeleton->batches[b].lanes() && all.contains(points[i]); ++lane)
              add_cell(b, lane, i);
        }
    });
    context.comm.sum(sums);

    std::vector<std::optional<double>> values(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      if (sums[2 * i + 1] > 0)
        values[i] = sums[2 * i] / sums[2 * i + 1];
    return values;
  }
} // namespace xhdg::internal
