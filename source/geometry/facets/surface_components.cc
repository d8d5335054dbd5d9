#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/geometry/facets/surface_components.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// With fewer facets than this, cutting into convex cells is no slower.
    constexpr std::size_t least_facets = 24;

    /// Returns whether some part of a segment is inside the unit cube by more than the tolerance.
    bool
    passes_inside(const Vec &from, const Vec &to, const double tolerance)
    {
      Interval span = {0, 1};
      for (int d = 0; d < 3; ++d)
        {
          if (std::max(from[d], to[d]) <= tolerance || std::min(from[d], to[d]) >= 1 - tolerance)
            return false;
          if (std::min(from[d], to[d]) < tolerance || std::max(from[d], to[d]) > 1 - tolerance)
            {
              const double a = (tolerance - from[d]) / (to[d] - from[d]);
              const double b = (1 - tolerance - from[d]) / (to[d] - from[d]);
              span = {std::max(span.lower, std::min(a, b)), std::min(span.upper, std::max(a, b))};
            }
        }
      return span.width() > 0;
    }
  } // namespace

  std::optional<double>
  crossing(const Splitter &facet, const Vec &x, const Vec &way)
  {
    const double rise = dot(facet.plane.normal, way);
    const Vec   *last = &facet.polygon.back();
    for (const Vec &corner : facet.polygon)
      if (rise * dot(cross(*std::exchange(last, &corner) - x, corner - x), way) < 0)
        return {};
    return rise != 0 ? std::optional(-facet.plane.at(x) / rise) : std::nullopt;
  }

  std::optional<SurfaceComponents>
  SurfaceComponents::of(const Primitive &body, const FacetFrame &frame)
  {
    std::vector<Facet>    whole;
    std::vector<Splitter> parts    = frame.splitters(body, &whole);
    const auto            is_alike = [&](const Facet &facet) {
      return facet.vertices[0] >= 0 && facet.shell == whole[0].shell;
    };
    if (parts.size() < least_facets || !std::all_of(whole.begin(), whole.end(), is_alike))
      return {};

    SurfaceComponents                        components;
    std::vector<std::tuple<long, long, int>> edges;
    for (std::size_t f = 0; f < parts.size(); ++f)
      {
        // A facet that lies on a side of the cell is left out.
        if (!box_round(parts[f].polygon)
               .meets(Box::unit(3).widened(-frame.tolerance * Vec{1, 1, 1})))
          continue;
        for (int k = 0; k < 3; ++k)
          {
            const auto [a, b] = std::minmax({k, (k + 1) % 3}, [&](const int i, const int j) {
              return whole[f].vertices[i] < whole[f].vertices[j];
            });
            if (passes_inside(whole[f].corners[a], whole[f].corners[b], frame.tolerance))
              edges.emplace_back(whole[f].vertices[a], whole[f].vertices[b],
                                 int(components.facets.size()));
          }
        components.facets.push_back(std::move(parts[f]));
      }
    std::sort(edges.begin(), edges.end());
    const auto is_shared = [&](const std::size_t e) {
      return e + 1 < edges.size() && std::get<0>(edges[e]) == std::get<0>(edges[e + 1]) &&
             std::get<1>(edges[e]) == std::get<1>(edges[e + 1]);
    };
    DisjointSets sets(components.facets.size());
    for (std::size_t e = 0; e < edges.size(); e += 2)
      {
        if (!is_shared(e) || is_shared(e + 1))
          return {};
        sets.unite(std::get<2>(edges[e]), std::get<2>(edges[e + 1]));
      }

    std::vector<double> areas;
    for (int f = 0; f < int(components.facets.size()); ++f)
      {
        const int component = components.numbers.emplace_back(
          sets.find(f) == f ? int(areas.size()) : int(components.numbers[sets.find(f)]));
        areas.resize(std::max<std::size_t>(areas.size(), component + 1), -1);
        components.anchors.resize(areas.size());
        // The anchor lies off all lines of symmetry, along which a segment to it would meet edges.
        const Polygon &corners = components.facets[f].polygon;
        if (const double area = norm(vector_area(corners)); area > areas[component])
          {
            areas[component]              = area;
            const Vec center              = middle(corners);
            components.anchors[component] = {std::size_t(f),
                                             center + (off_center[0] / 3) * (corners[0] - center) +
                                               (off_center[1] / 7) * (corners[1] - center)};
          }
      }
    return components.size() > 0 && components.size() <= max_components ?
             std::optional(std::move(components)) :
             std::nullopt;
  }

  SurfaceComponents::Key
  SurfaceComponents::key_at(const Vec &x) const
  {
    Key key;
    for (std::size_t component = 0; component < size(); ++component)
      key[component] = facets[anchors[component].facet].plane.at(x) > 0;
    for (std::size_t f = 0; f < facets.size(); ++f)
      if (const Anchor &anchor = anchors[numbers[f]];
          f != anchor.facet &&
          (facets[f].plane.at(x) > 0) != (facets[f].plane.at(anchor.point) > 0) &&
          crossing(facets[f], x, anchor.point - x))
        key.flip(numbers[f]);
    return key;
  }
} // namespace xhdg::internal
