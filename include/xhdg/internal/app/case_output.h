// Writing the files of one case as it runs: fields, history, line samples and checkpoints.
#pragma once

#include <xhdg/internal/app/case.h>
#include <xhdg/internal/app/log.h>
#include <xhdg/internal/io/files.h>
#include <xhdg/run.h>

namespace xhdg::internal
{
  /// The files of one run in its folder. Earlier results stay as they are until this run has one of
  /// its own.
  class CaseOutput
  {
  public:
    CaseOutput(const Communicator &comm,
               Run                &run,
               const Parameters   &parameters,
               const Case         &input,
               const Path         &folder);

    /// Measures a solution, and keeps the figures as the latest.
    void
    measure(bool with_resolution);

    /// Adds the latest figures to history.csv.
    void
    add_history_row();

    /// Adds the latest figures and their bars to accuracy.csv.
    void
    add_accuracy_row();

    /// Lets the files of a run in time start anew, for its next repetition.
    void
    begin_again();

    /// Writes field files and line samples, under a time or the number of a cycle.
    void
    write_state(const State &state, double time);

    void
    write_checkpoint();

    /// Goes on from the folder's checkpoint, if there is one. One of other parameters is passed
    /// over if `must_match`.
    bool
    resume(bool must_match, const std::function<void(const std::string &)> &note);

    /// Whether this run has written to its folder.
    bool has_begun = false;

    std::optional<Results> results;
    /// The time spent on these files, apart from what Run::seconds() counts.
    double seconds = 0;

  private:
    /// Removes what would make the folder's older files pass for this run's, and writes
    /// parameters.prm.
    void
    begin(bool is_resumed = false);

    void
    write_lines(const State &state, double time);

    std::string
    history_fingerprint() const;

    Path
    checkpoint_path() const;

    const Communicator &comm;
    Run                &run;
    const Case         &input;
    /// The names of the species, of which there are none if the flow is alone.
    std::vector<std::string> species;
    bool                     has_flow;
    const Parameters        &parameters;

    Path folder;

    GrowingTable history;
    /// After a resume, on the first rank: the columns of history.csv, which new parameters must not
    /// shift.
    std::vector<std::string> resumed_header;
    GrowingTable             lines;
    GrowingTable             solves;
    /// The length of that table before its last row, which a resumed run writes again.
    std::uint64_t earlier_solves = 0;
  };
} // namespace xhdg::internal
