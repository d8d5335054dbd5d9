#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/input/loaded_file.h>
#include <xhdg/internal/mesh/cost.h>
#include <xhdg/internal/physics/coupling/coupled_system_dynamics.h>
#include <xhdg/internal/run/engine.h>
#include <xhdg/internal/run/outline.h>

#include <utility>

namespace xhdg::internal
{
  Engine::Engine(const Problem                 &problem,
                 const Settings                &settings,
                 MPI_Comm                       comm,
                 std::unique_ptr<ProblemSeries> series)
    : problem(problem)
    , series(std::move(series))
  {
    const ProblemSeries *const study = this->series.get();
    physics = std::make_shared<CoupledSystem>(study != nullptr ? study->problem(0) : problem,
                                              settings, comm);
    discretization().run_statistics->tells_of_free_levels = study == nullptr;
    if (problem.figures.empty())
      return;

    // The final results are those of the last problem.
    Results outline =
      outline_of(study != nullptr ? study->problem(study->size() - 1) : problem, settings);
    if (study != nullptr)
      study->add_findings(outline);
    user_figures = FigureFormulas(problem, outline);
  }

  const Solution &
  Engine::solution() const
  {
    if (time_loop)
      return time_loop->stepper().solution;
    if (!loop || !loop->solution.dof_handler)
      throw InputError("there is no solution yet; call Simulation::run(), or Run::start() and "
                       "Run::advance(), first");
    return loop->solution;
  }

  void
  Engine::open_cuts()
  {
    cuts->turn_to(discretization());
    cuts->owner                = physics;
    discretization().cut_store = cuts.get();
  }

  void
  Engine::complete_resumed_state()
  {
    if (std::exchange(lacks_traces, false))
      stepping().stepper().repeat_last_stage();
  }

  TimeLoop &
  Engine::stepping()
  {
    if (!time_loop)
      throw InputError(
        "checkpoints are for runs in time; set an end time, and call Run::start() first");
    return *time_loop;
  }

  FieldFiles &
  Engine::files_in(const Path &directory)
  {
    return files.try_emplace((directory / ".").lexically_normal(), directory).first->second;
  }

  void
  Engine::start()
  {
    if (std::exchange(n_solves, 0) > 0)
      pose(0, discretization().settings);
    extremes.clear();
    gradients.clear();
    sensitivities = {};
    set_up();
  }

  void
  Engine::set_up()
  {
    const CoupledSystem &coupled_system = *physics;
    loop.reset();
    time_loop.reset();
    lacks_traces                            = false;
    discretization().run_statistics->solver = discretization().run_statistics->separate_solver = {};
    open_cuts();
    coupled_system.follow({});
    coupled_system.set_time(0);

    if (const std::optional<std::string> note = coarse_mesh_note(discretization()))
      discretization().note(*note);
    std::shared_ptr<Mesh> forest = reuses_mesh ? mesh : nullptr;
    {
      const Stopwatch              watch(discretization().seconds().geometry);
      const SpatialDiscretization &grid = discretization();
      grid.report_task("building the mesh");
      if (forest)
        forest->turn_to(grid);
      else
        forest = Mesh::create(grid);
      if (std::optional<CellRecords> wanted = std::exchange(levels, std::nullopt))
        conform(*forest, grid, grid.geometry, std::move(*wanted),
                [&, rule = RefinementRule(grid)](const CellKey &key) {
                  return rule.refines(key, grid.geometry);
                });
      n_adaptations = forest->n_adaptations();
    }
    mesh = keeps_mesh ? forest : nullptr;
    if (discretization().is_steady())
      {
        loop.emplace(
          discretization(),
          [&coupled_system](std::shared_ptr<const CutDoFHandler> dof_handler) {
            return coupled_system.make_solver(std::move(dof_handler));
          },
          std::move(forest));
        return;
      }
    time_loop.emplace(dynamics_of(coupled_system), std::move(forest));
  }

  void
  Engine::pose(const std::size_t number, const Settings &settings)
  {
    problem_number = number;
    loop.reset();
    time_loop.reset();
    if (!reuses_mesh)
      mesh.reset();
    const std::shared_ptr<CoupledSystem> former = physics;
    physics = std::make_shared<CoupledSystem>(series ? series->problem(number) : problem, settings,
                                              former->discretization().comm.get());
    *discretization().run_statistics = *former->discretization().run_statistics;
  }

