// A rigid body that the flow moves, and its equations of motion.
#pragma once

#include <xhdg/internal/physics/free/body_placing.h>
#include <xhdg/internal/physics/model/domain.h>
#include <xhdg/internal/solvers/time/backward_differences.h>

namespace xhdg::internal
{
  /// A velocity and an angular velocity, or a force and a torque about the centroid.
  using Screw = std::array<double, 6>;

  /**
   * The velocities of a body are unknowns of the flow's own system, so its added mass is implicit,
   * and it is stable at any density. They obey the backward differences of the step:
   *
   *     d(m U)/dt = force of the fluid + (m - rho V) g + force,    d(I omega)/dt = torques.
   *
   * The cells of a step are cut where the trajectory has predicted the body. The same formula then
   * corrects its place, which the user's loads see, so that a spring is implicit too.
   */
  class RigidBody
  {
  public:
    /// `cell` is the size of the cells at the walls. Throws InputError.
    RigidBody(const Domain   &domain,
              const LevelSet &level_set,
              FreeBody        given,
              const Flow     &flow,
              const Vec      &cell);

    /// Returns the velocities that have been solved for at a node.
    static Screw
    velocities_at(const Trajectory::Node &node);

    /// Returns all loads but the fluid's less the rates of the momenta, at the end of a step with
    /// these velocities.
    Screw
    imbalance(const Screw &velocities, const BackwardDifferences &formula, double time) const;

    /// Returns the node at the end of such a step. Its memory ends with `n_remembered` numbers, to
    /// which others may be added.
    Trajectory::Node
    next_node(const Screw &velocities, const BackwardDifferences &formula, double time) const;

    static constexpr std::size_t n_remembered = 9;

    const FreeBody   given;
    const RigidShape shape;
    /// The entries of a Screw in which it is free to move.
    const std::vector<int> motions;
    const BodyPlacing      placing;
    const Trajectory       first;

  private:
    /// Returns the velocities, and then the angular momentum for a density of 1.
    std::vector<double>
    memory_of(const Screw &velocities, const Rotation &rotation) const;

    /// Returns the position that the formula of a step gives.
    Vec
    corrected_position(const Screw &velocities, const BackwardDifferences &formula) const;

    const std::string section;
    const Vec         weight;
  };
} // namespace xhdg::internal
