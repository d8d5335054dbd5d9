#pragma once

#include <xhdg/mesh/cell_records.h>
#include <xhdg/mesh/refinement_rule.h>
#include <xhdg/solvers/stepper.h>

namespace xhdg::internal
{
  /// A run in time: its steps, and between them the changes of the mesh that follow the solution
  /// and the walls. All members are collective.
  class TimeLoop
  {
  public:
    /// Starts from the initial value. A mesh that cannot change is let go.
    TimeLoop(std::unique_ptr<Dynamics> equations, std::shared_ptr<Mesh> first_mesh);

    /// See Stepper::step().
    void
    step(double stop);

    /// Whether the next step begins with an estimate of the error, for which the solution must be
    /// complete.
    bool
    is_due() const;

    /// The cells of a stored run: on the mesh with these levels, if there are any, and with the
    /// shapes at a time.
    std::shared_ptr<const Skeleton>
    stored_cells(std::optional<CellRecords> levels, double shape_time);

    /// Goes on from a stored solution on those.
    void
    resume(Solution stored, const StepControl &control, History history);

    Stepper &
    stepper() const
    {
      return *steps;
    }

    /// Null if it has been let go.
    std::shared_ptr<Mesh> mesh;

  private:
    /// Whether a wall is about to leave the cells that are refined for it, or one rank has far more
    /// work than the others.
    bool
    is_mesh_outdated() const;

    /// Those for which a wall must find refined cells.
    Interval
    coming_times() const;

    /// What the estimate of the solution is held to.
    double
    tolerance() const;

    /// Adapts the mesh to the estimate of the solution, and returns its cells with the shapes of
    /// others; or null if the estimate is expected to stay above `worthwhile`.
    std::shared_ptr<const Skeleton>
    adapted_cells(const std::shared_ptr<const Skeleton> &shapes, double worthwhile);

    /// The same for levels of the solution's cells.
    std::shared_ptr<const Skeleton>
    cells_for(const std::vector<int> &levels, const std::shared_ptr<const Skeleton> &shapes);

    /// Makes a state, which may be on other cells, the stepper's.
    void
    move_to(const StepperState &state, const std::shared_ptr<const Skeleton> &cells);

    void
    step_on_new_mesh(const StepperState &before, double stop);

    const std::unique_ptr<Dynamics> dynamics;
    const Context                  &context;
    const RefinementRule            rule;
    std::unique_ptr<Stepper>        steps;
    /// The most trace unknowns.
    double budget = 0;
  };
} // namespace xhdg::internal
