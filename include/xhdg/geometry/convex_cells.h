#pragma once

#include <xhdg/geometry/polygon.h>

#include <functional>
#include <optional>
#include <vector>

namespace xhdg::internal
{
  /// A polygon that must not pass through any convex cell, and the plane in which it lies.
  struct Splitter // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
  {
    Polygon polygon;
    Plane   plane;
  };

  /**
   * A box in convex cells, by a binary space partition. However badly the splitters fit together,
   * the cells fill the box, and the portals between them close each one. Coordinates are about
   * those of a unit cube.
   */
  class ConvexCells
  {
  public:
    /// The box is split by each of `first` before all else. No cell is made that is thinner than
    /// the tolerance. In 2D all cells are prisms along z.
    ConvexCells(const Box                &box,
                std::vector<Splitter>     splitters,
                const std::vector<Plane> &first,
                double                    tolerance,
                int                       dim);

    /// The sides, with their normals outwards.
    using Cell = std::vector<Splitter>;

    struct Node // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
    {
      /// The number of a cell, or -1 if there are children.
      int   cell  = -1;
      Plane plane = {};
      /// Below the plane and above.
      std::array<int, 2> children{};
      /// The part of the plane that parts them.
      Polygon section = {};
    };

    /// Where two cells meet: a polygon in a plane, and the cells below and above.
    using Portal = std::function<void(const Polygon &, const Plane &, const std::array<int, 2> &)>;

    void
    for_each_portal(const Portal &visit) const;

    /// Those of one node.
    void
    for_each_portal(const Node &node, const Portal &visit) const;

    int
    cell_at(const Vec &x) const;

    /// A point well within a cell.
    Vec
    inner_point(int cell) const;

    std::vector<Cell> cells;
    /// The first is the root.
    std::vector<Node> nodes;

  private:
    int
    build(Cell                      cell,
          std::vector<Splitter>     splitters,
          const std::vector<Plane> &first,
          std::size_t               depth);

    bool
    passes_through(const Plane &plane, const Cell &cell) const;

    /// A plane that leaves fewer splitters on each side, if one is found.
    std::optional<Plane>
    divider(const Cell &cell, const std::vector<Splitter> &splitters) const;

    Plane
    next_plane(const Cell &cell, const std::vector<Splitter> &splitters) const;

    /// Visits the parts of a polygon that the cells below a node border on.
    void
    share_out(const Polygon                                   &polygon,
              int                                              node,
              const std::function<void(const Polygon &, int)> &visit) const;

    Box    box;
    double tolerance;
    int    dim;
  };
} // namespace xhdg::internal
