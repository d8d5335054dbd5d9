#include <xhdg/internal/run/engine.h>
#include <xhdg/internal/study/accuracy_study.h>
#include <xhdg/internal/study/experiments.h>
#include <xhdg/study/effective.h>

namespace xhdg
{
  namespace
  {
    bool
    asks_for_properties(const Settings &settings)
    {
      return settings.effective.diffusivity || settings.effective.permeability;
    }
  } // namespace

  // The constructor stands in this layer because Settings may ask for a study. The rest of Run
  // knows a study only as an Engine or a ProblemSeries.
  Run::Run(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    std::unique_ptr<internal::Experiments> series =
      asks_for_properties(settings) ? std::make_unique<internal::Experiments>(problem, settings) :
                                      nullptr;
    if (!settings.accuracy.is_asked_for())
      {
        parts =
          std::make_unique<internal::Engine>(problem, settings, communicator, std::move(series));
        return;
      }
    Problem own = problem;
    if (series && own.figures.empty())
      own.figures = series->figures();
    parts =
      std::make_unique<internal::AccuracyStudy>(own, settings, communicator, std::move(series));
  }

  EffectiveResult
  effective_properties(const Problem       &problem,
                       const Settings      &settings,
                       MPI_Comm             communicator,
                       const GeometryCache &cache)
  {
    if (!asks_for_properties(settings))
      throw InputError("no effective property is asked for; set diffusivity or permeability in "
                       "Settings::effective");
    Run run(problem, settings, communicator);
    run.use(cache);
    run.start();
    while (run.advance())
      continue;
    return run.state().results(false).effective.value();
  }
} // namespace xhdg
