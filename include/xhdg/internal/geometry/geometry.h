#pragma once

#include <xhdg/internal/geometry/quadrature/pieces.h>

// The entry to the geometry: it cuts cells and faces into pieces, and gives them quadrature rules.
//
// Smooth level sets are cut by dimension reduction (reduction.h), and bodies by their facets
// (facet_cuts.h). Each cut cell is checked against the divergence theorem, and cut again with other
// settings if it fails.

namespace xhdg::internal
{

  /// The total degrees for which rules on facets are exact.
  struct FacetDegrees
  {
    int in_cells;
    /// This must exceed `in_cells` by at least one.
    int on_faces;
  };

  /// The shapes of a Layout at one time. Every answer depends only on the box that is asked about,
  /// so two cells get the same face bit for bit, even on different ranks. Several threads may call
  /// it at once.
  class Geometry
  {
  public:
    /// The rules on whole cells are exact for products of two polynomials of `degree`. Curved
    /// directions get at least `curved_points` Gauss points, and enough for RuleGoal::accuracy.
    Geometry(const Layout       &layout,
             int                 degree,
             int                 curved_points,
             const FacetDegrees &facet_degrees,
             double              accuracy = full_accuracy);

    /// Creates the geometry of the same layout at another time.
    Geometry(const Geometry &other, double time);

    /// The time at which the level sets are evaluated.
    const double time;
    /// See RuleGoal::accuracy.
    const double accuracy;

    /// Returns whether any shape is given by facets.
    bool
    has_bodies() const
    {
      return index.has_bodies;
    }

    /// Returns the region that fills a cell and its faces, or nothing if a boundary, an interface
    /// or the edge of a patch may be near. This test uses bounds alone, and is cheap.
    std::optional<Region>
    sole_region(const Box &cell) const;

    /// Returns false only if the cell and its faces are certainly outside the domain. This test is
    /// cheap too.
    bool
    may_be_wet(const Box &cell) const;

    /// Returns whether a boundary or an interface passes through the cell or along its faces.
    bool
    is_touched(const Box &cell) const;

    /// Returns whether two typed surfaces may meet in a cell, or one of them and a side of the box.
    /// The edges of patches count as surfaces.
    bool
    may_have_corner(const Box &cell) const;

    /// Returns the boundary on a face of a cell that has a sole region, or -1 if there is none.
    int
    boundary_on(const Box &face) const;

    /// Cuts a cell whose faces have been cut. Throws InputError, naming the place, if no rule
    /// passes the check.
    CutCell
    cut_cell(const Box &box, const CutFaces &faces) const;

    /// Cuts a cell and makes rules on its surfaces only, which is enough to integrate polynomials;
    /// see CutCell::moment_rule(). Returns nothing if that would be inaccurate for some piece.
    std::optional<CutCell>
    cut_surfaces(const Box &box, const CutFaces &faces) const;

    /// Cuts a cell together with its faces.
    CutCell
    cut_cell(const Box &box) const;

    /// Returns a cell that has only an output mesh with its exact sectors, which may be thousands.
    CutCell
    with_true_sectors(const CutCell &cell) const;

    /// Cuts a face. Throws InputError if the face is periodic and the geometry differs on the two
    /// sides of the box.
    CutFace
    cut_face(const Box &face) const;

    /// Splits a cell or a face into sectors that also end on the discontinuities of some data.
    /// Returns nothing if no discontinuity comes near. Throws InputError.
    std::optional<Partition>
    split_along(const std::vector<Shape> &discontinuities, const Box &box) const;

    /// Returns the geometric tolerance in the unit coordinates of a box.
    double
    unit_tolerance(const Box &box) const;

  private:
    /// The values of SlopeRatios that are tried in turn. A larger one leads to smaller boxes, on
    /// which the surfaces are flatter and Gauss rules converge faster.
    static constexpr std::array<double, 3> slope_ratios         = {0.3, 0.6, 0.8};
    static constexpr SlopeRatios           without_volume_rules = {0.3, 0.03};

    /// Returns the side of the layout's box on which a face lies, or -1.
    int
    side_of(const Box &face) const;

    CutFace
    face_in_place(const Box &face, int side) const;

    CutFace
    periodic_face(const Box &face, int side) const;

    /// Replaces the bodies of a scene by planes, so that partition() can handle it.
    Scene
    without_bodies(const Scene &scene, const Box &box, int side) const;

    /// Each of these two returns the best of several tries. The first is for primitives that are
    /// all bodies or planes, and the second for smooth primitives.
    CutCell
    cut_flatly(const Scene &scene, const Box &box, const CutFaces &faces) const;

    CutCell
    cut_smoothly(const Scene &scene, const Box &box, const CutFaces &faces) const;

    /// Cuts a cell that holds both bodies and curved primitives.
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
