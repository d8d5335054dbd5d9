#include <xhdg/internal/geometry/facets/facet_cuts.h>
#include <xhdg/internal/geometry/quadrature/compression.h>

#include <map>

// Makes the output mesh of a cell with very many facets. The facets are replaced by a few mean
// planes, whose convex cells are drawn.

namespace xhdg::internal
{
  namespace
  {
    /// Returns one mean plane for the facets of each class of normals in each quarter or eighth of
    /// the cell.
    std::vector<Splitter>
    mean_planes(const FacetFrame &frame, const std::vector<Splitter> &facets)
    {
      struct FacetSums
      {
        Vec    area{};
        double weight = 0;
        Vec    moment{};
      };
      std::vector<Vec> normals(facets.size());
      std::transform(facets.begin(), facets.end(), normals.begin(),
                     [](const Splitter &facet) { return facet.plane.normal; });
      std::replace(normals.begin(), normals.end(), Vec{}, face_normal(0));
      const std::vector<int> directions = directions_of(normals);

      const auto octant = [&](const int number) {
        Box box = frame.unit;
        for (int d = 0; d < frame.dim; ++d)
          ((number >> d) % 2 == 0 ? box.upper : box.lower)[d] = 0.5;
        return box;
      };
      std::map<std::pair<int, int>, FacetSums> sums;
      for (std::size_t f = 0; f < facets.size(); ++f)
        {
          const Box reach = box_round(facets[f].polygon);
          for (int number = 0; number < 1 << frame.dim; ++number)
            if (const Polygon part = octant(number).meets(reach) ?
                                       clipped(facets[f].polygon, octant(number)) :
                                       Polygon();
                part.size() > 2)
              {
                FacetSums &own  = sums[{number, directions[f]}];
                const Vec  area = vector_area(part);
                own             = {own.area + area, own.weight + norm(area),
                                   own.moment + norm(area) * middle(part)};
              }
        }
      std::vector<Splitter> planes;
      for (auto &[key, own] : sums)
        if (own.area[2] *= frame.dim - 2; norm(own.area) > 0)
          {
            const Plane plane = Plane::through((1 / own.weight) * own.moment, own.area);
            if (Polygon polygon = section(plane, octant(key.first)); polygon.size() > 2)
              planes.push_back({std::move(polygon), plane});
          }
      return planes;
    }

    /// Returns the immersed surface between two pieces that comes nearest to a point, or null.
    ImmersedSurface *
    surface_near(CutCell &cell, const int piece, const int other, const Vec &x)
    {
      const auto is_between = [&](const ImmersedSurface &surface) {
        return surface.piece == piece && surface.other == other;
      };
      if (std::count_if(cell.surfaces.begin(), cell.surfaces.end(), is_between) == 1)
        return &*std::find_if(cell.surfaces.begin(), cell.surfaces.end(), is_between);
      std::pair<double, ImmersedSurface *> nearest = {HUGE_VAL, nullptr};
      for (ImmersedSurface &surface : cell.surfaces)
        for (int i = 0; i < surface.rule.size() && is_between(surface); ++i)
          nearest = std::min(nearest, {norm(surface.rule.points[i] - x), &surface});
      return nearest.second;
    }
  } // namespace

  void
  make_output_mesh(CutCell                               &cell,
                   const FacetFrame                      &frame,
                   const std::vector<Splitter>           &facets,
                   const std::function<int(const Vec &)> &piece_at)
  {
    std::vector<Plane> middles(frame.dim);
    for (int d = 0; d < frame.dim; ++d)
      middles[d] = Plane::across(d, 0.5);
    const ConvexCells convex(frame.unit, mean_planes(frame, facets), middles, frame.tolerance,
                             frame.dim);

    std::vector<int> pieces(convex.cells.size());
    for (int c = 0; c < int(pieces.size()); ++c)
      if ((pieces[c] = piece_at(convex.inner_point(c))) >= 0)
        frame.add_sectors(convex.cells[c], cell.pieces[pieces[c]].sectors);
    for (const ConvexCells::Node &node : convex.nodes)
      convex.for_each_portal(
        node, [&](const Polygon &polygon, const Plane &plane, const std::array<int, 2> &beside) {
          for (const int inner : {0, 1})
            if (ImmersedSurface *const surface = surface_near(
                  cell, pieces[beside[inner]], pieces[beside[1 - inner]], middle(polygon)))
              frame.add_sectors(polygon, (1 - 2 * inner) * frame.physical_normal(plane),
                                surface->sectors);
        });
    for (ImmersedSurface &surface : cell.surfaces)
      surface.signs.assign(surface.sectors.size(), 1);
    cell.has_output_mesh = true;
  }
} // namespace xhdg::internal
