#include <xhdg/base/error.h>
#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/geometry/facets/facet_cuts.h>
#include <xhdg/internal/geometry/geometry.h>
#include <xhdg/internal/geometry/implicit/connection.h>
#include <xhdg/internal/geometry/quadrature/compression.h>

#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    /// A surface or a face that is further than this from a piece, in unit coordinates, does not
    /// belong to it.
    constexpr double reach_of_a_piece = 1e-3;

    /// The residual of the divergence theorem that the rules aim for, relative to the full cell, is
    /// so many times their accuracy.
    constexpr double defect_factor = 2;

    /// A cell whose best rules leave a greater residual is refused.
    constexpr double greatest_defect = 1e-6;

    /**
     * From this degree on, a smooth solution can be more accurate than a rule that has only just
     * converged. A cell that one primitive cuts cleanly then gets `spare_points` more points. So do
     * all cells if walls move, since these leave slivers of all sizes, which amplify quadrature
     * errors.
     */
    constexpr int high_degree  = 6;
    constexpr int spare_points = 2;

    /// Returns the piece in a medium that is nearest to a point, or -1.
    int
    piece_at(const CutCell &cell, const int medium, const Vec &x)
    {
      const auto is_eligible = [&](const Piece &piece) { return piece.medium == medium; };
      // What borders on a degenerate piece that was dropped must not be given to a piece elsewhere
      // in the cell.
      const auto [piece, distance] = nearest_piece(cell.pieces, x, is_eligible);
      return distance < reach_of_a_piece ? piece : -1;
    }

    /// This function and the next return whether all their rules converged.
    bool
    generate_surface_rules(CutCell &cell)
    {
      bool converged = true;
      for (ImmersedSurface &surface : cell.surfaces)
        surface.rule =
          converged_rule(surface.sectors, cell.box, cell.goal, converged, surface.signs);
      return converged;
    }

    bool
    generate_rules(CutCell &cell)
    {
      bool converged = generate_surface_rules(cell);
      for (Piece &piece : cell.pieces)
        {
          piece.rule = converged_rule(piece.sectors, cell.box, cell.goal, converged);
          measure_by_rule(piece);
        }
      return converged;
    }
  } // namespace

  Geometry::Geometry(const Layout       &layout,
                     const int           degree,
                     const int           curved_points,
                     const FacetDegrees &facet_degrees,
                     const double        accuracy)
    : time(layout.shape_time)
    , accuracy(accuracy)
    , layout(layout)
    , index(layout, time)
    , degree(degree)
    , curved_points(curved_points)
    , facet_degrees(facet_degrees)
  {
  }

  Geometry::Geometry(const Geometry &other, const double time)
    : time(time)
    , accuracy(other.accuracy)
    , layout(other.layout)
    , index(layout, time)
    , degree(other.degree)
    , curved_points(other.curved_points)
    , facet_degrees(other.facet_degrees)
  {
  }

  double
  Geometry::unit_tolerance(const Box &box) const
  {
    double tolerance = 0;
    for (int d = 0; d < 3; ++d)
      if (box.spans(d))
        tolerance += index.tolerance[d] / box.size(d);
    return tolerance;
  }

  int
  Geometry::side_of(const Box &face) const
  {
    for (int d = 0; d < layout.dim; ++d)
      if (!face.spans(d) &&
          (face.lower[d] == layout.box.lower[d] || face.lower[d] == layout.box.upper[d]))
        return 2 * d + int(face.lower[d] == layout.box.upper[d]);
    return -1;
  }

  std::optional<Region>
  Geometry::sole_region(const Box &cell) const
  {
    const Scene scene = index.on(cell);
    if (!scene.primitives().empty())
      return {};
    const Region region = scene.only_region();
    for (int f = 0; f < 2 * layout.dim; ++f)
      {
        const int side = side_of(cell.face(f));
        if (side < 0)
          continue;
        if (layout.is_boundary(side))
          {
            if (!scene.patch_primitives(side).empty())
              return {};
            continue;
          }
        const Scene opposite =
          index.on(cell.flattened(f / 2, layout.box.face(side ^ 1).lower[f / 2]));
        if (!opposite.primitives().empty() || opposite.only_region().medium != region.medium)
          return {};
      }
    return region;
  }

  bool
  Geometry::may_be_wet(const Box &cell) const
  {
    const Scene scene = index.on(cell);
    return !scene.primitives().empty() || scene.only_region().is_wet();
  }

  bool
  Geometry::is_touched(const Box &cell) const
  {
    const std::vector<const Primitive *> primitives = index.on(cell).primitives();
    if (primitives.empty() || has_body(primitives))
      return !primitives.empty();
    // The surfaces that lie on the cell's faces are inside a slightly larger cell.
    const Box wide = cell.widened(100 * index.tolerance);
    return !partition(without_bodies(index.on(wide), wide, -1), wide, layout.dim, -1,
                      index.tolerance, {slope_ratios[0]})
              .flat.empty();
  }

  bool
  Geometry::may_have_corner(const Box &cell) const
  {
    const Scene                    scene      = index.on(cell);
    std::vector<const Primitive *> primitives = scene.all_primitives();
    bool                           is_at_side = false;
    for (int f = 0; f < 2 * layout.dim; ++f)
      if (const int side = side_of(cell.face(f)); side >= 0 && layout.is_boundary(side))
        {
          is_at_side                                   = true;
          const std::vector<const Primitive *> patches = scene.patch_primitives(side);
          primitives.insert(primitives.end(), patches.begin(), patches.end());
        }
    sort_unique(primitives);
    return !has_body(primitives) && primitives.size() >= (is_at_side ? 1U : 2U) && may_be_wet(cell);
  }

  std::optional<Partition>
  Geometry::split_along(const std::vector<Shape> &discontinuities, const Box &box) const
  {
    std::vector<Shape> near;
    for (const Shape &discontinuity : discontinuities)
      if (Shape shape = discontinuity.pruned(
            [&](const Primitive &primitive) { return primitive.sign_on(box); });
          !shape.is_constant())
        near.push_back(std::move(shape));
    if (near.empty())
      return {};
    return partition(
      without_bodies(index.on(box).with_discontinuities(std::move(near)), box, side_of(box)), box,
      layout.dim, side_of(box), index.tolerance, {slope_ratios[0]});
  }

  int
  Geometry::boundary_on(const Box &face) const
  {
    const int side = side_of(face);
    return side >= 0 && layout.is_boundary(side) ? index.on(face).patch(side, nullptr) : -1;
  }

  CutCell
  Geometry::pieces_of(const Box &box, const Partition &parts, const CutFaces &faces) const
  {
    CutCell   cell{box, {}, {}, {}, faces, {degree, curved_points, 0.01 * unit_tolerance(box)}};
    const int medium = parts.wet.empty() ? -1 : parts.wet[0].sides.media[0];
    if (parts.is_full && parts.flat.empty() &&
        std::all_of(parts.wet.begin(), parts.wet.end(),
                    [&](const LabelledSector &s) { return s.sides.media[0] == medium; }))
      cell.pieces.push_back({medium, {Sector::of(Box::unit(layout.dim))}, true});
    else
      {
        const std::vector<int> numbers = connected_components(parts.wet, 4 * unit_tolerance(box));
        for (std::size_t s = 0; s < numbers.size(); ++s)
          {
            if (numbers[s] == int(cell.pieces.size()))
              cell.pieces.push_back({parts.wet[s].sides.media[0], {}});
            cell.pieces[numbers[s]].sectors.push_back(parts.wet[s].sector);
          }
        // A piece that is hardly larger than the tolerance is dropped, since its shape is not known
        // well enough to solve on.
        const auto is_degenerate = [&](const Piece &piece) {
          std::optional<Vec> first;
          for (const Sector &sector : piece.sectors)
            {
              const Rule rule = sector.rule(box, 2, 2);
              for (const Vec &x : rule.points)
                {
                  first = first.value_or(x);
                  if (norm(x - *first) > 8 * unit_tolerance(box))
                    return false;
                }
            }
          return true;
        };
        erase_where(cell.pieces, is_degenerate);
      }
    cell.goal.accuracy = accuracy;
    cell.goal.surplus  = layout.moves() ? spare_points : 0;
    if (parts.only_primitive != nullptr && degree >= high_degree)
      cell.goal.least += spare_points;
    for (Piece &piece : cell.pieces)
      piece.inner_point = piece.sectors[0].sample();
    for (const LabelledSector &flat : parts.flat)
      {
        const Vec x = flat.sector.sample();
        add_to_surface(
          cell, flat.sector, flat.sides,
          {piece_at(cell, flat.sides.media[0], x), piece_at(cell, flat.sides.media[1], x)});
      }

    add_face_pieces(cell, [&](const int own, const Vec &x) { return piece_at(cell, own, x); });
    return cell;
  }

  CutCell
  Geometry::cut_cell(const Box &box) const
  {
    CutFaces faces;
    for (int f = 0; f < 2 * layout.dim; ++f)
      faces.push_back(std::make_shared<const CutFace>(cut_face(box.face(f))));
    return cut_cell(box, faces);
  }

  std::optional<CutCell>
  Geometry::cut_surfaces(const Box &box, const CutFaces &faces) const
  {
    assert(int(faces.size()) == 2 * layout.dim);
    const Scene scene = index.on(box);
    if (has_body(scene.all_primitives()))
      return {};
    CutCell cell = pieces_of(
      box, partition(scene, box, layout.dim, -1, index.tolerance, without_volume_rules), faces);
    if (!generate_surface_rules(cell))
      return {};
    for (int p = 0; p < int(cell.pieces.size()); ++p)
      if (!measure_by_surface(cell, p))
        return {};
    cell.defect += divergence_defect(cell, degree);
    return cell.defect <= 10 * (defect_factor * accuracy + unit_tolerance(box)) ?
             std::optional(std::move(cell)) :
             std::nullopt;
  }

  Scene
  Geometry::without_bodies(const Scene &scene, const Box &box, const int side) const
  {
    return has_body(scene.all_primitives(side)) ?
             with_planes_for_bodies(scene, {box, layout.dim, unit_tolerance(box)}) :
             scene;
  }

  CutCell
  Geometry::with_true_sectors(const CutCell &cell) const
  {
    return retraced(cell, index.on(cell.box), {cell.box, layout.dim, unit_tolerance(cell.box)});
  }

  CutCell
  Geometry::cut_cell(const Box &box, const CutFaces &faces) const
  {
    assert(int(faces.size()) == 2 * layout.dim);
    const Scene scene      = index.on(box);
    const bool  is_faceted = has_body(scene.all_primitives());
    CutCell     cell       = !is_faceted                         ? cut_smoothly(scene, box, faces) :
                             is_all_flat(scene.all_primitives()) ? cut_flatly(scene, box, faces) :
                                                                   cut_by_both(scene, box, faces);
    if (!(cell.defect <= greatest_defect + 100 * (defect_factor * accuracy + unit_tolerance(box))))
      refuse(box,
             "cannot be integrated (the divergence theorem fails by " +
               rounded_text(cell.defect, 2) + ")",
             is_faceted ? "a facet may all but lie on a cell's face there; use other cells" :
                          "look for a jump, a pole or a cusp there, or use other cells");
    for (const Primitive *const primitive : scene.primitives())
      cell.grain = std::min(cell.grain, primitive->body ? primitive->body->grain() : HUGE_VAL);

    return cell;
  }

  CutCell
  Geometry::cut_by_both(const Scene &scene, const Box &box, const CutFaces &faces) const
  {
    const double tolerance = unit_tolerance(box);
    CutCell      cell{box, {}, {}, {}, faces, {degree, curved_points, 0.01 * tolerance}};
    const auto by_planes = [&] { return cut_smoothly(without_bodies(scene, box, -1), box, faces); };
    if (layout.dim == 2)
      cell = by_planes();
    else
      {
        cell = cut_mixed(cell, scene, {box, layout.dim, tolerance}, index.tolerance,
                         facet_degrees.in_cells);
        // Replacing the bodies by planes is slow in 3D, but gets several tries.
        if (!((cell.defect += divergence_defect(cell, degree)) <= greatest_defect))
          cell = by_planes();
      }
    for (Piece &piece : cell.pieces)
      piece.rule = compressed(std::move(piece.rule), facet_degrees.in_cells);
    for (ImmersedSurface &surface : cell.surfaces)
      surface.rule = compressed(std::move(surface.rule), facet_degrees.in_cells);
    return cell;
  }

  CutCell
  Geometry::cut_flatly(const Scene &scene, const Box &box, const CutFaces &faces) const
  {
    const double  tolerance = unit_tolerance(box);
    const CutCell empty{box, {}, {}, {}, faces, {degree, curved_points}};
    CutCell       best;
    best.defect        = HUGE_VAL;
    const auto is_good = [&](std::optional<CutCell> cell) {
      if (cell && (cell->defect += divergence_defect(*cell, degree)) < best.defect)
        best = std::move(*cell);
      return best.defect <= 10 * (defect_factor * full_accuracy + tolerance);
    };
    // The later tries are for a facet that strays from a face by about the tolerance.
    if (!is_good(
          cut_by_voxels(empty, scene, {box, layout.dim, tolerance}, facet_degrees.in_cells)) &&
        !is_good(cut_by_surface_components(empty, scene, {box, layout.dim, tolerance},
                                           facet_degrees.in_cells)))
      for (const double share : {1., 0.01, 100.})
        if (is_good(cut_convexly(empty, scene, {box, layout.dim, share * tolerance},
                                 facet_degrees.in_cells)))
          break;
    return best;
  }

  CutCell
  Geometry::cut_smoothly(const Scene &scene, const Box &box, const CutFaces &faces) const
  {
    const double target = defect_factor * accuracy + unit_tolerance(box);
    CutCell      best;
    best.defect = HUGE_VAL;
    for (const double slope_ratio : slope_ratios)
      {
        const Partition parts =
          partition(scene, box, layout.dim, -1, index.tolerance, {slope_ratio});
        CutCell cell = pieces_of(box, parts, faces);
        // So far the defect is the area of the face pieces that border on no piece, which shows
        // that a piece was lost.
        const double orphans = cell.defect;

        const bool is_smooth = parts.only_primitive != nullptr &&
                               !parts.only_primitive->as_quadric() && cell.surfaces.size() == 1 &&
                               cell.pieces.size() == (cell.surfaces[0].other < 0 ? 1U : 2U);
        if (is_smooth &&
            generate_smooth_rules(cell, *parts.only_primitive,
                                  curved_points + (accuracy > full_accuracy ? 1 : spare_points)))
          {
            std::for_each(cell.pieces.begin(), cell.pieces.end(), measure_by_rule);
            cell.defect = orphans + divergence_defect(cell, degree);
            if (cell.defect <= defect_factor * accuracy + 0.01 * unit_tolerance(box))
              return cell;
          }

        const bool converged = generate_rules(cell);
        cell.defect          = orphans + divergence_defect(cell, degree);
        if (converged && cell.defect <= 10 * target)
          return cell;
        if (cell.defect < best.defect)
          best = std::move(cell);
      }
    return best;
  }

  void
  Geometry::refuse(const Box &box, const std::string &cause, const std::string &remedy) const
  {
    std::vector<const Primitive *> primitives = index.on(box).primitives();
    if (primitives.empty())
      primitives = index.on(layout.box).primitives();
    if (primitives.empty())
      throw InputError("the geometry " + cause + " near " + point_text(box.center(), layout.dim) +
                       "; " + remedy);
    primitives[0]->refuse(cause, box.center(), remedy);
  }
} // namespace xhdg::internal
