// The members of Engine that write and read checkpoints.
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/input/loaded_file.h>
#include <xhdg/internal/io/checkpoint.h>
#include <xhdg/internal/io/checkpoint_file.h>
#include <xhdg/internal/physics/coupling/free_shapes.h>
#include <xhdg/internal/run/engine.h>

#include <utility>

namespace xhdg::internal
{
  void
  Engine::write_checkpoint(const Path &path, const CheckpointLabel &label)
  {
    const SpatialDiscretization &discretization = this->discretization();
    const Stopwatch              watch(discretization.seconds().output);
    const TimeLoop              &loop    = stepping();
    const Stepper               &stepper = loop.stepper();
    if (!stepper.has_rate())
      throw InputError("a checkpoint needs du/dt; call Run::advance() first");
    const FieldFiles &files = files_in(path.parent_path());
    verified.clear();
    internal::write_checkpoint(path, discretization, stepper, loop.mesh != nullptr,
                               {label.fingerprint, stepper.control, discretization.solver(),
                                label.marks[0], label.marks[1], files.volume, files.boundary,
                                physics->lumped_states(stepper.solution)});
  }

  void
  Engine::resume(const Path &path, const bool has_same_data)
  {
    const SpatialDiscretization &discretization = this->discretization();
    TimeLoop                    &loop           = stepping();
    if (std::exchange(verified, {}) != path)
      verify_checkpoint(path, discretization.comm);
    const RunProgress progress = read_progress(path, discretization.comm);
    if (cuts->owner.lock() != physics)
      open_cuts();
    StoredCells                   cells  = read_cells(path, discretization);
    const std::vector<Trajectory> shapes = physics->free_shapes->stored(progress.states);
    physics->follow(shapes);
    const auto &sources = problem.files.sources;
    const bool  shapes_may_differ =
      has_same_data && std::any_of(sources.begin(), sources.end(),
                                   [](const auto &source) { return source->is_smoothed; });
    auto [restored, history] = read_solution(
      path, discretization, loop.stored_cells(std::move(cells.levels), cells.shape_time),
      shapes_may_differ);
    // The stored rate and levels belong to the old coefficients.
    if (!has_same_data)
      {
        restored.rate.clear();
        history = {};
      }
    restored.shapes            = shapes;
    restored.has_other_history = !has_same_data;
    const double time          = restored.time;
    loop.resume(std::move(restored), progress.control, std::move(history));
    physics->restore(progress.states, time);
    if (keeps_mesh && loop.mesh)
      mesh = loop.mesh;
    discretization.solver().iterations           = progress.solver.iterations;
    discretization.solver().nonlinear_iterations = progress.solver.nonlinear_iterations;
    FieldFiles &files                            = files_in(path.parent_path());
    files.volume                                 = progress.volume_files;
    files.boundary                               = progress.boundary_files;
    lacks_traces                                 = true;
  }
} // namespace xhdg::internal
