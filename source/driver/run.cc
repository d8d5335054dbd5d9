#include <xhdg/base/stopwatch.h>
#include <xhdg/driver/engine.h>
#include <xhdg/driver/survey.h>
#include <xhdg/io/checkpoint.h>
#include <xhdg/physics/transport/measure.h>
#include <xhdg/run.h>

#include <utility>

namespace xhdg
{
  using namespace internal;

  Run::Run(const Problem &problem, const Settings &settings, MPI_Comm communicator)
    : parts(std::make_unique<Engine>(problem, settings, communicator))
  {
  }

  Run::~Run() = default;

  GeometryCache::GeometryCache()
    : store(std::make_shared<CutStore>())
  {
  }

  void
  Run::use(const GeometryCache &cache)
  {
    parts->context().cut_store = nullptr;
    parts->cuts                = cache.store;
  }

  void
  Run::on_note(std::function<void(const std::string &)> listener)
  {
    parts->context().journal->note = listener ? std::move(listener) : [](const std::string &) {};
  }

  Results
  Run::validate()
  {
    parts->open_cuts();
    const Context                        &context  = parts->context();
    const std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, *Mesh::create(context));
    parts->physics->check_data(skeleton);
    return mesh_figures(*skeleton);
  }

  void
  Run::start()
  {
    if (parts->experiments)
      {
        parts->experiments->restart();
        if (std::exchange(parts->n_solves, 0) > 0)
          parts->pose_experiment();
      }
    parts->extremes.clear();
    for (const std::string &note : parts->inputs.notes())
      parts->context().note(note);
    parts->start();
  }

  DomainFigures
  Run::survey(const std::string &directory)
  {
    parts->open_cuts();
    const Context                        &context  = parts->context();
    const std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, *Mesh::create(context));
    if (!directory.empty())
      write_surface(context, *skeleton, directory);
    return survey_domain(context, *skeleton);
  }

  bool
  Run::advance(const double stop)
  {
    if (parts->loop)
      {
        // Another run may have used the cache meanwhile.
        if (parts->cuts->owner.lock() != parts->physics)
          parts->open_cuts();
        return parts->advance_steadily();
      }
    if (!parts->stepper)
      throw InputError("call Run::start() before Run::advance()");
    if (parts->stepper->is_finished())
      return false;
    if (!(stop > parts->stepper->solution.time))
      throw InputError(
        "Run::advance() was told to stop at a time that the run has reached already");
    parts->stepper->step(stop);
    parts->lacks_traces = false;
    return true;
  }

  std::vector<std::string>
  Run::species() const
  {
    std::vector<std::string> names;
    for (const Unknown &field : parts->context().fields)
      if (field.axis < 0)
        names.push_back(field.name);
    return names;
  }

  bool
  Run::is_at_end_time() const
  {
    return parts->stepper && parts->stepper->is_finished();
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
    const Context     &context = parts->context();
    const Stopwatch    watch(context.seconds().output);
    const TimeStepper &stepper = parts->stepping();
    if (!stepper.has_rate())
      throw InputError("a checkpoint needs du/dt; call Run::advance() first");
    const FieldFiles &files = parts->files_in(Path(path).parent_path());
    parts->verified.clear();
    internal::write_checkpoint(path, context, stepper.solution,
                               {label.fingerprint, stepper.control, context.solver(),
                                label.marks[0], label.marks[1], files.volume, files.boundary});
  }

  CheckpointLabel
  Run::read_label(const std::string &path) const
  {
    verify_checkpoint(path, parts->context().comm);
    parts->verified            = path;
    const RunProgress progress = read_progress(path, parts->context().comm);
    return {progress.fingerprint, {progress.history_bytes, progress.lines_bytes}};
  }

  void
  Run::resume(const std::string &path, const bool has_same_data)
  {
    const Context &context = parts->context();
    TimeStepper   &stepper = parts->stepping();
    if (std::exchange(parts->verified, {}) != path)
      verify_checkpoint(path, context.comm);
    const RunProgress progress = read_progress(path, context.comm);
    Solution          restored = stepper.solution;
    read_solution(path, context, restored);
    restored.resolution.reset();
    // The stored rate belongs to the old coefficients.
    if (!has_same_data)
      restored.rate.clear();
    restored.has_other_history = !has_same_data;

    stepper.resume(std::move(restored), progress.control);
    context.solver().iterations           = progress.solver.iterations;
    context.solver().nonlinear_iterations = progress.solver.nonlinear_iterations;
    FieldFiles &files                     = parts->files_in(Path(path).parent_path());
    files.volume                          = progress.volume_files;
    files.boundary                        = progress.boundary_files;
    parts->lacks_traces                   = true;
  }

  Seconds
  Run::seconds() const
  {
    return parts->context().seconds();
  }
} // namespace xhdg
