// A surface that moves along its normal, at a speed which the solution gives.
#pragma once

#include <xhdg/internal/geometry/motion/narrow_band.h>
#include <xhdg/internal/geometry/motion/trajectory.h>
#include <xhdg/internal/physics/model/domain.h>
#include <xhdg/internal/solvers/time/backward_differences.h>
#include <xhdg/problem/settings.h>

#include <mutex>

namespace xhdg::internal
{
  /// The speed of a front at this rank's quadrature points.
  struct FrontSpeeds
  {
    std::vector<Vec>    points;
    std::vector<double> weights;
    /// The speed is positive where the negative side grows.
    std::vector<double> speeds;
    /// The sum of the sizes of the terms of the speed that grow with a wrinkle's wave number.
    std::vector<double> gross_speeds;
    /// The size of the speed's derivative by the curvature, and the further part of it for each
    /// unit of the wave number.
    std::vector<double> by_curvature;
    std::vector<double> by_conducted_curvature;
    /// The same terms as in `gross_speeds`, each over the root of the diffusivity of its side. A
    /// sudden move of the front changes the flux in a thin layer, and so the speed by this over the
    /// root of the time.
    std::vector<double> by_sudden_moves;
    /// The volume of the negative side at the start of the run, which only the first step needs,
    /// and at the end of the step. There are none unless the front melts, and nothing else moves.
    std::optional<std::array<double, 2>> volumes;
  };

  /**
   * The level set phi of a front is a spline on the finest cells of the walls, which all ranks
   * hold. Its coefficients follow
   *
   *     d phi / dt = -F |grad phi| + lambda (d - phi),
   *
   * with the speed F of the nearest point and the signed distance d. The last term keeps phi near
   * to a distance. The rate is fitted on the front itself, so that this term does not move it.
   * docs/free.md has the method.
   */
  class Front : public std::enable_shared_from_this<Front>
  {
  public:
    /// Fits the spline to a level set of the domain. Throws InputError.
    Front(const Domain &domain, const LevelSet &level_set, const Settings &settings);

    /// Returns the level set as a function of place and time, which changes with follow().
    FieldData
    level_set() const;

    /// Lets the level set take this course. No other thread may use it meanwhile.
    void
    follow(const Trajectory &course);

    /// Returns the node at the end of a step. Its `until` and `order` are left to the caller.
    /// Collective.
    Trajectory::Node
    next_node(const Communicator        &comm,
              const FrontSpeeds         &found,
              const BackwardDifferences &formula,
              double                     time) const;

    /// Returns the longest step after a node in which no wrinkle of the front grows by the scheme
    /// alone.
    static double
    longest_step(const Trajectory::Node &node);

    Trajectory first;
    /// What the user should know of the fit, or nothing.
    std::string remark;

  private:
    struct Snapshot
    {
      SplineLattice::Spline state;
      SplineLattice::Spline rate;
    };

    /// Thread-safe.
    std::shared_ptr<const Snapshot>
    snapshot_at(double time) const;

    Callback
    held_at(double time) const;

    /// Returns the growth rate of the finest wrinkle, which the scheme must follow.
    double
    stiffness_at(const FrontSpeeds &found, std::size_t point, const Vec &normal) const;

    const SplineLattice lattice;
    const bool          is_axisymmetric;
    Trajectory          trajectory;

    mutable std::mutex                                        mutex;
    mutable std::map<double, std::shared_ptr<const Snapshot>> snapshots;
  };
} // namespace xhdg::internal
