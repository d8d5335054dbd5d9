#pragma once

#include <xhdg/fields/time_features.h>
#include <xhdg/solvers/ledger.h>
#include <xhdg/solvers/stall_detector.h>
#include <xhdg/solvers/step_monitor.h>
#include <xhdg/solvers/tableau.h>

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

  /// What a scheme of several levels needs beside the solution.
  struct History
  {
    /// u before it, on its cells, from the latest back.
    std::vector<double>    times;
    std::vector<CellField> levels;
    /// It has no parts until it is opened.
    Ledger ledger;
  };

  /// All that the next step depends on.
  struct StepperState
  {
    Solution    solution;
    StepControl control;
    History     history = {};
    /// One for each field.
    std::vector<StepMonitor> monitors = {};
  };

  /// The step, or the first one if steps adapt.
  double
  nominal_step(const TimeSettings &settings);

  /// What the schemes in time have in common. A step ends where a datum jumps or kinks, and the
  /// scheme starts anew from there. All members are collective.
  class Stepper : public StepperState
  {
  public:
    /// Starts from the initial value.
    explicit Stepper(std::unique_ptr<Solver> stages);

    virtual ~Stepper() = default;

    /// Does so again, on other cells.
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
      return solution.time >= context.settings.time.end_time;
    }

    /// Whether the solution has du/dt. A rank with no cells cannot tell by itself.
    bool
    has_rate() const
    {
      return context.comm.any(!solution.rate.empty());
    }

    /// Whether the steps use a History.
    virtual bool
    keeps_history() const = 0;

    /// Makes one step. Adaptive steps do not pass `stop`; fixed ones keep to their grid. After a
    /// ConvergenceError the solution is as it was.
    void
    step(double stop = HUGE_VAL);

    /// Gets q and the traces back from u and its rate, which are all that a checkpoint holds.
    void
    repeat_last_stage();

    /// That of the cells of the last step.
    const Solver &
    stages() const
    {
      return *solver;
    }

  protected:
    /// A step towards a time, which is the next of the grid if steps are fixed. At a switch the
    /// past is of no use.
    virtual void
    step_towards(double goal, bool is_at_switch) = 0;

    /// The end of a step that would go to `time`, or a switch before that.
    double
    until_switch(double time) const;

    /// The same, or a time before that at which a shape is passing that the step would miss.
    double
    until_passing(double time) const;

    /// The times within a step at which the data are those of that step.
    Interval
    data_times(double from, double to) const;

    /// The longest step from now that Time/Max step allows, and that passes no flank of a pulse
    /// before a time, which the scheme might miss.
    double
    longest_step(const std::optional<TimeFeatures::Rise> &rise) const;

    /// Throws InputError if the data change too fast for the limit of steps.
    std::optional<TimeFeatures::Rise>
    first_rise(double goal) const;

    /// Gives a solution that is still zero a scale from the first pulse that lies ahead, so that
    /// its faint start is not followed digit by digit.
    void
    foresee_scale();

    /// Time/Tolerance, as the estimate of a step is held to it.
    double
    tolerance() const;

    /// The greatest error over what is allowed, which is the tolerance and any noise. `scales` gets
    /// the ranges of the solution or the largest so far.
    double
    error_ratio(const Solver              &own,
                const Solution            &next,
                const std::vector<double> &errors,
                std::vector<double>       &scales,
                const std::vector<double> &noise = {}) const;

    /// The step that would just meet the tolerance, after one that has had this ratio.
    double
    proposal_after(double dt, double ratio) const;

    /// Throws unless an adaptive step may be tried again. `failure` is what went wrong in the last
    /// try.
    void
    check_attempt(int attempt, const std::string &failure);

    /// Judges a fixed step that has led to the solution, from the norms of its change and its
    /// error.
    void
    monitor(const Tableau             &scheme,
            const Interval            &span,
            const std::vector<double> &changes,
            const std::vector<double> &errors);

    /// Throws RunError if the data switch without end.
    void
    count_step(double new_time);

    std::vector<double>
    norms(const CellField &field) const
    {
      return norms_of(context.comm, *solver->skeleton, field);
    }

    /// Those of the solution; see ranges_of().
    std::vector<double>
    ranges() const;

    std::unique_ptr<Solver> solver;
    const Context          &context;
    const TimeFeatures      features;
    const double            growth;
    StallDetector           stalls;

  private:
    /// The mean of each species' initial value on the first mesh, which a resumed run finds again.
    std::vector<double> initial_means;
  };
} // namespace xhdg::internal
