// Solves on ever finer discretizations, until each figure is known to the accuracy asked for.
#pragma once

#include <xhdg/internal/run/engine.h>
#include <xhdg/internal/study/error_bar.h>
#include <xhdg/internal/study/next_discretization.h>

namespace xhdg::internal
{
  /**
   * The Engine of a Run that has Settings::accuracy. A *solve* is the whole problem on one
   * discretization: a steady state, all problems of a series, or a run to the end time. After each,
   * the study gives every figure an error bar, and chooses the next discretization from the cells'
   * error indicators. The last complete solve is kept, so that there is an answer if the next one
   * fails or is given up.
   */
  class AccuracyStudy : public Engine
  {
  public:
    /// Throws InputError if the problem has no figure.
    AccuracyStudy(const Problem                 &problem,
                  const Settings                &settings,
                  MPI_Comm                       comm,
                  std::unique_ptr<ProblemSeries> series);

    void
    start() override;
    bool
    advance(double stop) override;
    bool
    begin_again() override;
    bool
    is_at_end_time() const override;
    const Solution &
    solution() const override;
    Results
    results(const Solution &solution, bool with_resolution) override;
    std::vector<Remark>
    remarks(const Solution &solution, const Results &measured) override;

    /// The checkpoint holds the discretization of the last complete solve, and the values of those
    /// before it. A resumed study repeats that solve and goes on.
    void
    write_checkpoint(const Path &path, const CheckpointLabel &label) override;
    void
    resume(const Path &path, bool has_same_data) override;

  private:
    /// All that is known of one figure.
    struct FigureState
    {
      std::vector<Observation> history;
      std::optional<double>    bar       = {};
      std::optional<double>    first_bar = {};
      bool                     is_met    = false;
      /// Why no finer solve would help, or nothing.
      std::string obstacle = {};
    };

    /// What is needed to show a complete solve.
    struct Kept
    {
      std::shared_ptr<CoupledSystem> physics;
      std::shared_ptr<Mesh>          mesh;
      int                            n_adaptations;
      Solution                       solution;
      std::optional<Results>         latest_figures;
      Results                        results;
      std::vector<std::string>       notes;
    };

    /// Sets up the solve on the next discretization.
    void
    begin_solve();

    /// Makes a steady solve, and tries finer meshes if it does not converge.
    void
    solve_steadily();

    /// Does some work of a solve. If that fails after an earlier solve has succeeded, it ends the
    /// study and returns false.
    bool
    attempt(const std::function<void()> &work);

    /// Adds the relative indicators of the present solution to `errors`, where the figures have no
    /// adjoints.
    void
    add_relative_errors(double factor);

    /// Judges the solve that is now complete, and chooses the next one or ends the study.
    void
    conclude();

    /// Adds an Observation to each figure, and returns the map of its error.
    std::vector<ErrorMap>
    observe(const Results &measured);

    /// Sets the bar of a figure from its history.
    void
    judge(FigureState &figure) const;

    /// Sets `next`, or ends the study at a limit.
    void
    plan(const std::vector<ErrorMap> &maps);

    /// Returns why the next solve should not be begun, or nothing.
    std::string
    limit_before(double growth) const;

    /// Ends the study, and passes on the notes of its last complete solve.
    void
    finish(const std::string &reason);

    double
    allowed_error(double value) const;

    /// Returns the wall time since start(), which is the same on all ranks. Collective.
    double
    elapsed() const;

    const Settings           given;
    std::vector<FigureState> figures;
    NextDiscretization       next;
    std::optional<Kept>      kept;
    AccuracyResult           chosen;

    /// Whether a solve is under way, and whether the study is over.
    bool is_solving  = false;
    bool is_finished = false;
    /// Why it has ended before all tolerances were met.
    std::string ending;
    int         n_retries = 0;

    /// The sum of the relative indicators over the solve under way, and the time from which the
    /// next state adds to it.
    ErrorMap errors;
    double   next_sample = 0;
    /// The notes of that solve. They are held back from the listener, since they may not hold for
    /// the last one.
    std::vector<std::string>                 notes;
    std::function<void(const std::string &)> listener;

    /// The wall times at which the study and the solve began, the seconds of an earlier run that it
    /// goes on from, and the peak of memory before the solve.
    double began           = 0;
    double solve_began     = 0;
    double earlier_seconds = 0;
    double earlier_memory  = 0;
  };
} // namespace xhdg::internal
