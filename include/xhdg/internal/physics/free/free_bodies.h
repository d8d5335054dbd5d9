// All free bodies of a problem, as the flow and the time steps see them.
#pragma once

#include <xhdg/internal/physics/flow/fluid.h>
#include <xhdg/internal/physics/free/contacts.h>

namespace xhdg::internal
{
  /**
   * Gives the flow the equations of the bodies' velocities, and keeps the bodies apart.
   *
   * Contact has no friction and no rebound. A point of a body may close its gap to another solid,
   * less a clearance, no sooner than in three steps. Where it would, its speed is held at that by a
   * stiff damper, until the damper's force would pull.
   */
  class FreeBodies
  {
  public:
    /// Makes the velocities unknowns of the fluid, which must outlive this object. The other
    /// arguments are those of ContactSearch.
    FreeBodies(const Domain                                 &domain,
               Fluid                                        &fluid,
               std::vector<std::shared_ptr<const RigidBody>> bodies,
               const std::vector<int>                       &level_sets,
               double                                        cell);

    FreeBodies(const FreeBodies &) = delete;
    FreeBodies &
    operator=(const FreeBodies &) = delete;

    /// Holds the velocities at those of the trajectories' latest nodes, until a step begins.
    void
    hold();

    /// Sets the equations of a step. Returns false if the trajectories lead a body into another
    /// solid.
    bool
    begin_step(const BackwardDifferences &step, double end);

    /// Returns the node of each body, once the step is solved.
    std::vector<Trajectory::Node>
    next_nodes() const;

    /// Returns the longest step after a node of a body.
    static double
    longest_step(const Trajectory::Node &node);

  private:
    /// Returns the velocities that the fluid has now.
    std::vector<Screw>
    velocities() const;

    /// Turns the fluid's loads on the bodies, in the order of Fluid::globals, into the residuals of
    /// their equations.
    void
    balance(std::vector<double> &measured) const;

    /// Returns the least speed at which a contact may part in this step.
    double
    least_speed(const Contact &contact) const;

    double
    force_of(const Contact &contact, const std::vector<Screw> &all) const;

    Fluid                                              &fluid;
    const std::vector<std::shared_ptr<const RigidBody>> bodies;
    const double                                        cell;
    const ContactSearch                                 search;
    double                                              viscosity = 0;

    /// The step under way, if there is one; all its contacts, and those that are held.
    std::optional<BackwardDifferences> formula;
    double                             time = 0;
    std::vector<Contact>               near;
    std::vector<Contact>               held;
  };
} // namespace xhdg::internal