  bool
  Engine::advance_steadily()
  {
    if (!series)
      return loop.value().advance();
    while (!loop.value().advance())
      {
        if (problem_number + 1 == series->size())
          return false;
        pose(problem_number + 1, discretization().settings);
        set_up();
      }
    const Stopwatch watch(discretization().seconds().output);
    ++n_solves;
    series->record(problem_number, latest_figures.emplace(physics->figures(solution())));
    series->add_findings(*latest_figures);
    return true;
  }

  bool
  Engine::advance(const double stop)
  {
    // Another run may have used the cache meanwhile.
    if ((loop || (time_loop && this->discretization().has_changing_cells())) &&
        cuts->owner.lock() != physics)
      open_cuts();
    if (loop)
      return advance_steadily();

    if (!time_loop)
      throw InputError("call Run::start() before Run::advance()");
    TimeLoop &steps = *time_loop;
    if (steps.stepper().is_finished())
      return false;
    if (!(stop > steps.stepper().solution.time))
      throw InputError(
        "Run::advance() was told to stop at a time that the run has reached already");
    if (steps.is_due())
      complete_resumed_state();
    steps.step(stop);
    lacks_traces = false;
    return true;
  }

  bool
  Engine::is_at_end_time() const
  {
    return time_loop && time_loop->stepper().is_finished();
  }

  Results
  Engine::results(const Solution &solution, const bool with_resolution)
  {
    const CoupledSystem &coupled_system = *physics;
    if (!this->discretization().is_steady() && solution.steps == 0)
      throw InputError("the initial value has no fluxes yet; call Run::advance() first");
    complete_resumed_state();
    this->discretization().report_task("computing the figures");
    const double resolution = with_resolution || user_figures.uses("resolution") ?
                                coupled_system.resolution(solution).value :
                                NAN;

    const SpatialDiscretization &discretization = this->discretization();
    Results                      results;
    {
      const Stopwatch watch(discretization.seconds().output);
      results =
        latest_figures ?
          *latest_figures :
          coupled_system.figures(solution, with_resolution || user_figures.uses_regional_extrema());
    }
    note_extremes(results);
    results.resolution = resolution;
    results.dimension  = discretization.layout.dim;
    results.cell_size  = norm(discretization.cell_size(0)) / std::sqrt(results.dimension);
    if (!problem.probes.empty())
      {
        // The pointer owns nothing.
        const State state(*this, {std::shared_ptr<const Solution>(), &solution});
        for (SpeciesResult &species : results.species)
          if (discretization.element.n_scalars > 0)
            species.probes = state.values(problem.probes, species.name);
        if (discretization.element.n_scalars > 0)
          results.probes =
            results.species.empty() ? state.values(problem.probes) : results.species[0].probes;
        if (results.flow)
          results.flow->probes = state.flow_values(problem.probes);
      }
    results.figures = user_figures.evaluate(results);
    for (std::size_t k = 0; k < gradients.size(); ++k)
      results.figures[k].gradient = gradients[k];
    return results;
  }

  std::vector<Remark>
  Engine::remarks(const Solution &solution, const Results &figures)
  {
    complete_resumed_state();
    physics->resolution(solution);
    const Stopwatch     watch(this->discretization().seconds().output);
    std::vector<Remark> list = remarks_on_files(figures);
    for (Remark &remark : physics->remarks(solution, figures))
      list.push_back(std::move(remark));
    for (Remark &remark : user_figures.remarks(figures))
      list.push_back(std::move(remark));
    return list;
  }

  void
  Engine::note_extremes(const Results &figures)
  {
    if (discretization().is_steady())
      extremes.clear();
    extremes.resize(discretization().element.n_scalars, Interval::empty());
    for (std::size_t j = 0; j < extremes.size(); ++j)
      {
        extremes[j].include(figures.species.empty() ? figures.min : figures.species[j].min);
        extremes[j].include(figures.species.empty() ? figures.max : figures.species[j].max);
      }
  }

  std::vector<Remark>
  Engine::remarks_on_files(const Results &figures)
  {
    note_extremes(figures);
    const Usage         usage{discretization().comm,
                      discretization().layout.box,
                      {0, figures.time},
                      extremes,
                      (1. / (discretization().element.degree + 2)) * discretization().cell_size(0)};
    std::vector<Remark> list;
    for (const std::shared_ptr<const LoadedFile> &source : problem.files.sources)
      if (std::optional<std::string> text = source->warning(usage))
        list.push_back({std::move(*text)});
    return list;
  }
} // namespace xhdg::internal
