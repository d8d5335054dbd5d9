// The place and the turn of a free body, as formulas in the time.
#pragma once

#include <xhdg/internal/geometry/motion/rigid_shape.h>
#include <xhdg/internal/geometry/motion/trajectory.h>

namespace xhdg::internal
{
  /// A body at one time. The state of its Trajectory is the position and then the quaternion.
  struct Pose
  {
    static constexpr std::size_t n_numbers = 7;

    Pose(const Trajectory &trajectory, double time);

    Vec      position{};
    Rotation rotation;
    Vec      velocity{};
    Vec      spin{};
  };

  /// Formulas that call a trajectory, which may be replaced between loops over cells.
  class BodyPlacing
  {
  public:
    /// Starts at rest, a little beside the shape's place.
    BodyPlacing(const Layout &layout, const RigidShape &shape, bool turns, const Vec &offset);

    /// Returns the formula of a shape that moves with the body. `sign` is the sign that it has far
    /// from the body.
    Expression
    carried(const Expression &formula, int sign) const;

    /// Returns the vector from the nearest image of the centroid to the place.
    std::array<Expression, 3>
    arm() const;

    /// Returns the velocity that the trajectory gives to each place.
    std::array<Expression, 3>
    velocity() const;

    const std::shared_ptr<Trajectory> trajectory;

  private:
    /// Returns a number of the Pose, or its derivative, as a formula.
    Expression
    in_time(int kind, int index) const;

    const Box                 box;
    const Vec                 centroid;
    const std::array<bool, 3> has_images;
    const bool                turns;
    /// Tells the formulas of this body from those of all others.
    const std::uint64_t identity;
  };
} // namespace xhdg::internal
