#pragma once

#include <xhdg/internal/geometry/shapes/polygon.h>

#include <functional>
#include <optional>
#include <vector>

// Splits a box into convex polyhedra along given polygons. This is how facets cut a cell of the
// mesh.

namespace xhdg::internal
{
  /// A polygon that must not pass through any convex cell, and the plane in which it lies.
  struct Splitter // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
  {
    Polygon polygon;
    Plane   plane;
  };

  /**
   * A binary space partition of a box into convex cells; see Fuchs, Kedem and Naylor (SIGGRAPH
   * 1980). The box is split along the plane of one splitter, and both halves are split recursively.
   *
   * A *portal* is a polygon in which two cells meet. However badly the splitters fit together, the
   * cells fill the box and the portals close each cell. The coordinates should be of order 1.
   */
  class ConvexCells
  {
  public:
    /// The planes in `first` split the box before any splitter does. No cell is made that is
    /// thinner than the tolerance. In 2D all cells are prisms along z.
    ConvexCells(const Box                &box,
                std::vector<Splitter>     splitters,
                const std::vector<Plane> &first,
                double                    tolerance,
                int                       dim);

    /// A cell is the list of its sides, whose normals point outwards.
    using Cell = std::vector<Splitter>;

    struct Node // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
    {
      /// The number of a cell, or -1 if there are children.
      int   cell  = -1;
      Plane plane = {};
      /// The nodes below and above the plane.
      std::array<int, 2> children{};
      /// The polygon in which the plane cuts this node's region.
      Polygon section = {};
    };

    /// A function that receives a portal: its polygon, its plane, and the cells below and above it.
    using Portal = std::function<void(const Polygon &, const Plane &, const std::array<int, 2> &)>;

    /// Visits the portals that lie in the plane of one node.
    void
    for_each_portal(const Node &node, const Portal &visit) const;

    int
    cell_at(const Vec &x) const;

    /// Returns a point well inside a cell.
    Vec
    inner_point(int cell) const;

    std::vector<Cell> cells;
    /// The first node is the root.
    std::vector<Node> nodes;

  private:
    int
    build(Cell                      cell,
          std::vector<Splitter>     splitters,
          const std::vector<Plane> &first,
          std::size_t               depth);

    bool
    passes_through(const Plane &plane, const Cell &cell) const;

    /// Looks for a plane that leaves clearly fewer splitters on each side, which keeps the tree
    /// shallow.
    std::optional<Plane>
    divider(const Cell &cell, const std::vector<Splitter> &splitters) const;

    Plane
    next_plane(const Cell &cell, const std::vector<Splitter> &splitters) const;

    /// Splits a polygon among the cells of a subtree, and visits each part with its cell.
    void
    share_out(const Polygon                                   &polygon,
              int                                              node,
              const std::function<void(const Polygon &, int)> &visit) const;

    Box    box;
    double tolerance;
    int    dim;
  };
} // namespace xhdg::internal
