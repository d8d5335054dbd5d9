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
      for (const std::shared_ptr<const LoadedFile> &source : engine.problem.files.sources)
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
    for (const std::string &note : parts->problem.files.notes())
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
    return parts->advance(stop);
  }

  bool
  Run::begin_again()
  {
    return parts->begin_again();
  }

  void
  Run::stop_if(std::function<bool()> is_asked)
  {
    parts->is_asked_to_stop = std::move(is_asked);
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
    return parts->is_at_end_time();
  }

  State
  Run::state() const
  {
    return {*parts, nullptr};
  }

  void
  Run::write_checkpoint(const std::string &path, const CheckpointLabel &label) const
  {
    parts->write_checkpoint(path, label);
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
    parts->resume(path, has_same_data);
  }

  Seconds
  Run::seconds() const
  {
    return parts->discretization().seconds();
  }
} // namespace xhdg
