#include <xhdg/internal/geometry/implicit/straight_subcell.h>
#include <xhdg/internal/input/surfaces/edges.h>
#include <xhdg/internal/input/surfaces/polyhedron.h>

namespace xhdg::internal
{
  namespace
  {
    /// Rays are tilted by these slopes, so that they are unlikely to meet an edge of a designed
    /// part.
    constexpr std::array<double, 2> lean = {0.0137035999084, 0.0072973525693};
    /// A thin body's thickness, and the height of the fence on its rim, as shares of its size.
    constexpr double thin  = 1e-8;
    constexpr double fence = 1e-6;

    /// Tests for overlap along the separating axes of Akenine-Möller (J. Graphics Tools 6, 2001).
    /// The caller has tested the three axes of the box.
    bool
    triangle_meets(Polygon corners, const Box &box)
    {
      const Vec half = 0.5 * box.sizes();
      for (Vec &x : corners)
        x -= box.center();
      const auto separates = [&](const Vec &axis) {
        return Plane{axis, 0}.range_on(corners).distance_from_zero() >
               dot({std::abs(axis[0]), std::abs(axis[1]), std::abs(axis[2])}, half);
      };
      for (int k = 0; k < 3; ++k)
        for (int d = 0; d < 3; ++d)
          if (separates(cross(corners[(k + 1) % 3] - corners[k], face_normal(2 * d))))
            return false;
      return !separates(vector_area(corners));
    }

    class ThinBody : public Body
    {
    public:
      explicit ThinBody(std::shared_ptr<const Polyhedron> triangles)
        : surface(std::move(triangles))
        , size(norm(surface->tree.box().sizes()))
      {
        is_thin = true;

        const TriangleMesh &mesh = surface->mesh;
        Edges(mesh).for_each([&](const Edges::Edge &edge) {
          const Vec area = vector_area(mesh.corners(edge.first->triangle));
          if (edge.size() > 1 || norm(area) == 0)
            return;
          const Vec  up = (fence * size / norm(area)) * area;
          const Vec &a  = mesh.vertices[edge.lower];
          const Vec &b  = mesh.vertices[edge.first->upper];
          rim.push_back({{a - up, b - up, b + up, a + up}});
        });
        rim_tree =
          BoxTree(rim.size(), [&](const std::size_t i) { return box_round(rim[i].corners); });
      }

      bool
      contains(const Vec &x) const override
      {
        return surface->meets(thickened({x, x}));
      }

      int
      sign_on(const Box &box) const override
      {
        return surface->meets(thickened(box)) ? 0 : 1;
      }

      void
      facets_near(const Box &box, std::vector<Facet> &facets) const override
      {
        rim_tree.for_each_near(box, [&](const int i) { facets.push_back(rim[i]); });
      }

    private:
      Box
      thickened(const Box &box) const
      {
        return box.widened(thin * size * Vec{1, 1, 1});
      }

      std::shared_ptr<const Polyhedron> surface;
      double                            size;
      std::vector<Facet>                rim;
      BoxTree                           rim_tree;
    };
  } // namespace

  Polyhedron::Polyhedron(TriangleMesh triangles)
    : mesh(std::move(triangles))
    , tree(mesh.triangles.size(), [this](const std::size_t t) { return mesh.box_of(t); })
  {
  }

  void
  Polyhedron::for_each_crossing(const Vec &x, const std::function<void(int, int)> &visit) const
  {
    // The ray leaves through the nearest side of the bounding box.
    std::pair<double, int> exit = {HUGE_VAL, 0};
    for (int side = 0; side < 6; ++side)
      exit = std::min(exit, {side % 2 == 0 ? x[side / 2] - tree.box().lower[side / 2] :
                                             tree.box().upper[side / 2] - x[side / 2],
                             side});
    const int                axis   = exit.second / 2;
    const double             way    = exit.second % 2 == 0 ? -1 : 1;
    const std::array<int, 2> across = {(axis + 1) % 3, (axis + 2) % 3};

    // A shear makes the ray the last coordinate axis, as in the watertight test of Woop, Benthin
    // and Wald (J. Comput. Graph. Tech. 2, 2013).
    const auto sheared = [&](const Vec &point) {
      const double height = way * (point[axis] - x[axis]);
      return Vec{point[across[0]] - x[across[0]] - lean[0] * height,
                 point[across[1]] - x[across[1]] - lean[1] * height, height};
    };
    const auto is_on_the_way = [&](const Box &box) {
      const double far  = way * ((way > 0 ? box.upper : box.lower)[axis] - x[axis]);
      const double near = far - box.size(axis);
      for (const int k : {0, 1})
        if (box.upper[across[k]] - x[across[k]] < lean[k] * near ||
            box.lower[across[k]] - x[across[k]] > lean[k] * far)
          return false;
      return far >= 0;
    };
    tree.search(is_on_the_way, [&](const int t) {
      const std::array<int, 3> &v = mesh.triangles[t].vertices;
      const std::array<Vec, 3>  p = {sheared(mesh.vertices[v[0]]), sheared(mesh.vertices[v[1]]),
                                     sheared(mesh.vertices[v[2]])};
      // The two triangles at an edge compute the same edge function with opposite signs, so the ray
      // passes through exactly one of them.
      Vec shares{};
      int n_left = 0;
      for (int k = 0; k < 3; ++k)
        {
          const int    from  = (k + 1) % 3;
          const int    to    = (k + 2) % 3;
          const bool   rises = v[from] < v[to];
          const double turn  = cross(p[rises ? from : to], p[rises ? to : from])[2];
          shares[k]          = rises ? turn : -turn;
          n_left += int((turn >= 0) == rises);
        }
      if (const int sign = n_left == 3 ? 1 : -1;
          n_left % 3 == 0 && sign * dot(shares, {p[0][2], p[1][2], p[2][2]}) > 0)
        visit(t, sign * int(way));
      return false;
    });
  }

  bool
  Polyhedron::contains(const Vec &x) const
  {
    int winding = 0;
    for_each_crossing(x, [&](int /*triangle*/, const int way) { winding += way; });
    return winding > 0;
  }

  bool
  Polyhedron::meets(const Box &box) const
  {
    return tree.search([&](const Box &other) { return other.meets(box); },
                       [&](const int t) {
                         return mesh.box_of(t).meets(box) && triangle_meets(mesh.corners(t), box);
                       });
  }

  int
  Polyhedron::sign_on(const Box &box) const
  {
    if (meets(box))
      return 0;
    return contains(box.center()) ? -1 : 1;
  }

  void
  Polyhedron::facets_near(const Box &box, std::vector<Facet> &facets) const
  {
    tree.for_each_near(box, [&](const int t) {
      if (const TriangleMesh::Triangle &own = mesh.triangles[t]; mesh.box_of(t).meets(box))
        facets.push_back(
          {mesh.corners(t), {own.vertices[0], own.vertices[1], own.vertices[2]}, own.shell});
    });
  }

  double
  Polyhedron::distance(const Vec &x) const
  {
    return tree.least(x, [&](const int t) {
      const Polygon p = mesh.corners(t);
      return norm(StraightSubcell{2, {p[0], p[1], p[2], p[2]}}.clamped(x) - x);
    });
  }

  std::shared_ptr<const Body>
  thin_body(std::shared_ptr<const Polyhedron> triangles)
  {
    return std::make_shared<const ThinBody>(std::move(triangles));
  }
} // namespace xhdg::internal
