#pragma once

#include <xhdg/files/triangle_mesh.h>

namespace xhdg::internal
{
  /// The triangles at each edge of a mesh.
  class Edges
  {
  public:
    explicit Edges(const TriangleMesh &mesh);

    /// One triangle's side.
    struct Use
    {
      /// The higher of its two vertices.
      int upper;
      int triangle;
      /// 1 if the triangle goes along it to that vertex, and otherwise -1.
      int way;
    };

    struct Edge
    {
      int
      size() const
      {
        return int(last - first);
      }

      const Use *
      begin() const
      {
        return first;
      }

      const Use *
      end() const
      {
        return last;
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
    /// By the lower vertex.
    std::vector<int> starts;
    std::vector<Use> uses;
  };

  /// Merges equal vertices, and then those of open edges that are near each other or near such an
  /// edge. Returns the greatest gap that it has closed.
  double
  weld(TriangleMesh &mesh);
} // namespace xhdg::internal
