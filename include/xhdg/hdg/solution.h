#pragma once

#include <xhdg/fe/skeleton.h>
#include <xhdg/hdg/local_solver.h>

namespace xhdg::internal
{

  /// How well a mesh resolves a solution.
  struct Resolution
  {
    /// The estimated error of q in the energy norm, relative to q.
    double value = 0;
    /// The middle of the cell that adds most to it.
    Vec worst_place{};
    /// The square of that norm of q.
    double energy = 0;
  };

  /// The discrete solution at one time.
  struct Solution
  {
    Solution() = default;

    /// Zero traces, and no u yet.
    explicit Solution(std::shared_ptr<const Skeleton> on)
      : skeleton(std::move(on))
      , states(skeleton->batches.size())
      , traces(skeleton->size())
    {
    }

    std::shared_ptr<const Skeleton> skeleton;
    std::vector<BatchState>         states;
    std::vector<double>             traces;

    /// This rank's share of the source that it was solved with.
    SourceTotal source;

    double time  = 0;
    long   steps = 0;
    /// du/dt, or the rate of whatever Solver::content() is, once a step has been made.
    CellField rate;
    /// The factor of the storage term in the equations that gave the rate.
    double shift = 0;

    /// Each batch's squared error indicators, if they have been estimated.
    std::vector<std::vector<double>> indicators;
    std::optional<double>            estimate;
    int                              cycle = 0;
    /// Kept once it has been estimated.
    mutable std::optional<Resolution> resolution;

    /// Why the steps that led here were too long, if they were.
    std::string step_warning;

    /// What a test of a steady solution's stability has to tell the user, if anything.
    std::string stability_warning;

    /// Whether the run has gone on from a state that other parameters led to.
    bool has_other_history = false;

    /// Where fields are solved for in groups, the solution of each. This one then has u and its
    /// rate alone.
    std::vector<Solution> groups;
  };
} // namespace xhdg::internal
