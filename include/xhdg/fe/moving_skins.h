#pragma once

#include <xhdg/fe/context.h>
#include <xhdg/fe/skeleton.h>

namespace xhdg::internal
{
  /// The most cells that a wall crosses in a unit of time, as a mean over each cell. With a time,
  /// it is the pace that the walls have then at the places that they have now. Collective.
  double
  wall_pace(const Context &context, const Skeleton &skeleton, std::optional<double> time = {});

  /**
   * The cells at a time, such that every wall that moves within a step of `dt` is a skin. One that
   * lies on a face would be a port, which has no speed. Then the shapes are taken so much earlier
   * or later, within `allowed`, that it is 1e-10 of the box away. Collective.
   */
  std::shared_ptr<const Skeleton>
  make_moving_skeleton(
    const Context &context, const Mesh &mesh, double time, double dt, const Interval &allowed);
} // namespace xhdg::internal
