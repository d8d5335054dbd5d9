#include <xhdg/base/stopwatch.h>
#include <xhdg/driver/engine.h>
#include <xhdg/io/checkpoint.h>
#include <xhdg/physics/transport/measure.h>
#include <xhdg/run.h>

#include <utility>

namespace xhdg
{
  using namespace internal;

  const Solution &
  Engine::solution() const
  {
    if (stepper)
      return stepper->solution;
    if (!loop || !loop->solution.skeleton)
      throw InputError("there is no solution yet; call Simulation::run(), or Run::start() and "
                       "Run::advance(), first");
    return loop->solution;
  }

  void
  Engine::open_cuts()
  {
    cuts->turn_to(transport.context);
    cuts->owner                 = physics;
    transport.context.cut_store = cuts.get();
  }

  void
  Engine::complete_resumed_state()
  {
    if (std::exchange(lacks_traces, false))
      stepping().repeat_last_stage();
  }

  TimeStepper &
  Engine::stepping()
  {
    if (!stepper)
      throw InputError(
        "checkpoints are for runs in time; set an end time, and call Run::start() first");
    return *stepper;
  }

  FieldFiles &
  Engine::files_in(const Path &directory)
  {
    return files.try_emplace((directory / ".").lexically_normal(), directory).first->second;
  }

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
    parts->transport.context.cut_store = nullptr;
    parts->cuts                        = cache.store;
  }

  void
  Run::on_note(std::function<void(const std::string &)> listener)
  {
    parts->transport.context.note = listener ? std::move(listener) : [](const std::string &) {};
  }

  Results
  Run::validate()
  {
    parts->open_cuts();
    const Context                        &context  = parts->transport.context;
    const std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, *Mesh::create(context));
    parts->transport.check_data(*skeleton);
    return mesh_figures(*skeleton);
  }

  void
  Run::start()
  {
    Transport     &transport = parts->transport;
    const Context &context   = transport.context;
    parts->loop.reset();
    parts->stepper.reset();
    parts->lacks_traces = false;
    context.solver      = {};
    parts->open_cuts();
    transport.set_time(0);

    std::shared_ptr<Mesh> mesh;
    {
      const Stopwatch watch(context.seconds.geometry);
      mesh = Mesh::create(context);
    }
    parts->mesh = parts->keeps_mesh ? mesh : nullptr;
    if (context.is_steady())
      {
        parts->loop.emplace(transport, std::move(mesh));
        return;
      }
    const std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, *mesh);
    mesh.reset();
    parts->stepper.emplace(transport, skeleton);
  }

  bool
  Run::advance(const double stop)
  {
    if (parts->loop)
      {
        // Another run may have used the cache meanwhile.
        if (parts->cuts->owner.lock() != parts->physics)
          parts->open_cuts();
        return parts->loop->advance();
      }
    if (!parts->stepper)
      throw InputError("call Run::start() before Run::advance()");
    if (parts->stepper->is_finished())
      return false;
    if (!(stop > parts->stepper->solution.time))
      throw InputError(
        "Run::advance() was told to stop at a time that the run has reached already");
    parts->lacks_traces = false;
    parts->stepper->step(stop);
    return true;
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
    const Context     &context = parts->transport.context;
    const Stopwatch    watch(context.seconds.output);
    const TimeStepper &stepper = parts->stepping();
    if (stepper.solution.rate.empty())
      throw InputError("a checkpoint needs du/dt; call Run::advance() first");
    const FieldFiles &files = parts->files_in(Path(path).parent_path());
    parts->verified.clear();
    internal::write_checkpoint(path, context, stepper.solution,
                               {label.fingerprint, stepper.control, context.solver.iterations,
                                label.marks[0], label.marks[1], files.volume, files.boundary});
  }

  CheckpointLabel
  Run::read_label(const std::string &path) const
  {
    verify_checkpoint(path, parts->transport.context.comm);
    parts->verified            = path;
    const RunProgress progress = read_progress(path, parts->transport.context.comm);
    return {progress.fingerprint, {progress.history_bytes, progress.lines_bytes}};
  }

  void
  Run::resume(const std::string &path, const bool has_same_data)
  {
    const Context &context = parts->transport.context;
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

    stepper.solution          = std::move(restored);
    stepper.control           = progress.control;
    context.solver.iterations = progress.iterations;
    FieldFiles &files         = parts->files_in(Path(path).parent_path());
    files.volume              = progress.volume_files;
    files.boundary            = progress.boundary_files;
    parts->lacks_traces       = true;
  }

  Seconds
  Run::seconds() const
  {
    return parts->transport.context.seconds;
  }
} // namespace xhdg
