#pragma once

#include <xhdg/geometry/pieces.h>

namespace xhdg::internal
{

  /// The total degrees for which rules on facets are exact.
  struct FacetDegrees
  {
    int in_cells;
    /// One more at least.
    int on_faces;
  };

  /// Answers all questions about a layout's geometry. Every answer depends on the box asked about
  /// and on nothing else, so that two cells, on whichever ranks, get the same face bit for bit.
  /// Thread-safe.
  class Geometry
  {
  public:
    /**
     * Rules are exact on whole cells for products of two polynomials of `degree`. Curved
     * directions get at least `curved_points` Gauss points.
     */
    Geometry(const Layout       &layout,
             int                 degree,
             int                 curved_points,
             const FacetDegrees &facet_degrees);

    /// The same at another time.
    Geometry(const Geometry &other, double time);

    /// That at which the level sets are taken.
    const double time;

    /// Whether a shape is given by facets.
    bool
    has_bodies() const
    {
      return index.has_bodies;
    }

    /// The region that fills a cell and its faces, or nothing if a boundary, an interface or the
    /// edge of a patch may be near. Cheap.
    std::optional<Region>
    sole_region(const Box &cell) const;

    /// False only if the cell and its faces are surely dry. Cheap.
    bool
    may_be_wet(const Box &cell) const;

    /// Whether a boundary or an interface passes through the cell or along its faces.
    bool
    is_touched(const Box &cell) const;

    /// The boundary on a face of a cell that has a sole region, or -1.
    int
    boundary_on(const Box &face) const;

    /// Throws InputError, naming the place, if no rule passes its check.
    CutCell
    cut_cell(const Box &box, const CutFaces &faces) const;

    /// The same with rules on the surfaces alone, which is enough for polynomials; see
    /// CutCell::cones(). Nothing if they cannot stand for some piece.
    std::optional<CutCell>
    cut_surfaces(const Box &box, const CutFaces &faces) const;

    /// With faces of its own.
    CutCell
    cut_cell(const Box &box) const;

    /// A cell that is sketched, with sectors that are exact and many.
    CutCell
    with_true_sectors(const CutCell &cell) const;

    /// Throws InputError if the face is periodic, and the geometry of the two sides differs.
    CutFace
    cut_face(const Box &face) const;

    /// A cell or a face in sectors that also end on the seams. Nothing if no seam comes near.
    /// Throws InputError.
    std::optional<Partition>
    split_along(const std::vector<Shape> &seams, const Box &box) const;

    /// The tolerance in a box's unit coordinates.
    double
    unit_tolerance(const Box &box) const;

  private:
    /// A rule that fails is made again, on smaller boxes on which the slopes vary less.
    static constexpr std::array<double, 3> strictnesses         = {0.3, 0.6, 0.8};
    static constexpr Strictness            without_volume_rules = {0.3, 0.03};

    /// The side of the layout's box on which a face lies, or -1.
    int
    side_of(const Box &face) const;

    CutFace
    face_in_place(const Box &face, int side) const;

    CutFace
    periodic_face(const Box &face, int side) const;

    /// A scene that partition() can take.
    Scene
    without_bodies(const Scene &scene, const Box &box, int side) const;

    /// These return the best of some tries, for leaves that are all bodies or planes, and for
    /// smooth ones.
    CutCell
    cut_flatly(const Scene &scene, const Box &box, const CutFaces &faces) const;

    CutCell
    cut_smoothly(const Scene &scene, const Box &box, const CutFaces &faces) const;

    /// For bodies and curved leaves.
    CutCell
    cut_by_both(const Scene &scene, const Box &box, const CutFaces &faces) const;

    CutCell
    pieces_of(const Box &box, const Partition &parts, const CutFaces &faces) const;

    /// Throws InputError, naming a level set that may vanish in the box.
    [[noreturn]] void
    refuse(const Box &box, const std::string &cause, const std::string &remedy) const;

    const Layout &layout;
    SceneIndex    index;
    int           degree;
    int           curved_points;
    FacetDegrees  facet_degrees;
  };
} // namespace xhdg::internal
