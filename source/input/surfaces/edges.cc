#include <xhdg/internal/base/box_tree.h>
#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/input/surfaces/edges.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// Gaps are closed in three rounds, up to each of these fractions of the mesh's size. A gap
    /// must also be narrower than `gap_of_edge` times the open edges at it.
    constexpr std::array<double, 3> gap_sizes   = {2e-6, 2e-5, 2e-4};
    constexpr double                gap_of_edge = 0.3;

    /// Drops the triangles that are left with a vertex twice.
    template <typename Number>
    void
    renumber(TriangleMesh &mesh, const Number &number_of)
    {
      for (TriangleMesh::Triangle &triangle : mesh.triangles)
        for (int &v : triangle.vertices)
          v = number_of(v);
      const auto has_collapsed = [](const TriangleMesh::Triangle &t) {
        return t.vertices[0] == t.vertices[1] || t.vertices[1] == t.vertices[2] ||
               t.vertices[2] == t.vertices[0];
      };
      erase_where(mesh.triangles, has_collapsed);
    }

    void
    merge_equal_vertices(TriangleMesh &mesh)
    {
      std::vector<int> slots(mesh.vertices.size() * 3 / 2 + 1, -1);
      std::vector<int> numbers(mesh.vertices.size());
      std::vector<Vec> distinct;
      for (std::size_t v = 0; v < numbers.size(); ++v)
        {
          // Adding zero gives -0 the bits of 0.
          const Vec   x    = mesh.vertices[v] + Vec{};
          std::size_t slot = mixed(mixed(mixed(0, x[0]), x[1]), x[2]) % slots.size();
          while (slots[slot] >= 0 && distinct[slots[slot]] != x)
            slot = (slot + 1) % slots.size();
          if (slots[slot] < 0)
            {
              slots[slot] = int(distinct.size());
              distinct.push_back(x);
            }
          numbers[v] = slots[slot];
        }
      mesh.vertices = std::move(distinct);
      renumber(mesh, [&](const int v) { return numbers[v]; });
    }

    /// The edges with an odd number of triangles, and their vertices.
    struct Rim
    {
      explicit Rim(const TriangleMesh &mesh)
      {
        std::map<int, double> lengths;
        Edges(mesh).for_each([&](const Edges::Edge &edge) {
          if (edge.size() % 2 == 0)
            return;
          sides.push_back({edge.lower, edge.first->upper, edge.first->triangle});
          const double length = norm(mesh.vertices[edge.lower] - mesh.vertices[edge.first->upper]);
          for (const int v : {edge.lower, edge.first->upper})
            lengths[v] = std::max(lengths[v], length);
        });
        vertices.assign(lengths.begin(), lengths.end());
        tree = BoxTree(vertices.size(), [&](const std::size_t i) {
          return Box{mesh.vertices[vertices[i].first], mesh.vertices[vertices[i].first]};
        });
      }

      /// For each open edge, its two vertices and a triangle.
      std::vector<std::array<int, 3>> sides;
      /// The vertices of the open edges, each with the length of its longest one.
      std::vector<std::pair<int, double>> vertices;
      BoxTree                             tree;
    };

    void
    merge_near_vertices(TriangleMesh &mesh, const Rim &rim, const double limit, double &widest)
    {
      DisjointSets sets(mesh.vertices.size());
      for (const std::pair<int, double> &own : rim.vertices)
        {
          const Vec &x = mesh.vertices[own.first];
          rim.tree.for_each_near(Box{x, x}.widened({limit, limit, limit}), [&](const int i) {
            const auto [v, length] = rim.vertices[i];
            if (const double gap = norm(mesh.vertices[v] - x);
                gap <= std::min(limit, gap_of_edge * std::min(length, own.second)))
              {
                sets.unite(own.first, v);
                widest = std::max(widest, gap);
              }
          });
        }
      renumber(mesh, [&](const int v) { return sets.find(v); });
    }

    /// Splits the triangles whose open edges pass close by open vertices, and returns whether there
    /// were any. It splits at most one edge of each triangle.
    bool
    split_at_vertices(TriangleMesh &mesh, const Rim &rim, const double limit, double &widest)
    {
      std::set<int> done;
      for (const std::array<int, 3> &side : rim.sides)
        {
          TriangleMesh::Triangle triangle = mesh.triangles[side[2]];
          std::array<int, 3>    &v        = triangle.vertices;
          if (done.count(side[2]) > 0)
            continue;
          while (v[2] == side[0] || v[2] == side[1])
            std::rotate(v.begin(), v.begin() + 1, v.end());
          const Vec             from = mesh.vertices[v[0]];
          const Vec             way  = mesh.vertices[v[1]] - from;
          std::map<double, int> passed;
          const Box reach = box_round({from, mesh.vertices[v[1]]}).widened({limit, limit, limit});
          rim.tree.for_each_near(reach, [&](const int i) {
            const int    other = rim.vertices[i].first;
            const double share = dot(mesh.vertices[other] - from, way) / dot(way, way);
            const double gap   = norm(mesh.vertices[other] - (from + share * way));
            if (std::count(v.begin(), v.end(), other) == 0 &&
                gap < std::min(limit, gap_of_edge * norm(way) * std::min(share, 1 - share)))
              {
                passed[share] = other;
                widest        = std::max(widest, gap);
              }
          });
          for (const auto &[share, other] : passed)
            {
              mesh.triangles.push_back({{std::exchange(v[0], other), other, v[2]}, triangle.solid});
              done.insert(side[2]);
            }
          mesh.triangles[side[2]] = triangle;
        }
      return !done.empty();
    }
  } // namespace

  Edges::Edges(const TriangleMesh &mesh)
    : starts(mesh.vertices.size() + 1)
    , uses(3 * mesh.triangles.size())
  {
    for (const TriangleMesh::Triangle &triangle : mesh.triangles)
      for (int k = 0; k < 3; ++k)
        ++starts[std::min(triangle.vertices[k], triangle.vertices[(k + 1) % 3])];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (int t = 0; t < int(mesh.triangles.size()); ++t)
      for (int k = 0; k < 3; ++k)
        {
          const int from                     = mesh.triangles[t].vertices[k];
          const int to                       = mesh.triangles[t].vertices[(k + 1) % 3];
          uses[--starts[std::min(from, to)]] = {std::max(from, to), t, from < to ? 1 : -1};
        }
    for (std::size_t v = 0; v + 1 < starts.size(); ++v)
      std::sort(uses.begin() + starts[v], uses.begin() + starts[v + 1],
                [](const Use &a, const Use &b) {
                  return std::tie(a.upper, a.triangle) < std::tie(b.upper, b.triangle);
                });
  }

  double
  weld(TriangleMesh &mesh)
  {
    merge_equal_vertices(mesh);
    double widest = 0;
    for (const double share : gap_sizes)
      {
        const Rim rim(mesh);
        if (rim.sides.empty())
          break;
        const double limit = share * norm(mesh.box().sizes());
        merge_near_vertices(mesh, rim, limit, widest);
        for (int side = 0; side < 3 && split_at_vertices(mesh, Rim(mesh), limit, widest); ++side)
          {
          }
      }
    return widest;
  }
} // namespace xhdg::internal
