#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/geometry/facets/convex_cells.h>

#include <algorithm>
#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    /// With more splitters than `few_splitters`, a plane is sought that leaves at most `good_share`
    /// of them on each side.
    constexpr std::size_t few_splitters = 6;
    constexpr double      good_share    = 0.8;
    /// Round-off moves the line in which two planes cross by its own size divided by their angle.
    /// Splitters that meet at a smaller angle than this are first separated by a perpendicular
    /// plane.
    constexpr double least_angle = 1e-3;

    /// Returns the plane that is perpendicular to a splitter along one of its sides, with the
    /// splitter below it.
    std::optional<Plane>
    upright_plane(const Splitter &splitter, const std::size_t side)
    {
      const Polygon &corners = splitter.polygon;
      const Vec      normal =
        cross(corners[(side + 1) % corners.size()] - corners[side], splitter.plane.normal);
      if (!(norm(normal) > 0))
        return {};
      const Plane upright = Plane::through(corners[side], normal);
      return upright.at(middle(corners)) > 0 ? upright.reversed() : upright;
    }
  } // namespace

  ConvexCells::ConvexCells(const Box                &box,
                           std::vector<Splitter>     splitters,
                           const std::vector<Plane> &first,
                           const double              tolerance,
                           const int                 dim)
    : box(box)
    , tolerance(tolerance)
    , dim(dim)
  {
    assert(box.dimension() == 3 && (dim == 2 || dim == 3));
    Cell whole;
    for (int face = 0; face < 6; ++face)
      whole.push_back(
        {side_of(box, face), Plane::through(box.face(face).lower, face_normal(face))});
    build(std::move(whole), std::move(splitters), first, 0);
  }

  bool
  ConvexCells::passes_through(const Plane &plane, const Cell &cell) const
  {
    Interval range = Interval::empty();
    for (const Splitter &side : cell)
      range.include(plane.range_on(side.polygon));
    return range.lower < -tolerance && range.upper > tolerance &&
           (dim == 3 || plane.normal[2] == 0);
  }

  std::optional<Plane>
  ConvexCells::divider(const Cell &cell, const std::vector<Splitter> &splitters) const
  {
    std::optional<Plane> best;
    double               least    = good_share * double(splitters.size());
    const auto           consider = [&](const Plane &plane) {
      std::array<double, 2> counts{};
      for (const Splitter &splitter : splitters)
        {
          const Interval range = plane.range_on(splitter.polygon);
          counts[0] += range.lower < -tolerance ? 1 : 0;
          counts[1] += range.upper > tolerance ? 1 : 0;
        }
      if (const double larger = std::max(counts[0], counts[1]);
          larger < least && passes_through(plane, cell))
        {
          least = larger;
          best  = plane;
        }
    };
    std::vector<std::pair<double, const Splitter *>> places(splitters.size());
    const auto                    median = places.begin() + long(places.size() / 2);
    std::vector<const Splitter *> central;
    for (int axis = 0; axis < dim; ++axis)
      {
        std::transform(splitters.begin(), splitters.end(), places.begin(),
                       [&](const Splitter &s) { return std::pair(s.polygon[0][axis], &s); });
        std::nth_element(places.begin(), median, places.end());
        consider(Plane::across(axis, median->first));
        central.push_back(median->second);
      }
    // Long, slanted facets cross all planes along the axes, so planes through their own sides are
    // tried too.
    for (std::size_t k = 0; k < central.size() && !best; ++k)
      for (std::size_t side = 0; side < central[k]->polygon.size(); ++side)
        if (const std::optional<Plane> upright = upright_plane(*central[k], side))
          consider(*upright);
    return best;
  }

  Plane
  ConvexCells::next_plane(const Cell &cell, const std::vector<Splitter> &splitters) const
  {
    if (splitters.size() > few_splitters)
      if (const std::optional<Plane> plane = divider(cell, splitters))
        return *plane;

    const Splitter &largest = *std::max_element(
      splitters.begin(), splitters.end(), [](const Splitter &a, const Splitter &b) {
        return norm(vector_area(a.polygon)) < norm(vector_area(b.polygon));
      });
    for (const Splitter &other : splitters)
      if (const Interval heights = largest.plane.range_on(other.polygon);
          heights.magnitude() > tolerance && heights.distance_from_zero() < least_angle &&
          norm(cross(largest.plane.normal, other.plane.normal)) < least_angle)
        for (std::size_t side = 0; side < largest.polygon.size(); ++side)
          if (const std::optional<Plane> upright = upright_plane(largest, side);
              upright && upright->range_on(other.polygon).upper > tolerance &&
              upright->range_on(largest.polygon).upper <= tolerance &&
              passes_through(*upright, cell))
            return *upright;
    return largest.plane;
  }

  int
  ConvexCells::build(Cell                      cell,
                     std::vector<Splitter>     splitters,
                     const std::vector<Plane> &first,
                     const std::size_t         depth)
  {
    const int number = int(nodes.size());
    nodes.emplace_back();
    while (depth < first.size() || !splitters.empty())
      {
        const Plane plane       = depth < first.size() ? first[depth] : next_plane(cell, splitters);
        const auto  is_in_plane = [&](const Splitter &s) {
          return (s.plane.normal == plane.normal && s.plane.offset == plane.offset) ||
                 plane.range_on(s.polygon).magnitude() <= tolerance;
        };
        erase_where(splitters, is_in_plane);
        if (depth >= first.size() && !passes_through(plane, cell))
          continue;

        std::array<std::vector<Splitter>, 2> lists;
        for (Splitter &splitter : splitters)
          if (const Interval range = plane.range_on(splitter.polygon);
              range.upper <= tolerance || range.lower >= -tolerance)
            lists[range.upper <= tolerance ? 0 : 1].push_back(std::move(splitter));
          else
            {
              std::array<Polygon, 2> parts = split(splitter.polygon, plane);
              for (const int k : {0, 1})
                lists[k].push_back({std::move(parts[k]), splitter.plane});
            }
        splitters = {};

        std::array<Cell, 2> halves;
        Polygon             cap = section(plane, box);
        for (Cell &half : halves)
          half.reserve(cell.size() + 1);
        for (const Splitter &side : cell)
          {
            cap                          = split(cap, side.plane)[0];
            std::array<Polygon, 2> parts = split(side.polygon, plane);
            for (const int k : {0, 1})
              if (parts[k].size() > 2)
                halves[k].push_back({std::move(parts[k]), side.plane});
          }
        if (cap.size() > 2)
          {
            halves[0].push_back({cap, plane});
            halves[1].push_back({Polygon(cap.rbegin(), cap.rend()), plane.reversed()});
          }
        const int below = build(std::move(halves[0]), std::move(lists[0]), first, depth + 1);
        const int above = build(std::move(halves[1]), std::move(lists[1]), first, depth + 1);
        nodes[number]   = {-1, plane, {below, above}, std::move(cap)};
        return number;
      }
    nodes[number].cell = int(cells.size());
    cells.push_back(std::move(cell));
    return number;
  }

  void
  ConvexCells::share_out(const Polygon                                   &polygon,
                         const int                                        node,
                         const std::function<void(const Polygon &, int)> &visit) const
  {
    if (polygon.size() < 3)
      return;
    if (nodes[node].cell >= 0)
      return visit(polygon, nodes[node].cell);
    const std::array<Polygon, 2> parts = split(polygon, nodes[node].plane);
    for (const int k : {0, 1})
      share_out(parts[k], nodes[node].children[k], visit);
  }

  void
  ConvexCells::for_each_portal(const Node &node, const Portal &visit) const
  {
    share_out(node.section, node.children[0], [&](const Polygon &side, const int below) {
      share_out(side, node.children[1], [&](const Polygon &portal, const int above) {
        visit(portal, node.plane, {below, above});
      });
    });
  }

  int
  ConvexCells::cell_at(const Vec &x) const
  {
    const Node *node = nodes.data();
    while (node->cell < 0)
      node = &nodes[node->children[node->plane.at(x) > 0 ? 1 : 0]];
    return node->cell;
  }

  Vec
  ConvexCells::inner_point(const int cell) const
  {
    assert(cell >= 0 && cell < int(cells.size()));
    Polygon middles;
    for (const Splitter &side : cells[cell])
      middles.push_back(middle(side.polygon));
    return middle(middles);
  }
} // namespace xhdg::internal
