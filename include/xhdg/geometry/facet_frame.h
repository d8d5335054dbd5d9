#pragma once

#include <xhdg/geometry/convex_cells.h>
#include <xhdg/geometry/scene.h>
#include <xhdg/geometry/sector.h>

namespace xhdg::internal
{
  /// The coordinates in which facets cut a cell or a face. A face is given a small thickness, and a
  /// square the depth 1.
  struct FacetFrame
  {
    /// `tolerance` is in unit coordinates.
    FacetFrame(const Box &frame, int dim, double tolerance);

    Vec
    physical(const Vec &x) const;

    Vec
    physical_normal(const Plane &plane) const;

    /// The height above a plane, in x, y and z.
    Expression
    formula_of(const Plane &plane) const;

    /// Whether a body is on either side of a point of a plane. A body's surface is part of the
    /// patch that it makes.
    bool
    is_beside(const Leaf &body, const Vec &x, const Plane &plane) const;

    /// The parts of a body's facets within `unit`, or that of a plane. `facets` gets the facet of
    /// each.
    std::vector<Splitter>
    splitters(const Leaf &leaf, std::vector<Facet> *facets = nullptr) const;

    std::vector<Splitter>
    splitters(const std::vector<const Leaf *> &leaves) const;

    /// Appends the sectors of a polygon: in a cell with this physical normal, and on a face with
    /// none.
    void
    add_sectors(const Polygon &polygon, const Vec &normal, std::vector<Sector> &sectors) const;

    void
    add_sectors(const ConvexCells::Cell &cell, std::vector<Sector> &sectors) const;

    /// A rule on sectors of this frame that is exact for a total degree.
    Rule
    exact_rule(const std::vector<Sector> &sectors, int degree) const;

    Box    frame;
    int    dim;
    double tolerance;
    /// That of a face's normal, or -1.
    int axis = -1;
    /// The cell, or the slab round the face.
    Box unit = Box::unit(3);
    /// The physical length of each unit.
    Vec sizes = {1, 1, 1};
  };
} // namespace xhdg::internal
