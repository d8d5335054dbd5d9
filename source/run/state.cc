#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/evaluation.h>
#include <xhdg/internal/physics/diagnostics/warnings.h>
#include <xhdg/internal/physics/transport/figures.h>
#include <xhdg/internal/run/engine.h>
#include <xhdg/run.h>

namespace xhdg
{
  using namespace internal;

  const Solution &
  State::shown() const
  {
    return solution ? *solution : engine->solution();
  }

  double
  State::time() const
  {
    return shown().time;
  }

  long
  State::steps() const
  {
    return shown().steps;
  }

  Results
  State::mesh_figures() const
  {
    return internal::mesh_figures(*shown().dof_handler);
  }

  Results
  State::results(const bool with_resolution) const
  {
    return engine->results(shown(), with_resolution);
  }

  std::vector<Remark>
  State::remarks(const Results &figures) const
  {
    return engine->remarks(shown(), figures);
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
    return point_values(engine->discretization(), shown(), points,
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
    return coupled_system.flow->values_at(coupled_system.solution_of(0, shown()), points);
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
    std::vector<Shown> blocks;
    blocks.reserve(engine->physics->equation_blocks.size());
    for (std::size_t g = 0; g < engine->physics->equation_blocks.size(); ++g)
      blocks.push_back(
        {engine->physics->equation_blocks[g].get(), &engine->physics->solution_of(g, shown())});
    files.write(blocks, shown(),
                engine->series             ? engine->n_solves - 1 :
                discretization.is_steady() ? shown().cycle :
                                             shown().time,
                engine->sensitivities);
  }

  State
  State::frozen() const
  {
    if (engine->series)
      throw InputError("with Settings::effective each solve is of another problem, so no state can "
                       "be frozen; measure it before the next");
    engine->complete_resumed_state();
    return {*engine, std::make_shared<const Solution>(shown())};
  }
} // namespace xhdg
