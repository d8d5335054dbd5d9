#include <xhdg/base/stopwatch.h>
#include <xhdg/driver/engine.h>
#include <xhdg/hdg/evaluation.h>
#include <xhdg/physics/transport/estimator.h>
#include <xhdg/physics/transport/warnings.h>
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
    return internal::mesh_figures(*solution->skeleton);
  }

  Results
  State::results(const bool with_resolution) const
  {
    const Transport &transport = engine->transport;
    if (!transport.context.is_steady() && solution->steps == 0)
      throw InputError("the initial value has no fluxes yet; call Run::advance() first");
    engine->complete_resumed_state();
    const double resolution =
      with_resolution ? estimate_resolution(transport, *solution).value : NAN;

    const Stopwatch watch(transport.context.seconds.output);
    Results         figures = measure(transport, *solution);
    figures.resolution      = resolution;
    return figures;
  }

  std::vector<Remark>
  State::remarks(const Results &figures) const
  {
    const Resolution resolution = estimate_resolution(engine->transport, *solution);
    const Stopwatch  watch(engine->transport.context.seconds.output);
    return remarks_on(engine->transport, *solution, figures, resolution);
  }

  std::vector<std::optional<double>>
  State::values(const std::vector<std::array<double, 3>> &points) const
  {
    const Stopwatch watch(engine->transport.context.seconds.output);
    return point_values(engine->transport.context, *solution, points);
  }

  void
  State::write_fields(const std::string &directory) const
  {
    engine->complete_resumed_state();
    const Context  &context = engine->transport.context;
    const Stopwatch watch(context.seconds.output);
    FieldFiles     &files = engine->files_in(directory);
    if (files.volume.empty())
      context.comm.on_root([&] { prepare_directory(directory); });
    files.write(engine->transport, *solution,
                context.is_steady() ? solution->cycle : solution->time);
  }

  State
  State::frozen() const
  {
    engine->complete_resumed_state();
    return {*engine, std::make_shared<const Solution>(*solution)};
  }
} // namespace xhdg
