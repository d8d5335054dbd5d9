#pragma once

// The control of the time step, and the state that one step hands to the next.

#include <xhdg/internal/coefficients/time_features.h>
#include <xhdg/internal/solvers/time/mass_correction.h>
#include <xhdg/internal/solvers/time/stall_detector.h>
#include <xhdg/internal/solvers/time/step_monitor.h>
#include <xhdg/internal/solvers/time/tableau.h>

namespace xhdg::internal
{
  /// The round-off of a time, relative to it.
  constexpr double time_round_off = 1e-14;

  /// What the next step's length depends on.
  struct StepControl
  {
    /// The step that adaptive stepping will try next.
    double next_step = 0;
    /// For each field, its largest range so far, against which its errors are measured. See
    /// ranges_of().
    std::vector<double> scales;
  };

  /// What a multistep scheme needs beside the solution.
  struct History
  {
    /// The earlier times, and u at those times on the solution's cells, from the latest back.
    std::vector<double>    times;
    std::vector<CellField> levels;
    /// The mass budgets, which have no components until the first step opens them.
    MassCorrection mass_correction;
  };

  /// All that the next step depends on.
  struct StepperState
  {
    Solution    solution;
    StepControl control;
    History     history = {};
    /// There is one monitor for each field.
    std::vector<StepMonitor> monitors = {};
  };

  /**
   * The step controller, which is the base class of the two schemes, TimeStepper and MovingStepper.
   * A scheme chooses, tries and accepts steps, and the controller judges them. An adaptive step of
   * order k is accepted if r = error / allowed error is at most 1, and the next one is proposed as
   *
   *     dt min(4, max(0.1, 0.85 r^(-1/k))).
   *
   * A step ends where a datum jumps or kinks, which is called a switch, and the scheme starts anew
   * from there. All members are collective.
   */
  class Stepper : public StepperState
  {
  public:
    /// Starts from the initial value.
    Stepper(std::unique_ptr<Solver> stages, const std::string &scheme_name, bool keeps_history);

    virtual ~Stepper() = default;

    /// Starts from the initial value again, on other cells.
    void
    start_again(std::unique_ptr<Solver> stages);

    /// Goes on from what a checkpoint holds.
    void
    resume(Solution stored, const StepControl &stored_control);

    /// Goes on with a u on other cells.
    void
    turn_to(std::unique_ptr<Solver> stages, Solution moved);

    bool
    is_finished() const
    {
      return solution.time >= discretization.settings.time.end_time;
    }

    /// Whether the solution has du/dt. A rank with no cells cannot tell by itself.
    bool
    has_rate() const
    {
      return discretization.comm.any(!solution.rate.empty());
    }

    /// Makes one step. Adaptive steps do not pass `stop`; fixed ones keep to their grid. After a
    /// ConvergenceError the solution is as it was.
    void
    step(double stop = HUGE_VAL);

    /// Gets q and the traces back from u and its rate, which are all that a checkpoint holds.
    void
    repeat_last_stage();

    /// Returns the solver for the cells of the last step.
    const Solver &
    stages() const
    {
      return *solver;
    }

    /// Whether the steps use a History.
    const bool keeps_history;

  protected:
    /// The time at which a step ends, and its length. The length may differ from the difference of
    /// the times by round-off, so that equal steps share their matrix.
    struct Step
    {
      double end;
      double dt;
    };

    /// What the controller needs to know of a step that has been tried.
    struct Estimate
    {
      const Solver   *solver;
      const Solution *solution;
      /// For each field, the norm of the estimated error, and the part of that norm that no shorter
      /// step would remove. An empty list stands for zeros.
      std::vector<double> errors;
      std::vector<double> noise;
      /// The length that the next step keeps if a change would gain little.
      double kept_step;
    };

    /// Prepares the scheme for a step towards a time, and then calls control_step(). With fixed
    /// steps, the goal is the next time of the grid. At a switch of the data the past is of no use.
    virtual void
    step_towards(double goal, bool is_at_switch) = 0;

    /// Returns the step to try next. It ends no later than `end`, and is no longer than `longest`.
    virtual Step
    choose_step(double end, double longest) const = 0;

    /// Tries a step. A scheme that returns nothing has seen to it that choose_step() gives a
    /// shorter one. May throw ConvergenceError.
    virtual std::optional<Estimate>
    try_step(const Step &step) = 0;

    /// Makes the step that was tried last the solution.
    virtual void
    accept(const Step &step) = 0;

    /// Undoes the step that was tried last.
    virtual void
    reject() = 0;

    /// Returns the latest time at which a step towards a goal may end. Adaptive steps first get a
    /// scale for a solution that is still zero.
    double
    plan_end(double goal);

    /// Tries steps towards `end` until one is accepted. `rise` is that of first_rise().
    void
    control_step(double end, const std::optional<TimeFeatures::Rise> &rise);

    bool
    is_adaptive() const
    {
      return discretization.settings.time.tolerance > 0;
    }

    /// Returns `time`, or an earlier time at which a shape is passing that the step would miss.
    double
    until_passing(double time) const;

    /// Returns the times within a step at which the data belong to that step, and not to the other
    /// side of a switch.
    Interval
    data_times(double from, double to) const;

    /// The longest step from now that Time/Max step allows, and that passes no flank of a pulse
    /// before a time, which the scheme might miss.
    double
    longest_step(const std::optional<TimeFeatures::Rise> &rise) const;

    /// Returns the first flank of a pulse in the data before a goal, if steps are adaptive. Throws
    /// InputError if the data change too fast for the limit of steps.
    std::optional<TimeFeatures::Rise>
    first_rise(double goal) const;

    /// Returns Time/Tolerance, as the estimate of a step is held to it.
    double
    tolerance() const;

    /// Judges a fixed step that has led to the solution, from the norms of its change and its
    /// error.
    void
    monitor(const Tableau             &scheme,
            const Interval            &span,
            const std::vector<double> &changes,
            const std::vector<double> &errors);

    /// Returns the range of each field of the solution; see ranges_of().
    std::vector<double>
    ranges() const;

    std::unique_ptr<Solver>      solver;
    const SpatialDiscretization &discretization;
    const TimeFeatures           features;
    const double                 growth;
    StallDetector                stalls;

  private:
    /// Gives a solution that is still zero a scale from the first pulse that lies ahead, so that
    /// its faint start is not followed digit by digit.
    void
    foresee_scale();

    /// Returns the greatest ratio of a field's error to what is allowed, which is the tolerance and
    /// the noise. `scales` gets the greater of each field's present range and its largest so far.
    double
    error_ratio(const Estimate &estimate, std::vector<double> &scales) const;

    /// Returns whether an adaptive step is accepted, and sets the length of the next try.
    bool
    judge(const Estimate &estimate, double dt, const std::optional<TimeFeatures::Rise> &rise);

    /// Throws unless an adaptive step may be tried again. `failure` tells what went wrong in the
    /// last try.
    void
    check_attempt(int attempt, const std::string &failure);

    /// The mean of each scalar field's initial value on the first mesh, which a resumed run finds
    /// again.
    std::vector<double> initial_means;
  };
} // namespace xhdg::internal
