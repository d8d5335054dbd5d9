#pragma once

#include <xhdg/internal/input/surfaces/triangle_mesh.h>

// The edges of a triangle mesh, and the welding of its vertices. An STL file lists each triangle on
// its own, so the connectivity must be rebuilt.

namespace xhdg::internal
{
  /// Lists the triangles at each edge of a mesh.
  class Edges
  {
  public:
    explicit Edges(const TriangleMesh &mesh);

    /// One triangle's use of an edge.
    struct Use
    {
      /// The higher of the edge's two vertex numbers.
      int upper;
      int triangle;
      /// 1 if the triangle runs along the edge towards that vertex, and otherwise -1.
      int way;
    };

    struct Edge
    {
      int
      size() const
      {
        return int(last - first);
      }

      int        lower;
      const Use *first;
      const Use *last;
    };

    template <typename Visit>
    void
    for_each(const Visit &visit) const
    {
      for (int v = 0; v + 1 < int(starts.size()); ++v)
        for (const Use *first = uses.data() + starts[v], *last = first;
             first != uses.data() + starts[v + 1]; first = last)
          {
            while (last != uses.data() + starts[v + 1] && last->upper == first->upper)
              ++last;
            visit(Edge{v, first, last});
          }
    }

  private:
    /// For each vertex, the start of the uses of those edges of which it is the lower vertex.
    std::vector<int> starts;
    std::vector<Use> uses;
  };

  /// Merges equal vertices. Then closes small gaps, by merging vertices of open edges with each
  /// other or with nearby open edges. Returns the widest gap that was closed.
  double
  weld(TriangleMesh &mesh);
} // namespace xhdg::internal
