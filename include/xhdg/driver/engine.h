#pragma once

#include <xhdg/fe/cut_store.h>
#include <xhdg/io/field_files.h>
#include <xhdg/physics/mixture/mixture.h>
#include <xhdg/solvers/adaptive.h>
#include <xhdg/solvers/time_stepper.h>

namespace xhdg::internal
{
  /// What a Run is made of.
  struct Engine
  {
    Engine(const Problem &problem, const Settings &settings, MPI_Comm comm)
      : physics(std::make_shared<Mixture>(problem, settings, comm))
      , context(physics->context())
    {
    }

    /// Throws InputError if there is none yet.
    const Solution &
    solution() const;

    /// A checkpoint holds u and its rate alone. This gets the rest back, unless a step has done so.
    void
    complete_resumed_state();

    /// Throws InputError unless a run in time has been started.
    TimeStepper &
    stepping();

    /// The series of a directory, however it is spelt.
    FieldFiles &
    files_in(const Path &directory);

    /// Lets the context take cells from `cuts`, and leave its own there.
    void
    open_cuts();

    /// Cut cells that later runs have taken over keep it alive.
    std::shared_ptr<Mixture>  physics;
    Context                  &context;
    std::shared_ptr<CutStore> cuts = std::make_shared<CutStore>();
    /// Null unless `keeps_mesh`, since a solve can use its memory.
    std::shared_ptr<Mesh> mesh;
    bool                  keeps_mesh = false;
    /// After Run::start() there is one of these two.
    std::optional<AdaptiveLoop> loop;
    std::optional<TimeStepper>  stepper;

    std::map<Path, FieldFiles> files;
    bool                       lacks_traces = false;
    /// The checkpoint that has last been found whole.
    Path verified;
  };
} // namespace xhdg::internal
