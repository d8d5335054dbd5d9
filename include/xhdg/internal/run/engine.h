// The parts of a Run: the coupled system, its mesh, and the loop over adaptive cycles or time
// steps.
#pragma once

#include <xhdg/internal/fe/dofs/cut_store.h>
#include <xhdg/internal/io/field_files.h>
#include <xhdg/internal/mesh/cell_records.h>
#include <xhdg/internal/physics/coupling/coupled_system.h>
#include <xhdg/internal/results/figures.h>
#include <xhdg/internal/run/problem_series.h>
#include <xhdg/internal/solvers/adaptivity/adaptive.h>
#include <xhdg/internal/solvers/time/time_loop.h>
#include <xhdg/run.h>

namespace xhdg::internal
{
  /// What a Run is made of.
  struct Engine
  {
    /// If there is a series, its problems are solved in place of the given one. Throws InputError.
    Engine(const Problem                 &problem,
           const Settings                &settings,
           MPI_Comm                       comm,
           std::unique_ptr<ProblemSeries> series);

    virtual ~Engine() = default;

    SpatialDiscretization &
    discretization() const
    {
      return physics->discretization();
    }

    /// The members of Run and State of the same names. A study that chooses the discretization
    /// overrides them.
    virtual void
    start();
    virtual bool
    advance(double stop);
    virtual bool
    begin_again()
    {
      return false;
    }
    virtual bool
    is_at_end_time() const;
    virtual Results
    results(const Solution &solution, bool with_resolution);
    virtual std::vector<Remark>
    remarks(const Solution &solution, const Results &figures);
    virtual void
    write_checkpoint(const Path &path, const CheckpointLabel &label);
    virtual void
    resume(const Path &path, bool has_same_data);

    /// Builds the mesh of the present problem, and in time its initial value.
    void
    set_up();

    /// Turns to a problem of the series, or with no series to the user's, and keeps the statistics
    /// and their listeners.
    void
    pose(std::size_t number, const Settings &settings);

    /// Makes the next adaptive cycle, or goes on to the next problem of the series. Returns false
    /// if neither is left.
    bool
    advance_steadily();

    /// Warns where the run has left the range of the data in its files, given its latest results.
    std::vector<Remark>
    remarks_on_files(const Results &figures);

    /// Adds the range of each species to `extremes`.
    void
    note_extremes(const Results &figures);

    /// The latest solution. Throws InputError if there is none yet.
    virtual const Solution &
    solution() const;

    /// A checkpoint holds u and its rate alone. This gets the rest back, unless a step has done so.
    void
    complete_resumed_state();

    /// The loop over time steps. Throws InputError unless a run in time has been started.
    TimeLoop &
    stepping();

    /// The field files of a directory, however it is spelt.
    FieldFiles &
    files_in(const Path &directory);

    /// Lets the discretization take cells from `cuts`, and leave its own there.
    void
    open_cuts();

    /// The problem as the user gave it.
    const Problem  problem;
    FigureFormulas user_figures;
    /// The range of each species over all states of a run in time that have been measured.
    std::vector<Interval> extremes;
    /// The problems of a study, or null, and the number of the one that is being solved.
    std::unique_ptr<ProblemSeries> series;
    std::size_t                    problem_number = 0;
    /// The results of the latest solve of the series, and the number of such solves.
    std::optional<Results> latest_figures;
    int                    n_solves = 0;
    /// The coupled system. It is shared, since cut cells that later runs have taken over refer to
    /// it.
    std::shared_ptr<CoupledSystem> physics;
    std::shared_ptr<CutStore>      cuts = std::make_shared<CutStore>();
    /// The mesh is kept only if `keeps_mesh` is set, since a solve can use its memory.
    std::shared_ptr<Mesh> mesh;
    bool                  keeps_mesh = false;
    /// Whether set_up() goes on with that mesh, and does not build a new one.
    bool reuses_mesh = false;
    /// If there are any, the next set_up() gives the cells these refinement levels; see conform().
    std::optional<CellRecords> levels;
    /// How often the mesh had been adapted when set_up() was done.
    int n_adaptations = 0;
    /// After Run::start() there is one of these two.
    std::optional<AdaptiveLoop> loop;
    std::optional<TimeLoop>     time_loop;

    /// For each figure, its derivatives by the variables of differentiate(), and its sensitivity to
    /// moves of the walls.
    std::vector<std::vector<std::pair<std::string, double>>> gradients;
    SurfaceValues                                            sensitivities;
    /// Unless it is null, this is asked during a long solve whether the user wants the run to stop.
    /// It is collective.
    std::function<bool()> is_asked_to_stop;

    std::map<Path, FieldFiles> files;
    bool                       lacks_traces = false;
    /// The checkpoint that has last been found whole.
    Path verified;
  };
} // namespace xhdg::internal
