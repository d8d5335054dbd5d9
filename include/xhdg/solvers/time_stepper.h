#pragma once

#include <xhdg/solvers/physics.h>
#include <xhdg/solvers/stepper.h>

namespace xhdg::internal
{
  /// Runge-Kutta steps, on cells that stay as they are within a step. Every implicit stage is the
  /// steady problem with the storage term over (diagonal dt) added.
  class TimeStepper : public Stepper
  {
  public:
    using Stepper::Stepper;

    TimeStepper(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton)
      : Stepper(physics.make_solver(skeleton))
    {
    }

  private:
    void
    step_towards(double goal, bool is_at_switch) override;

    void
    fixed_step(double goal);

    void
    adaptive_step(double stop);

    /// Each field's norm of the difference from the embedded scheme.
    std::vector<double>
    error_norms(const Tableau &scheme, const std::vector<CellField> &slopes, double dt) const;

    /// Leaves the new u in the solution, and returns the slopes of all stages.
    std::vector<CellField>
    run_stages(const Tableau &scheme, double dt);

    void
    accept(std::vector<CellField> &slopes, double new_time);

    /// The content at the start of the step.
    CellField old_content;
  };
} // namespace xhdg::internal
