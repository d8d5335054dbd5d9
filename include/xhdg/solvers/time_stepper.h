#pragma once

#include <xhdg/solvers/physics.h>
#include <xhdg/solvers/stepper.h>

namespace xhdg::internal
{
  /// Runge-Kutta steps, on a domain that stays as it is. Every implicit stage is the steady problem
  /// with the storage term over (diagonal dt) added.
  class TimeStepper : public Stepper
  {
  public:
    using Stepper::Stepper;

    TimeStepper(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton)
      : Stepper(physics.make_solver(skeleton))
    {
    }

    /// Patches may move on the boundary. Each stage then cuts the mesh at its own time.
    TimeStepper(const Dynamics &dynamics, const Mesh &mesh, std::unique_ptr<Solver> stages)
      : Stepper(std::move(stages))
      , dynamics(&dynamics)
      , mesh(&mesh)
    {
    }

    bool
    keeps_history() const override
    {
      return false;
    }

  private:
    void
    step_towards(double goal, bool is_at_switch) override;

    void
    fixed_step(double goal);

    void
    adaptive_step(double stop);

    /// Each field's norm of the change of u that the slopes make with these weights.
    std::vector<double>
    change_norms(const std::vector<double>    &weights,
                 const std::vector<CellField> &slopes,
                 double                        dt) const;

    /// Each field's norm of the difference from the embedded scheme.
    std::vector<double>
    error_norms(const Tableau &scheme, const std::vector<CellField> &slopes, double dt) const;

    /// Leaves the new u in the solution, and returns the slopes of all stages.
    std::vector<CellField>
    run_stages(const Tableau &scheme, double dt);

    /// Takes the solution and some functions to the cells that the patches cut at a time.
    void
    follow_patches(double time, std::vector<CellField> &functions);

    /// Whether a try leaves the solution unfit for the next one.
    bool
    must_restore() const
    {
      return solver->iterates() || mesh != nullptr;
    }

    void
    accept(std::vector<CellField> &slopes, double new_time);

    /// The content at the start of the step.
    CellField old_content;
    /// These are null unless patches move.
    const Dynamics *dynamics = nullptr;
    const Mesh     *mesh     = nullptr;
  };
} // namespace xhdg::internal
