#include <xhdg/internal/geometry/implicit/implicit_surface.h>
#include <xhdg/internal/geometry/implicit/reduction.h>

#include <cassert>
#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// However flat a surface is, roots further apart than this are distinct.
    constexpr double greatest_blur = 1e-6;

    /// A box this small, relative to the cell, is not split for a better direction.
    constexpr double negligible_measure = 1e-13;

    constexpr int max_splits = 3000;

    /// A surface that is monotone along an axis, with its restrictions to the two ends of the box.
    /// Their signs tell whether a line along the axis meets it.
    class Graph
    {
    public:
      /// Adds to `base` the restrictions that change sign. For one that does not, adds its
      /// contact() if it has one.
      Graph(SurfacePointer               function,
            const Box                   &box,
            const int                    axis,
            std::vector<SurfacePointer> &base)
        : surface(std::move(function))
      {
        for (const int end : {0, 1})
          {
            const Box side = box.face(2 * axis + end);
            ends[end]      = restriction(surface, axis, side.lower[axis]);
            signs[end]     = searched_signs(*ends[end], side);
            if (signs[end] == Signs::both)
              base.push_back(ends[end]);
            else if (SurfacePointer touch = contact(ends[end], side))
              base.push_back(std::move(touch));
          }
      }

      bool
      crosses_line(const Vec &x) const
      {
        return sign(0, x) * sign(1, x) < 0;
      }

      SurfacePointer surface;

    private:
      int
      sign(const int end, const Vec &x) const
      {
        if (signs[end] == Signs::both)
          return ends[end]->at(x).value < 0 ? -1 : 1;
        return int(signs[end] == Signs::positive) - int(signs[end] == Signs::negative);
      }

      std::array<SurfacePointer, 2> ends;
      std::array<Signs, 2>          signs{};
    };

    struct Root
    {
      double position;
      /// The uncertainty of the position. Two roots that are closer than the sum of their
      /// uncertainties count as one.
      double         blur;
      SurfacePointer surface;

      Root(SurfacePointer function, Vec x, const int axis, const double position)
        : position(position)
        , surface(std::move(function))
      {
        x[axis]             = position;
        const Sample sample = surface->at(x);
        blur                = std::min(sample.noise / std::max(std::abs(sample.gradient[axis]),
                                                               std::numeric_limits<double>::min()),
                                       greatest_blur);
      }
    };

    using Roots = boost::container::small_vector<Root, 6>;

    /// Sorts the roots, and keeps one of those that coincide.
    void
    make_distinct(Roots &roots)
    {
      // This is an insertion sort. There are nearly always few roots, and std::stable_sort would
      // allocate memory.
      for (auto next = roots.begin(); next != roots.end(); ++next)
        std::rotate(
          std::upper_bound(roots.begin(), next, *next,
                           [](const Root &a, const Root &b) { return a.position < b.position; }),
          next, next + 1);
      roots.erase(std::unique(roots.begin(), roots.end(),
                              [](const Root &a, const Root &b) {
                                return std::abs(b.position - a.position) <= a.blur + b.blur;
                              }),
                  roots.end());
    }
  } // namespace

  std::vector<Sector>
  Reduction::intervals(const std::vector<SurfacePointer> &surfaces, const Box &line)
  {
    assert(line.dimension() == 1);
    const int axis = Sector::of(line).layers[0].axis;
    Roots     roots;
    for (const SurfacePointer &surface : surfaces)
      {
        std::vector<double> positions;
        met_endless_roots |= !find_roots(*surface, line, axis, positions);
        for (const double position : positions)
          if (!surface->is_out_of_range(line.flattened(axis, position)))
            roots.emplace_back(surface, line.lower, axis, position);
        for (const double position : find_touches(surface, line, axis))
          roots.emplace_back(slope_along(surface, axis, line), line.lower, axis, position);
      }
    make_distinct(roots);

    std::vector<Sector> result;
    result.reserve(roots.size() + 1);
    double from = line.lower[axis];
    for (const Root &root : roots)
      result.push_back({{{axis, {std::exchange(from, root.position), root.position}}}});
    result.push_back({{{axis, {from, line.upper[axis]}}}});
    return result;
  }

  std::vector<Sector>
  Reduction::sectors(const std::vector<SurfacePointer> &surfaces, const Box &box)
  {
    if (box.dimension() == 1)
      return intervals(surfaces, box);

    std::vector<SurfacePointer> active;
    for (const SurfacePointer &surface : surfaces)
      {
        if (surface->is_out_of_range(box))
          continue;
        if (searched_signs(*surface, box) == Signs::both)
          active.push_back(surface);
        else if (SurfacePointer touch = contact(surface, box))
          active.push_back(std::move(touch));
      }
    if (active.empty())
      return {Sector::of(box)};

    const Slopes slopes(active, box);
    const auto [axis, is_good] = slopes.common_axis(active.size(), slope_ratio);
    if (is_good || n_splits >= max_splits || box.measure() < negligible_measure)
      return stacked_sectors(active, box, axis, slopes);

    ++n_splits;
    for (std::size_t s = 0; s < active.size() && n_splits > splits_before_valleys; ++s)
      if (const auto sides = sides_of_valley(active[s], box))
        {
          active[s] = (*sides)[0];
          active.push_back((*sides)[1]);
          return sectors(active, box);
        }
    const std::array<Box, 2> halves = bisect(box, slopes.split_axis());
    std::vector<Sector>      result = sectors(active, halves[0]);
    for (Sector &sector : sectors(active, halves[1]))
      result.push_back(std::move(sector));
    return result;
  }

  std::vector<Sector>
  Reduction::stacked_sectors(const std::vector<SurfacePointer> &surfaces,
                             const Box                         &box,
                             const int                          axis,
                             const Slopes                      &slopes)
  {
    const Interval                           range = {box.lower[axis], box.upper[axis]};
    std::vector<SurfacePointer>              base;
    boost::container::small_vector<Graph, 6> graphs;
    // The crossing of two surfaces is sought on the one that is steeper along the axis.
    boost::container::small_vector<std::size_t, 6> order(surfaces.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](const std::size_t a, const std::size_t b) {
      return std::pair(-slopes.steepness(a, axis), a) < std::pair(-slopes.steepness(b, axis), b);
    });
    for (const std::size_t s : order)
      if (slopes.is_parallel(s, axis))
        base.push_back(restriction(surfaces[s], axis, box.center()[axis]));
      else
        {
          for (const Graph &earlier : graphs)
            base.push_back(crossing(earlier.surface, surfaces[s], box, axis));
          graphs.emplace_back(surfaces[s], box, axis, base);
        }

    const std::vector<Sector> feet = sectors(base, box.face(2 * axis));
    std::vector<Sector>       result;
    result.reserve(feet.size() * (graphs.size() + 1));
    for (const Sector &foot : feet)
      {
        // Over one sector of the base, the same roots occur in the same order.
        const Vec x = foot.sample();
        Roots     roots;
        for (const Graph &graph : graphs)
          if (graph.crosses_line(x))
            roots.emplace_back(graph.surface, x, axis, graph.surface->height(x, axis, range));
        make_distinct(roots);
        for (std::size_t i = 0; i <= roots.size(); ++i)
          result.emplace_back(foot).layers.push_back(
            {axis, range, i > 0 ? roots[i - 1].surface : nullptr,
             i < roots.size() ? roots[i].surface : nullptr});
      }
    return result;
  }

  std::vector<Sector>
  Reduction::flat_sectors(const SurfacePointer              &graph,
                          const std::vector<SurfacePointer> &others,
                          const Box                         &box,
                          const int                          axis)
  {
    const Interval              range = {box.lower[axis], box.upper[axis]};
    std::vector<SurfacePointer> base;
    const Graph                 self(graph, box, axis, base);
    for (const SurfacePointer &other : others)
      if (other != graph)
        base.push_back(crossing(graph, other, box, axis));

    std::vector<Sector> result;
    for (const Sector &foot : sectors(base, box.face(2 * axis)))
      if (self.crosses_line(foot.sample()))
        result.emplace_back(foot).layers.push_back({axis, range, graph, graph});
    return result;
  }
} // namespace xhdg::internal
