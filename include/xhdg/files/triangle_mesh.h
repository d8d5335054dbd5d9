#pragma once

#include <xhdg/geometry/polygon.h>

#include <string>
#include <vector>

namespace xhdg::internal
{
  /// The triangles of a file.
  struct TriangleMesh
  {
    struct Triangle
    {
      std::array<int, 3> vertices;
      /// The number of its name.
      int solid = 0;
      /// That of its closed surface, once the mesh is mended.
      int shell = 0;
    };

    Polygon
    corners(const std::size_t t) const
    {
      const std::array<int, 3> &v = triangles[t].vertices;
      return {vertices[v[0]], vertices[v[1]], vertices[v[2]]};
    }

    Box
    box_of(const std::size_t t) const
    {
      const std::array<int, 3> &v = triangles[t].vertices;
      return Box{vertices[v[0]], vertices[v[0]]}
        .joined({vertices[v[1]], vertices[v[1]]})
        .joined({vertices[v[2]], vertices[v[2]]});
    }

    /// That round all triangles.
    Box
    box() const;

    double
    area(std::size_t t) const
    {
      return norm(vector_area(corners(t)));
    }

    /// Adds the triangles of a polygon, which need be neither convex nor flat. Ears with short
    /// diagonals go first.
    void
    add_polygon(std::vector<int> loop, int solid);

    /// Makes the faces that lie across an axis but for noise in their last digits do so exactly,
    /// and keeps the volume. On a face of a cell, one would cross it where round-off has it.
    void
    level();

    std::vector<Vec>      vertices;
    std::vector<Triangle> triangles;
    /// Those of the solids, objects or groups.
    std::vector<std::string> names;
    /// For each name, that of the OBJ file's object that it belongs to, if any.
    std::vector<std::string> objects;
  };

  constexpr std::size_t max_triangles       = 50000000;
  constexpr std::size_t max_polygon_corners = 2000;

  /// These read a file's bytes, and throw InputError. Text keeps all its digits.
  TriangleMesh
  parse_stl(std::string bytes);

  TriangleMesh
  parse_obj(std::string bytes);

  TriangleMesh
  parse_ply(const std::string &bytes);

  /// Makes a mesh closed, with all triangles anticlockwise from outside, and returns a sentence on
  /// each thing that took. Throws InputError if it is too far from that.
  std::vector<std::string>
  mend(TriangleMesh &mesh);
} // namespace xhdg::internal
