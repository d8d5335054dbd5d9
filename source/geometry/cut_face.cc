#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/geometry/facets/facet_cuts.h>
#include <xhdg/internal/geometry/geometry.h>
#include <xhdg/internal/geometry/implicit/connection.h>

#include <cassert>

// The members of Geometry that cut faces.

namespace xhdg::internal
{
  namespace
  {
    /// Two periodic faces match if their moments differ by less than this share.
    constexpr double periodic_mismatch = 1e-8;

    /**
     * Where a curved wall touches a face, it stays within the tolerance of the face over a distance
     * of sqrt(2 R tolerance), with R its radius of curvature in cells. Sectors of that size do not
     * see the contact. This many roots of the tolerance are enough for a radius of 400 cells.
     */
    constexpr double blur_of_a_contact = 30;

    /// Returns whether two faces have each medium in the same place on one of their sides, by
    /// comparing two moments.
    bool
    sides_match(const CutFace &a, const CutFace &b, const int side, const double tolerance)
    {
      std::map<int, std::array<double, 2>> differences;
      for (const CutFace *const face : {&a, &b})
        for (const FacePiece &piece : face->pieces)
          for (int i = 0; i < piece.rule.size() && piece.sides.media[side] >= 0; ++i)
            {
              const double weight =
                (face == &a ? 1 : -1) * piece.rule.weights[i] / face->frame.measure();
              differences[piece.sides.media[side]][0] += weight;
              differences[piece.sides.media[side]][1] +=
                weight * test_polynomial(piece.rule.points[i], 3);
            }
      return std::all_of(differences.begin(), differences.end(), [&](const auto &entry) {
        return std::abs(entry.second[0]) + std::abs(entry.second[1]) < tolerance;
      });
    }
  } // namespace

  CutFace
  Geometry::face_in_place(const Box &face, const int side) const
  {
    const Scene  near      = index.on(face);
    const double tolerance = unit_tolerance(face);
    if (const std::vector<const Primitive *> primitives = near.all_primitives(side);
        has_body(primitives) && is_all_flat(primitives))
      {
        const FacetFrame       frame(face, layout.dim, tolerance);
        std::optional<CutFace> of_voxels =
          cut_face_by_voxels(near, frame, side, facet_degrees.on_faces);
        return of_voxels ? std::move(*of_voxels) :
                           cut_face_convexly(near, frame, side, facet_degrees.on_faces);
      }

    const Scene scene = without_bodies(near, face, side);
    CutFace     result{face, {}};
    // On a line, find_touches() finds every contact.
    const double neck_width = layout.dim == 3 ? blur_of_a_contact * std::sqrt(tolerance) : 0;
    for (const double slope_ratio : slope_ratios)
      {
        Partition parts = partition(scene, face, layout.dim, side, index.tolerance, {slope_ratio});
        std::vector<int> numbers = connected_components(parts.wet, 4 * tolerance, neck_width);
        const bool       is_whole =
          parts.is_full && std::count(numbers.begin(), numbers.end(), 0) == long(numbers.size());
        if (is_whole)
          {
            parts.wet = {
              {Sector::of(Box{{}, face.unit_coordinates(face.upper)}), parts.wet[0].sides}};
            numbers = {0};
          }
        result.pieces.clear();
        for (std::size_t s = 0; s < numbers.size(); ++s)
          {
            if (numbers[s] == int(result.pieces.size()))
              result.pieces.push_back({parts.wet[s].sides, {}, {}, is_whole});
            result.pieces[numbers[s]].sectors.push_back(std::move(parts.wet[s].sector));
          }
        bool converged = true;
        for (FacePiece &piece : result.pieces)
          piece.rule = converged_rule(
            piece.sectors, face,
            {degree, std::max(curved_points, 2 * degree - 2), 0.01 * tolerance, 0, 0, accuracy},
            converged);
        if (converged)
          break;
      }
    erase_where(result.pieces, [](const FacePiece &piece) { return piece.rule.size() == 0; });
    return result;
  }

  CutFace
  Geometry::periodic_face(const Box &face, const int side) const
  {
    const int axis  = side / 2;
    CutFace   lower = face_in_place(face.flattened(axis, layout.box.lower[axis]), -1);
    CutFace   upper = face_in_place(face.flattened(axis, layout.box.upper[axis]), -1);
    // One side of the box can stand for both if its level sets, continued beyond the box, give what
    // the other side has within.
    const double tolerance =
      periodic_mismatch + 100 * (unit_tolerance(face) + (accuracy - full_accuracy));
    if (sides_match(lower, upper, 0, tolerance))
      return lower;
    if (sides_match(lower, upper, 1, tolerance))
      return upper;

    const Box &culprit = index.on(lower.frame).primitives().empty() ? upper.frame : lower.frame;
    refuse(culprit,
           "does not match across the periodic sides '" + side_names[side & ~1] + "' and '" +
             side_names[side | 1] + "'",
           "repeat the shape on the opposite side, or keep it clear of both");
  }

  CutFace
  Geometry::cut_face(const Box &face) const
  {
    assert(face.dimension() < layout.dim);
    const int side = side_of(face);
    return side >= 0 && !layout.is_boundary(side) ? periodic_face(face, side) :
                                                    face_in_place(face, side);
  }
} // namespace xhdg::internal
