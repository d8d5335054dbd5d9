#pragma once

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
    /// The largest norm of u so far, against which errors are measured.
    double scale = 0;
  };

  /**
   * Every implicit stage is the steady problem with the storage term over (diagonal dt) added.
   * A step ends where a datum jumps or kinks, and the scheme starts anew from there.
   */
  class TimeStepper
  {
  public:
    /// Starts from the initial value.
    TimeStepper(Physics &physics, const std::shared_ptr<const Skeleton> &skeleton);

    bool
    is_finished() const
    {
      return solution.time >= context.settings.time.end_time;
    }

    /// Makes one step. Adaptive steps do not pass `stop`; fixed ones keep to their grid.
    void
    step(double stop = HUGE_VAL);

    /// Gets q and the traces back from u and its rate, which are all that a checkpoint holds.
    void
    repeat_last_stage();

    /// A checkpoint may replace both before the first step.
    Solution    solution;
    StepControl control;

    /// How often the matrix has been built.
    long n_assemblies = 0;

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

    /// The norm of the difference from the embedded scheme.
    double
    error_norm(const Tableau &scheme, const std::vector<CellField> &slopes, double dt) const;

    /// Leaves the new u in the solution, and returns the slopes of all stages.
    std::vector<CellField>
    run_stages(const Tableau &scheme, const CellField &old_u, double dt);

    /// Solves shift capacity (u - start) + ... = data at a time.
    void
    solve_stage(const CellField &start, double time, double shift);

    /// Extrapolates the traces of the last stages, as the solver's first guess.
    void
    guess_traces(double time);

    void
    accept(std::vector<CellField> &slopes, double new_time);

    CellField
    current_u() const;

    double
    norm(const CellField &field) const;

    Physics           &physics;
    const Context     &context;
    const TimeFeatures features;
    const double       growth;
    StepMonitor        monitor;
    /// How many steps in a row have been next to nothing.
    int                           n_tiny_steps = 0;
    const std::unique_ptr<System> system;
    std::optional<Data>           data;
    /// The times and traces of the last few stages.
    std::vector<std::pair<double, std::vector<double>>> recent;
  };
} // namespace xhdg::internal
