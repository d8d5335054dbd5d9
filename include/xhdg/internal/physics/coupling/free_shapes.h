// The shapes of a problem that its solution moves.
#pragma once

#include <xhdg/internal/physics/coupling/front_speeds.h>
#include <xhdg/internal/physics/free/free_bodies.h>

namespace xhdg::internal
{
  /**
   * The free bodies and the fronts of a Problem. It turns each into a level set of place and time
   * that calls a Trajectory, so that all else takes it for a shape that is told how to move. The
   * trajectories belong to a Solution, with those of the bodies first, and follow() makes them the
   * ones that the level sets call. All members are collective.
   */
  class FreeShapes
  {
  public:
    /// Throws InputError.
    FreeShapes(const Problem &given, const Settings &settings);

    /// Gives the flow of a system, which has been made from `problem`, the bodies' unknowns.
    void
    attach(const CoupledSystem &coupled_system);

    /// An empty list stands for the start. Returns whether this takes back some motion, so that
    /// cells which have been cut since are wrong.
    bool
    follow(const std::vector<Trajectory> &trajectories);

    /// See Dynamics.
    bool
    begin_step(const BackwardDifferences &formula, double time);

    std::vector<Trajectory>
    moved(const Solution &from, const BackwardDifferences &formula, const Solution &next) const;

    double
    longest_step(const std::vector<Trajectory> &trajectories) const;

    std::vector<BodyResult>
    body_results(const Solution &solution) const;

    /// Returns a warning for each solid that is hotter than its melting point.
    std::vector<Remark>
    remarks_on(const Results &results) const;

    /// Adds some trajectories to the states of a checkpoint.
    void
    store(const std::vector<Trajectory> &trajectories, NamedStates &states) const;

    /// Returns the trajectories in such states. Throws InputError if one is missing.
    std::vector<Trajectory>
    stored(const NamedStates &states) const;

    /// The problem whose level sets call the trajectories.
    Problem             problem;
    std::vector<Remark> remarks;

  private:
    void
    add_body(const Domain &domain, int number, const FreeBody &given, const Settings &settings);

    /// Returns the level set that takes the place of the user's.
    FieldData
    add_front(const Domain &domain, const FrontLaw &law, const Settings &settings);

    std::vector<Trajectory>
    first_trajectories() const;

    /// The title of the subsection of each trajectory.
    std::vector<std::string>                      body_titles;
    std::vector<std::string>                      front_titles;
    std::vector<std::shared_ptr<const RigidBody>> bodies;
    std::vector<int>                              body_level_sets;
    std::vector<std::shared_ptr<Front>>           fronts;
    std::vector<FrontLaw>                         laws;

    const CoupledSystem      *coupled_system = nullptr;
    std::optional<FreeBodies> dynamics;
    std::vector<Trajectory>   followed;
  };
} // namespace xhdg::internal
