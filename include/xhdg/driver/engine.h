#pragma once

#include <xhdg/driver/effective.h>
#include <xhdg/fe/cut_store.h>
#include <xhdg/io/field_files.h>
#include <xhdg/physics/mixture/mixture.h>
#include <xhdg/solvers/adaptive.h>
#include <xhdg/solvers/time_loop.h>

namespace xhdg::internal
{
  /// What a Run is made of.
  struct Engine
  {
    Engine(const Problem &problem, const Settings &settings, MPI_Comm comm);

    Context &
    context() const
    {
      return physics->context();
    }

    /// Builds the mesh, and in time the initial value.
    void
    start();

    /// Turns to the problem of the present experiment.
    void
    pose_experiment();

    /// Makes the next cycle, of this experiment or of the next.
    bool
    advance_steadily();

    /// Where the run has left the data of its files, given its latest figures.
    std::vector<Remark>
    remarks_on_files(const Results &figures);

    /// Adds the range of each species to `extremes`.
    void
    note_extremes(const Results &figures);

    /// Throws InputError if there is none yet.
    const Solution &
    solution() const;

    /// A checkpoint holds u and its rate alone. This gets the rest back, unless a step has done so.
    void
    complete_resumed_state();

    /// Throws InputError unless a run in time has been started.
    TimeLoop &
    stepping();

    /// The series of a directory, however it is spelt.
    FieldFiles &
    files_in(const Path &directory);

    /// Lets the context take cells from `cuts`, and leave its own there.
    void
    open_cuts();

    Files inputs;
    /// Of each species, in all states of a run in time that have been measured.
    std::vector<Interval>      extremes;
    std::optional<Experiments> experiments;
    /// Those of the latest solve of an experiment, and the number of such solves.
    std::optional<Results> latest_figures;
    int                    n_solves = 0;
    /// Cut cells that later runs have taken over keep it alive.
    std::shared_ptr<Mixture>  physics;
    std::shared_ptr<CutStore> cuts = std::make_shared<CutStore>();
    /// Null unless `keeps_mesh`, since a solve can use its memory.
    std::shared_ptr<Mesh> mesh;
    bool                  keeps_mesh = false;
    /// After Run::start() there is one of these two.
    std::optional<AdaptiveLoop> loop;
    std::optional<TimeLoop>     time_loop;

    std::map<Path, FieldFiles> files;
    bool                       lacks_traces = false;
    /// The checkpoint that has last been found whole.
    Path verified;
  };
} // namespace xhdg::internal
