#pragma once

#include <xhdg/geometry/wall_motion.h>

#include <optional>
#include <vector>

namespace xhdg::internal
{
  /// A shape or a part of one, with its walls and the rigid motion that they share. A single wall
  /// that changes its form has none.
  struct RigidPart
  {
    const Movers::Shape       *shape;
    std::vector<int>           walls;
    std::optional<RigidMotion> motion;
  };

  /// Finds one rigid motion for all of a shape at a time, or else one for each of its parts. A
  /// shape may swell evenly meanwhile, and turns only if it must.
  std::vector<RigidPart>
  rigid_parts(const Movers &movers, const Movers::Shape &shape, double time);
} // namespace xhdg::internal
