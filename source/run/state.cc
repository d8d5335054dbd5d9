#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/evaluation.h>
#include <xhdg/internal/physics/diagnostics/warnings.h>
#include <xhdg/internal/physics/transport/figures.h>
#include <xhdg/internal/run/engine.h>
#include <xhdg/run.h>

namespace xhdg
{
  using namespace internal;

  double
  State::time() const
  {
    return solution->time;
  }

  long
  State::steps() const
  {
    return solution->steps;
  }

  Results
  State::mesh_figures() const
  {
    return internal::mesh_figures(*solution->dof_handler);
  }

  Results
  State::results(const bool with_resolution) const
  {
    const CoupledSystem &coupled_system = *engine->physics;
    if (!engine->discretization().is_steady() && solution->steps == 0)
      throw InputError("the initial value has no fluxes yet; call Run::advance() first");
    engine->complete_resumed_state();
    engine->discretization().report_task("computing the figures");
    const double resolution = with_resolution || engine->user_figures.uses("resolution") ?
                                coupled_system.resolution(*solution).value :
                                NAN;

    const SpatialDiscretization &discretization = engine->discretization();
    Results                      results;
    {
      const Stopwatch watch(discretization.seconds().output);
      results = engine->latest_figures ?
                  *engine->latest_figures :
                  coupled_system.figures(*solution, with_resolution ||
                                                      engine->user_figures.uses_regional_extrema());
    }
    engine->note_extremes(results);
    results.resolution = resolution;
    results.dimension  = discretization.layout.dim;
    results.cell_size  = norm(discretization.cell_size(0)) / std::sqrt(results.dimension);
    if (!engine->probes.empty())
      {
        for (SpeciesResult &species : results.species)
          if (discretization.element.n_scalars > 0)
            species.probes = values(engine->probes, species.name);
        if (discretization.element.n_scalars > 0)
          results.probes =
            results.species.empty() ? values(engine->probes) : results.species[0].probes;
        if (results.flow)
          results.flow->probes = flow_values(engine->probes);
      }
    results.figures = engine->user_figures.evaluate(results);
    return results;
  }

  std::vector<Remark>
  State::remarks(const Results &figures) const
  {
    engine->complete_resumed_state();
    engine->physics->resolution(*solution);
    const Stopwatch     watch(engine->discretization().seconds().output);
    std::vector<Remark> list = engine->remarks_on_files(figures);
    for (Remark &remark : engine->physics->remarks(*solution, figures))
      list.push_back(std::move(remark));
    for (Remark &remark : engine->user_figures.remarks(figures))
      list.push_back(std::move(remark));
    return list;
  }

  std::vector<std::optional<double>>
  State::values(const std::vector<std::array<double, 3>> &points) const
  {
    return values(points, "");
  }

  std::vector<std::optional<double>>
  State::values(const std::vector<std::array<double, 3>> &points, const std::string &species) const
  {
    const Stopwatch watch(engine->discretization().seconds().output);
    return point_values(engine->discretization(), *solution, points,
                        engine->physics->species_number(species));
  }

  std::vector<std::optional<FlowValue>>
  State::flow_values(const std::vector<std::array<double, 3>> &points) const
  {
    const CoupledSystem &coupled_system = *engine->physics;
    if (coupled_system.flow == nullptr)
      throw InputError("no flow is computed; set Flow::model");
    engine->complete_resumed_state();
    const Stopwatch watch(engine->discretization().seconds().output);
    return coupled_system.flow->values_at(coupled_system.solution_of(0, *solution), points);
  }

  void
  State::write_fields(const std::string &directory) const
  {
    engine->complete_resumed_state();
    const SpatialDiscretization &discretization = engine->discretization();
    const Stopwatch              watch(discretization.seconds().output);
    FieldFiles                  &files = engine->files_in(directory);
    discretization.report_task("writing the fields");
    if (files.volume.empty())
      discretization.comm.on_root([&] { prepare_directory(directory); });
    std::vector<Shown> shown;
    shown.reserve(engine->physics->equation_blocks.size());
    for (std::size_t g = 0; g < engine->physics->equation_blocks.size(); ++g)
      shown.push_back(
        {engine->physics->equation_blocks[g].get(), &engine->physics->solution_of(g, *solution)});
    files.write(shown, *solution,
                engine->series             ? engine->n_solves - 1 :
                discretization.is_steady() ? solution->cycle :
                                             solution->time);
  }

  State
  State::frozen() const
  {
    if (engine->series)
      throw InputError("with Settings::effective each solve is of another problem, so no state can "
                       "be frozen; measure it before the next");
    engine->complete_resumed_state();
    return {*engine, std::make_shared<const Solution>(*solution)};
  }
} // namespace xhdg
