#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/input/loaded_file.h>
#include <xhdg/internal/io/checkpoint.h>
#include <xhdg/internal/physics/transport/figures.h>
#include <xhdg/internal/run/engine.h>
#include <xhdg/internal/run/survey.h>
#include <xhdg/run.h>

#include <algorithm>
#include <utility>

namespace xhdg
{
  using namespace internal;

  namespace
  {
    void
    note_unused_files(const Engine &engine)
    {
      for (const std::shared_ptr<const LoadedFile> &source : engine.inputs.sources)
        if (!source->is_named)
          engine.discretization().note(
            source->title + " stands in no formula, so it has no effect" +
            (source->box ? " on the shape. Name it in the Level set of a Boundary or a Material." :
                           ". Name it in one, or remove it."));
    }
  } // namespace

  Run::~Run() = default;

  GeometryCache::GeometryCache()
    : store(std::make_shared<CutStore>())
  {
  }

  void
  Run::use(const GeometryCache &cache)
  {
    parts->discretization().cut_store = nullptr;
    parts->cuts                       = cache.store;
  }

  void
  Run::on_note(std::function<void(const std::string &)> listener)
  {
    parts->discretization().run_statistics->note =
      listener ? std::move(listener) : [](const std::string &) {};
  }

  void
  Run::on_progress(std::function<void(const std::string &, bool)> listener)
  {
    parts->discretization().run_statistics->progress =
      listener ? std::move(listener) : RunStatistics().progress;
  }

  Results
  Run::validate()
  {
    parts->open_cuts();
    const SpatialDiscretization               &discretization = parts->discretization();
    const std::shared_ptr<const CutDoFHandler> dof_handler =
      make_dof_handler(discretization, *Mesh::create(discretization));
    parts->physics->check_data(dof_handler);
    for (const Remark &remark : parts->physics->remarks_on_entries(*dof_handler))
      discretization.note(remark.text);
    note_unused_files(*parts);
    return mesh_figures(*dof_handler);
  }

  void
  Run::start()
  {
    if (std::exchange(parts->n_solves, 0) > 0)
      parts->pose(0);
    parts->extremes.clear();
    for (const std::string &note : parts->inputs.notes())
      parts->discretization().note(note);
    note_unused_files(*parts);
    parts->start();
  }

  DomainFigures
  Run::survey(const std::string &directory)
  {
    parts->open_cuts();
    const SpatialDiscretization               &discretization = parts->discretization();
    const std::shared_ptr<const CutDoFHandler> dof_handler =
      make_dof_handler(discretization, *Mesh::create(discretization));
    if (!directory.empty())
      write_surface(discretization, *dof_handler, directory);
    return survey_domain(discretization, *dof_handler);
  }

  bool
  Run::advance(const double stop)
  {
    // Another run may have used the cache meanwhile.
    if ((parts->loop || (parts->time_loop && parts->discretization().has_changing_cells())) &&
        parts->cuts->owner.lock() != parts->physics)
      parts->open_cuts();
    if (parts->loop)
      return parts->advance_steadily();

    if (!parts->time_loop)
      throw InputError("call Run::start() before Run::advance()");
    TimeLoop &loop = *parts->time_loop;
    if (loop.stepper().is_finished())
      return false;
    if (!(stop > loop.stepper().solution.time))
      throw InputError(
        "Run::advance() was told to stop at a time that the run has reached already");
    if (loop.is_due())
      parts->complete_resumed_state();
    loop.step(stop);
    parts->lacks_traces = false;
    return true;
  }

  std::vector<std::string>
  Run::species() const
  {
    std::vector<std::string> names;
    for (const Unknown &field : parts->discretization().fields)
      if (field.axis < 0)
        names.push_back(field.name);
    return names;
  }

  bool
  Run::is_at_end_time() const
  {
    return parts->time_loop && parts->time_loop->stepper().is_finished();
  }

  State
  Run::state() const
  {
    // The pointer owns nothing.
    return {*parts, {std::shared_ptr<const Solution>(), &parts->solution()}};
  }

  void
  Run::write_checkpoint(const std::string &path, const CheckpointLabel &label) const
  {
    const SpatialDiscretization &discretization = parts->discretization();
    const Stopwatch              watch(discretization.seconds().output);
    const TimeLoop              &loop    = parts->stepping();
    const Stepper               &stepper = loop.stepper();
    if (!stepper.has_rate())
      throw InputError("a checkpoint needs du/dt; call Run::advance() first");
    const FieldFiles &files = parts->files_in(Path(path).parent_path());
    parts->verified.clear();
    internal::write_checkpoint(path, discretization, stepper, loop.mesh != nullptr,
                               {label.fingerprint, stepper.control, discretization.solver(),
                                label.marks[0], label.marks[1], files.volume, files.boundary,
                                parts->physics->lumped_states()});
  }

  CheckpointLabel
  Run::read_label(const std::string &path) const
  {
    verify_checkpoint(path, parts->discretization().comm);
    parts->verified            = path;
    const RunProgress progress = read_progress(path, parts->discretization().comm);
    return {progress.fingerprint, {progress.history_bytes, progress.lines_bytes}};
  }

  void
  Run::resume(const std::string &path, const bool has_same_data)
  {
    const SpatialDiscretization &discretization = parts->discretization();
    TimeLoop                    &loop           = parts->stepping();
    if (std::exchange(parts->verified, {}) != path)
      verify_checkpoint(path, discretization.comm);
    const RunProgress progress = read_progress(path, discretization.comm);
    if (parts->cuts->owner.lock() != parts->physics)
      parts->open_cuts();
    StoredCells cells   = read_cells(path, discretization);
    const auto &sources = parts->inputs.sources;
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
    restored.has_other_history = !has_same_data;
    const double time          = restored.time;
    loop.resume(std::move(restored), progress.control, std::move(history));
    parts->physics->restore(progress.states, time);
    if (parts->keeps_mesh && loop.mesh)
      parts->mesh = loop.mesh;
    discretization.solver().iterations           = progress.solver.iterations;
    discretization.solver().nonlinear_iterations = progress.solver.nonlinear_iterations;
    FieldFiles &files                            = parts->files_in(Path(path).parent_path());
    files.volume                                 = progress.volume_files;
    files.boundary                               = progress.boundary_files;
    parts->lacks_traces                          = true;
  }

  Seconds
  Run::seconds() const
  {
    return parts->discretization().seconds();
  }
} // namespace xhdg
