#pragma once

#include <xhdg/geometry/shape.h>
#include <xhdg/mesh/mesh.h>

namespace xhdg::internal
{
  /// Which cells Mesh/Boundary refinements and Mesh/Refinement region ask to have refined.
  /// Thread-safe.
  class RefinementRule
  {
  public:
    explicit RefinementRule(const Grid &grid);

    /// The finest level that it leads to.
    int
    depth() const;

    /// About how many wet cells Mesh/Refinement region will have, without building them. A region
    /// that is too thin for a few thousand boxes to fit into counts as less than it is.
    double
    cells_in_region() const;

    /// With the shapes as a geometry has them.
    bool
    refines(const CellKey &key, const Geometry &geometry) const;

    /// Whether it refines a cell because a wall that moves comes within so many of the finest cells
    /// of it at some times.
    bool
    follows_wall(const CellKey &key, double n_cells, const Interval &times) const;

  private:
    const Grid &grid;
    int         region_levels = 0;
    Shape       region;
  };
} // namespace xhdg::internal
