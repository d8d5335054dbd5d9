#pragma once

#include <xhdg/app/case.h>
#include <xhdg/app/log.h>
#include <xhdg/app/record.h>
#include <xhdg/results/checkpoint.h>

namespace xhdg::internal
{
  /// The files of one run in its folder. Earlier results stay as they are until this run has one of
  /// its own.
  class CaseOutput
  {
  public:
    CaseOutput(Context              &context,
               const Parameters     &parameters,
               const OutputSettings &settings,
               const Path           &folder);

    /// Measures a solution, and keeps the figures as the latest.
    void
    measure(const Solution &solution, const std::optional<Resolution> &resolution);

    /// Adds the latest figures to history.csv.
    void
    add_history_row();

    /// Writes field files and line samples, under a time or the number of a cycle.
    void
    write_state(const Solution &solution, double time);

    void
    write_checkpoint(const TimeStepper &stepper);

    /// Goes on from the folder's checkpoint, if there is one. One of other parameters is passed
    /// over if `must_match`.
    bool
    resume(TimeStepper &stepper, bool must_match);

    /// Whether this run has written to its folder.
    bool
    has_begun() const
    {
      return begun;
    }

    std::optional<Results>             results;
    std::vector<std::optional<double>> probes;
    /// All the latest figures under their keys in the summary.
    Record figures;

  private:
    /// Removes what would make the folder's older files pass for this run's, and writes
    /// parameters.prm.
    void
    begin(bool is_resumed = false);

    void
    write_lines(const Solution &solution, double time);

    std::string
    history_fingerprint() const;

    Context              &context;
    const Parameters     &parameters;
    const OutputSettings &settings;
    Path                  folder;
    bool                  begun = false;
    FieldFiles            fields;
    GrowingTable          history;
    GrowingTable          lines;
  };
} // namespace xhdg::internal
