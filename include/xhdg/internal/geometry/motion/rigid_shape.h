// The volume, the inertia and the surface of a shape that moves as a rigid body.
#pragma once

#include <xhdg/internal/geometry/shapes/layout.h>

namespace xhdg::internal
{
  /// The part of the box in which a formula is negative. It may reach across periodic sides.
  struct RigidShape
  {
    /// `cell` is the size of the boxes in which it is integrated. Throws InputError.
    RigidShape(const Layout      &layout,
               bool               is_axisymmetric,
               const Expression  &solid,
               const std::string &name,
               const Vec         &cell);

    double volume = 0;
    Vec    centroid{};
    /// The tensor of inertia about the centroid for a density of 1, by rows.
    std::array<Vec, 3> inertia{};
    /// Points of the surface, relative to the centroid, and the outward normals there. They include
    /// the corners.
    std::vector<Vec> points;
    std::vector<Vec> normals;
    /// The periodic directions in which the shape ends, and so needs images of itself.
    std::array<bool, 3> has_images{};
  };

  /// A rotation, as a multiple of a unit quaternion with the real part first.
  struct Rotation
  {
    /// Returns the rotated vector.
    Vec
    operator()(const Vec &x) const;

    Rotation
    inverse() const
    {
      return {{q[0], -q[1], -q[2], -q[3]}};
    }

    /// Returns the derivative of the quaternion at an angular velocity.
    std::array<double, 4>
    rate_at(const Vec &spin) const;

    /// Returns the angular velocity at a derivative of the quaternion.
    Vec
    spin_at(const double *rate) const;

    std::array<double, 4> q = {1, 0, 0, 0};
  };
} // namespace xhdg::internal
