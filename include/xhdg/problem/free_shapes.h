// Shapes that the solution moves, as parts of a Problem.
#pragma once

#include <xhdg/problem/field.h>

#include <array>

namespace xhdg
{
  /// A rigid body of uniform density. It starts at rest, and the flow, Flow::gravity and its own
  /// loads move it.
  struct FreeBody
  {
    /// Its density, which may be zero.
    double density = 1;
    /// A further force on it. The formulas may hold t, and the centroid as `body.x`, `body.y` and
    /// `body.z`.
    std::array<Field, 3> force = {};
    /// A further torque about its centroid. In 2D the last component alone is used.
    std::array<Field, 3> torque = {};
    /// The directions in which it does not move.
    std::array<bool, 3> is_held = {};
    /// Whether it does not turn.
    bool is_rotation_held = false;
  };

  /// A sharp front between a solid and its melt. The first species is the temperature.
  struct Melting
  {
    /// The heat that melts a unit of volume.
    double latent_heat = 1;
    /// The temperature of the front. It must be a formula, and may hold the place, t and
    /// `front.curvature`.
    Field melting_point = 0;
  };
} // namespace xhdg
