#pragma once

#include <xhdg/solvers/solver.h>
#include <xhdg/solvers/step_monitor.h>
#include <xhdg/solvers/system.h>
#include <xhdg/solvers/tableau.h>

namespace xhdg::internal
{
  /// Beside the solution, all that the next step depends on.
  struct StepControl
  {
    /// The step that adaptive stepping will try next.
    double next_step = 0;
    /// For each field, its largest norm so far, against which its errors are measured.
    std::vector<double> scales;
  };

  /// The step, or the first one if steps adapt.
  double
  nominal_step(const TimeSettings &settings);

  /**
   * Every implicit stage is the steady problem with the storage term over (diagonal dt) added.
   * A step ends where a datum jumps or kinks, and the scheme starts anew from there.
   */
  class TimeStepper
  {
  public:
    /// Starts from the initial value.
    explicit TimeStepper(std::unique_ptr<Solver> stages);

    TimeStepper(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton)
      : TimeStepper(physics.make_solver(skeleton))
    {
    }

    /// Goes on from what a checkpoint holds.
    void
    resume(Solution stored, const StepControl &stored_control);

    bool
    is_finished() const
    {
      return solution.time >= context.settings.time.end_time;
    }

    /// Whether the solution has du/dt. Collective, since a rank with no cells cannot tell.
    bool
    has_rate() const
    {
      return context.comm.any(!solution.rate.empty());
    }

    /// Makes one step. Adaptive steps do not pass `stop`; fixed ones keep to their grid. After a
    /// ConvergenceError the solution is as it was.
    void
    step(double stop = HUGE_VAL);

    /// Gets q and the traces back from u and its rate, which are all that a checkpoint holds.
    void
    repeat_last_stage();

    Solution    solution;
    StepControl control;

  private:
    void
    fixed_step();

    void
    adaptive_step(double stop);

    /// The end of a step that would go to `time`, or a switch before that.
    double
    until_switch(double time) const;

    /// The times within a step at which the data are those of that step.
    Interval
    data_times(double from, double to) const;

    /// Gives a solution that is still zero a scale from the first pulse that lies ahead, so that
    /// its faint start is not followed digit by digit.
    void
    foresee_scale();

    /// Each field's norm of the difference from the embedded scheme.
    std::vector<double>
    error_norms(const Tableau &scheme, const std::vector<CellField> &slopes, double dt) const;

    /// Leaves the new u in the solution, and returns the slopes of all stages.
    std::vector<CellField>
    run_stages(const Tableau &scheme, double dt);

    void
    accept(std::vector<CellField> &slopes, double new_time);

    std::vector<double>
    norms(const CellField &field) const
    {
      return norms_of(context.comm, *solver->skeleton, field);
    }

    const std::unique_ptr<Solver> solver;
    const Context                &context;
    const TimeFeatures            features;
    const double                  growth;
    /// One for each field.
    std::vector<StepMonitor> monitors;
    /// The content at the start of the step.
    CellField old_content;
    /// How many steps in a row have been next to nothing.
    int n_tiny_steps = 0;
  };
} // namespace xhdg::internal
