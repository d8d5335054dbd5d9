#pragma once

#include <xhdg/base/box_tree.h>
#include <xhdg/files/triangle_mesh.h>
#include <xhdg/geometry/body.h>

namespace xhdg::internal
{
  /// What a closed mesh winds round. Where its shells overlap, that is their union.
  class Polyhedron : public Body
  {
  public:
    explicit Polyhedron(TriangleMesh triangles);

    bool
    contains(const Vec &x) const override;

    int
    sign_on(const Box &box) const override;

    void
    facets_near(const Box &box, std::vector<Facet> &facets) const override;

    /// Whether a triangle meets the box.
    bool
    meets(const Box &box) const;

    /// That of the nearest triangle.
    double
    distance(const Vec &x) const;

    /// Visits the triangles that a ray from x passes, with 1 if it leaves through them and -1 if it
    /// enters.
    void
    for_each_crossing(const Vec &x, const std::function<void(int, int)> &visit) const;

    const TriangleMesh mesh;
    const BoxTree      tree;
  };

  /// Some triangles that need not be closed, as a body just thick enough to make a patch of the
  /// surface that they are part of.
  std::shared_ptr<const Body>
  thin_body(std::shared_ptr<const Polyhedron> triangles);
} // namespace xhdg::internal
