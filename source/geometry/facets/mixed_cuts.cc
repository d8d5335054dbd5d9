#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/geometry/facets/facet_cuts.h>
#include <xhdg/internal/geometry/implicit/connection.h>
#include <xhdg/internal/geometry/implicit/reduction.h>

#include <cassert>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    constexpr double slope_ratio = 0.3;
    /// A box that is smaller than this, in unit coordinates, is not split further to make a
    /// primitive a graph.
    constexpr double least_box = 1e-9;
    /// The room on either side of a portal's plane in the box that it is cut in.
    constexpr double headroom = 1e-3;
    /// A piece below this fraction of the cell is degenerate, and is dropped.
    constexpr double degenerate_volume = 1e-18;

    using Primitives = std::vector<const Primitive *>;

    /// Cuts a cell that has both flat and curved primitives. The flat ones split it into convex
    /// cells. Dimension reduction then needs only the few planes of one convex cell at a time, and
    /// only where a curved primitive passes.
    class MixedCutter
    {
    public:
      MixedCutter(const Scene &scene, const FacetFrame &frame, const Vec &tolerance)
        : scene(scene)
        , frame(frame)
        , tolerance(tolerance)
        , convex(frame.unit,
                 frame.splitters(of_kind(scene.all_primitives(), false)),
                 {},
                 frame.tolerance,
                 3)
      {
        for (const Primitive *const primitive : of_kind(scene.all_primitives(), true))
          surfaces[primitive] = primitive_surface(*primitive, frame.frame, tolerance);
        for (int c = 0; c < int(convex.cells.size()); ++c)
          add_cell(c);
      }

      void
      fill(CutCell &cell, const int degree)
      {
        DisjointSets sets(parts.size());
        for (const ConvexCells::Node &node : convex.nodes)
          convex.for_each_portal(node, [&](const Polygon &polygon, const Plane &plane,
                                           const std::array<int, 2> &beside) {
            add_portal({polygon, plane}, beside, sets);
          });

        std::map<int, Piece> joined;
        for (int p = 0; p < int(parts.size()); ++p)
          {
            Piece &piece = joined[sets.find(p)];
            piece.medium = parts[p].medium;
            piece.sectors.insert(piece.sectors.end(), parts[p].sectors.begin(),
                                 parts[p].sectors.end());
          }
        std::map<int, int> numbers;
        for (auto &[first, piece] : joined)
          if ((piece.rule = rule_on(cell, piece.sectors, {}, degree)).measure() >
              degenerate_volume * cell.box.measure())
            {
              for (const Sector &sector : piece.sectors)
                for (const Vec &corner : sector.grid(2))
                  piece.landmarks.push_back(corner);
              sort_unique(piece.landmarks);
              piece.inner_point = heaviest_point(piece.rule);
              measure_by_rule(piece);
              numbers[first] = int(cell.pieces.size());
              cell.pieces.push_back(std::move(piece));
            }
        const auto piece_of = [&](const int part) {
          return part < 0 || numbers.count(sets.find(part)) == 0 ? -1 : numbers[sets.find(part)];
        };

        for (const SurfaceSector &flat : surface_sectors)
          add_to_surface(cell, flat.sector, flat.sides,
                         {piece_of(flat.parts[0]), piece_of(flat.parts[1])});
        for (ImmersedSurface &surface : cell.surfaces)
          surface.rule = rule_on(cell, surface.sectors, surface.signs, degree);
        erase_where(cell.surfaces,
                    [](const ImmersedSurface &surface) { return surface.rule.size() == 0; });
        add_face_pieces(cell, [&](const int medium, const Vec &x) {
          return piece_of(part_at(convex.cell_at(x), medium, x));
        });
      }

    private:
      /// A flat sector between two media, with the connected part on each side, or -1.
      struct SurfaceSector
      {
        Sector             sector;
        Sides              sides;
        std::array<int, 2> parts;
      };

      /// The data of a convex cell: its scene, which has only curved primitives, and its connected
      /// parts.
      struct CellData
      {
        Scene            scene;
        std::vector<int> parts;
      };

      static Primitives
      of_kind(Primitives primitives, const bool are_curved)
      {
        erase_where(primitives, [&](const Primitive *const primitive) {
          return is_all_flat({primitive}) == are_curved;
        });
        return primitives;
      }

      Box
      physical(const Box &box) const
      {
        return Box{frame.physical(box.lower), frame.physical(box.upper)}.widened(tolerance);
      }

      SurfacePointer
      surface_of(const Plane &plane) const
      {
        return quadric_surface(Quadric::of(frame.formula_of(plane), frame.frame).value(),
                               frame.frame, tolerance);
      }

      /// Returns the surfaces of some primitives, and of those planes that are not normal to an
      /// axis. The other planes are sides of the bounding box.
      std::vector<SurfacePointer>
      surfaces_of(const Primitives &primitives, const std::vector<Plane> &planes) const
      {
        std::vector<SurfacePointer> all;
        for (const Primitive *const primitive : primitives)
          all.push_back(surfaces.at(primitive));
        for (const Plane &plane : planes)
          if (std::count(plane.normal.begin(), plane.normal.end(), 0.) < 2)
            all.push_back(surface_of(plane));
        return all;
      }

      static bool
      is_within(const std::vector<Plane> &planes, const Vec &x)
      {
        return std::all_of(planes.begin(), planes.end(),
                           [&](const Plane &plane) { return plane.at(x) <= 0; });
      }

      Scene::IsNegative
      look(const Vec &x) const
      {
        return [place = frame.physical(x)](const Primitive &primitive) {
          return primitive.value(place) < 0;
        };
      }

      int
      part_at(const int c, const int medium, const Vec &x) const
      {
        std::pair<double, int> nearest = {HUGE_VAL, -1};
        const auto             fits    = [&](const int p) { return parts[p].medium == medium; };
        const bool             is_alone =
          std::count_if(cell_data[c].parts.begin(), cell_data[c].parts.end(), fits) == 1;
        for (const int p : cell_data[c].parts)
          for (std::size_t s = 0; s < parts[p].sectors.size() && fits(p) && nearest.first > 0; ++s)
            nearest =
              std::min(nearest, {is_alone ? 0 : parts[p].sectors[s].distance(x, nearest.first), p});
        return nearest.second;
      }

      void
      add_cell(const int c)
      {
        Polygon            corners;
        std::vector<Plane> planes;
        for (const Splitter &side : convex.cells[c])
          {
            corners.insert(corners.end(), side.polygon.begin(), side.polygon.end());
            planes.push_back(side.plane);
          }
        const Box        box        = box_round(corners);
        const Vec        inside     = frame.physical(convex.inner_point(c));
        const Primitives cutting    = scene.primitives();
        CellData        &data       = cell_data.emplace_back(CellData{
          scene.pruned([&](const Primitive &primitive) {
            if (surfaces.count(&primitive) > 0)
              return primitive.sign_on(physical(box));
            // A body that only marks a patch is kept, to be tested on the immersed surfaces
            // themselves.
            return primitive.body && std::count(cutting.begin(), cutting.end(), &primitive) == 0 ?
                                  0 :
                                  (primitive.value(inside) < 0 ? -1 : 1);
          }),
          {}});
        const Primitives primitives = data.scene.primitives();
        if (primitives.empty())
          {
            if (const Region region = data.scene.only_region(); region.is_wet())
              {
                data.parts.push_back(int(parts.size()));
                frame.add_sectors(convex.cells[c],
                                  parts.emplace_back(Piece{region.medium, {}}).sectors);
              }
            return;
          }

        std::vector<LabelledSector> wet;
        for (Sector &sector : Reduction(slope_ratio).sectors(surfaces_of(primitives, planes), box))
          if (const Vec x = sector.sample(); is_within(planes, x))
            if (const Region region = data.scene.region(look(x)); region.is_wet())
              wet.push_back({std::move(sector), {{region.medium, region.medium}}});
        const std::vector<int> numbers = connected_components(wet, 4 * frame.tolerance);
        for (std::size_t s = 0; s < wet.size(); ++s)
          {
            if (numbers[s] == int(data.parts.size()))
              {
                data.parts.push_back(int(parts.size()));
                parts.push_back({wet[s].sides.media[0], {}});
              }
            parts[data.parts[numbers[s]]].sectors.push_back(std::move(wet[s].sector));
          }
        const std::vector<SurfacePointer> others =
          surfaces_of(of_kind(data.scene.all_primitives(), true), planes);
        for (const Primitive *const primitive : primitives)
          add_curved_surfaces(c, *primitive, others, planes, box);
      }

      void
      add_curved_surfaces(const int                          c,
                          const Primitive                   &primitive,
                          const std::vector<SurfacePointer> &others,
                          const std::vector<Plane>          &planes,
                          const Box                         &box)
      {
        const std::vector<SurfacePointer> own = {surfaces.at(&primitive)};
        if (bounded_signs(*own[0], box) != Signs::both)
          return;
        const Slopes slopes(own, box);
        const auto [axis, is_graph] = slopes.own_axis(0, slope_ratio);
        if (!is_graph && box.size(slopes.split_axis()) > least_box)
          {
            for (const Box &half : bisect(box, slopes.split_axis()))
              add_curved_surfaces(c, primitive, others, planes, half);
            return;
          }
        const Scene     &near       = cell_data[c].scene;
        const Primitives primitives = near.primitives();
        for (Sector &sector : Reduction(slope_ratio).flat_sectors(own[0], others, box, axis))
          {
            const Vec x = sector.sample();
            // Where primitives coincide, the first one carries the surface.
            const auto coincides = [&](const Primitive &other) {
              return surfaces.count(&other) > 0 && surfaces.at(&other)->at(x).is_near_zero();
            };
            if (!is_within(planes, x) || std::any_of(primitives.begin(), primitives.end(),
                                                     [&](const Primitive *const other) {
                                                       return other->index < primitive.index &&
                                                              coincides(*other);
                                                     }))
              continue;
            const auto looking = [&](const double way) -> Scene::IsNegative {
              return [&, way](const Primitive &other) {
                return coincides(other) ?
                         way * dot(surfaces.at(&other)->at(x).gradient, own[0]->at(x).gradient) <
                           0 :
                         other.value(frame.physical(x)) < 0;
              };
            };
            const std::array<Scene::IsNegative, 2> looks = {looking(-1), looking(1)};
            if (const Sides sides =
                  sides_between(near, {near.region(looks[0]), near.region(looks[1])}, looks, -1);
                sides.media[0] != sides.media[1])
              surface_sectors.push_back(
                {std::move(sector),
                 sides,
                 {part_at(c, sides.media[0], x), part_at(c, sides.media[1], x)}});
          }
      }

      /// Returns the sectors of a portal, split along the primitives.
      std::vector<Sector>
      sectors_of(const Splitter &portal, const Primitives &primitives) const
      {
        std::vector<Sector> sectors;
        if (primitives.empty())
          {
            frame.add_sectors(portal.polygon, frame.physical_normal(portal.plane), sectors);
            return sectors;
          }
        const Polygon     &corners = portal.polygon;
        const int          axis    = longest_axis(portal.plane.normal);
        std::vector<Plane> rim;
        for (std::size_t i = 0; i < corners.size(); ++i)
          if (const Vec normal =
                cross(corners[(i + 1) % corners.size()] - corners[i], face_normal(2 * axis));
              norm(normal) > frame.tolerance)
            {
              const Plane plane = Plane::through(corners[i], normal);
              rim.push_back(plane.at(middle(corners)) > 0 ? plane.reversed() : plane);
            }
        const Box box = box_round(corners).widened(headroom * face_normal(2 * axis + 1));
        for (Sector &sector :
             Reduction(slope_ratio)
               .flat_sectors(surface_of(portal.plane), surfaces_of(primitives, rim), box, axis))
          if (is_within(rim, sector.sample()))
            sectors.push_back(std::move(sector));
        return sectors;
      }

      void
      add_portal(const Splitter &portal, const std::array<int, 2> &beside, DisjointSets &sets)
      {
        const std::array<const CellData *, 2> both = {&cell_data[beside[0]], &cell_data[beside[1]]};
        if ((both[0]->parts.empty() && both[1]->parts.empty()) ||
            !(width(portal.polygon) > 0.01 * frame.tolerance))
          return;
        Primitives primitives;
        // If the portal is part of a boundary, that boundary has been pruned from the scenes on
        // both sides, together with its patches.
        const bool may_be_surface = both[0]->parts.empty() || both[1]->parts.empty() ||
                                    !both[0]->scene.primitives().empty() ||
                                    !both[1]->scene.primitives().empty();
        for (const Primitives &list :
             {both[0]->scene.primitives(), both[1]->scene.primitives(),
              may_be_surface ? of_kind(scene.patch_primitives(), true) : Primitives()})
          for (const Primitive *const primitive : list)
            if (std::count(primitives.begin(), primitives.end(), primitive) == 0 &&
                primitive->sign_on(physical(box_round(portal.polygon))) == 0)
              primitives.push_back(primitive);

        const Primitives cutting = scene.primitives();
        for (Sector &sector : sectors_of(portal, primitives))
          {
            const Vec                   x       = sector.sample();
            const std::array<Region, 2> regions = {both[0]->scene.region(look(x)),
                                                   both[1]->scene.region(look(x))};
            const std::array<int, 2>    own     = {part_at(beside[0], regions[0].medium, x),
                                                   part_at(beside[1], regions[1].medium, x)};
            if (regions[0].medium == regions[1].medium)
              {
                if (own[0] >= 0 && own[1] >= 0)
                  sets.unite(own[0], own[1]);
                continue;
              }
            const auto looking = [&](const int way) -> Scene::IsNegative {
              return [&, way](const Primitive &primitive) {
                if (primitive.body && std::count(cutting.begin(), cutting.end(), &primitive) == 0)
                  return frame.is_beside(primitive, x, portal.plane);
                return primitive.value(frame.physical(
                         surfaces.count(&primitive) > 0 ? x : convex.inner_point(beside[way]))) < 0;
              };
            };
            surface_sectors.push_back({std::move(sector),
                                       sides_between(scene, regions, {looking(0), looking(1)}, -1),
                                       own});
          }
      }

      static Rule
      rule_on(const CutCell             &cell,
              const std::vector<Sector> &sectors,
              const std::vector<int>    &signs,
              const int                  degree)
      {
        Rule                rule;
        std::vector<Sector> curved;
        std::vector<int>    curved_signs;
        for (std::size_t s = 0; s < sectors.size(); ++s)
          if (sectors[s].is_straight())
            {
              const std::size_t first = rule.normals.size();
              sectors[s].append_exact_rule(cell.box, degree, rule);
              for (std::size_t i = first; i < rule.normals.size(); ++i)
                rule.normals[i] = signs[s] * rule.normals[i];
            }
          else
            {
              curved.push_back(sectors[s]);
              curved_signs.insert(curved_signs.end(), signs.empty() ? 0 : 1,
                                  signs.empty() ? 0 : signs[s]);
            }
        // Convergence is not tested here, since the caller checks the divergence theorem.
        if (bool converged = true; !curved.empty())
          rule.append(converged_rule(curved, cell.box, cell.goal, converged, curved_signs));
        return rule;
      }

      const Scene      &scene;
      const FacetFrame &frame;
      Vec               tolerance;
      ConvexCells       convex;
      /// The surface of each curved primitive.
      std::map<const Primitive *, SurfacePointer> surfaces;
      std::vector<CellData>                       cell_data;
      /// The connected wet parts of the convex cells.
      std::vector<Piece>         parts;
      std::vector<SurfaceSector> surface_sectors;
    };
  } // namespace

  CutCell
  cut_mixed(CutCell           cell,
            const Scene      &scene,
            const FacetFrame &frame,
            const Vec        &tolerance,
            const int         degree)
  {
    assert(frame.dim == 3 && cell.pieces.empty());
    MixedCutter(scene, frame, tolerance).fill(cell, degree);
    return cell;
  }
} // namespace xhdg::internal
