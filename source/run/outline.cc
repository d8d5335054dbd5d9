#include <xhdg/internal/geometry/shapes/layout.h>
#include <xhdg/internal/run/outline.h>

namespace xhdg::internal
{
  Results
  outline_of(const Problem &problem, const Settings &settings)
  {
    const auto errors_outline = [](const Equation &equation) {
      return equation.exact_solution ? std::optional(Errors()) : std::nullopt;
    };

    Results results;
    results.dimension = problem.dimension;
    for (int side = 0; side < 2 * problem.dimension; ++side)
      if (!problem.periodic[side / 2])
        results.boundaries.emplace_back().name = side_names[side];
    for (const Boundary &boundary : problem.boundaries)
      if (boundary.level_set || boundary.where)
        results.boundaries.emplace_back().name = boundary.name;
    for (const Material &material : problem.materials)
      results.materials.push_back({material.name});
    for (const Boundary &boundary : problem.boundaries)
      if (boundary.body)
        results.bodies.push_back({boundary.name});
    for (const Material &material : problem.materials)
      if (material.body)
        results.bodies.push_back({material.name});
    for (const Integral &integral : problem.integrals)
      results.integrals.push_back({integral.name});
    results.probes.resize(problem.probes.size());
    results.errors =
      errors_outline(problem.species.empty() ? problem.equation : problem.species[0].equation);
    for (const Species &species : problem.species)
      results.species.push_back({species.name,
                                 0,
                                 0,
                                 0,
                                 0,
                                 results.boundaries,
                                 results.materials,
                                 errors_outline(species.equation),
                                 {},
                                 results.probes});
    // An outline needs only the names of the entries, and any text gives this one.
    if (settings.time.end_time > 0)
      results.time_scheme = "not yet chosen";
    if (settings.adaptivity.cycles > 0 || settings.adaptivity.every > 0)
      results.estimate = 0;
    if (problem.flow.model != FlowModel::none)
      {
        FlowResult &outline = results.flow.emplace();
        for (const BoundaryResult &boundary : results.boundaries)
          outline.boundaries.push_back({boundary.name});
        for (const MaterialResult &material : results.materials)
          outline.boundaries.push_back({material.name});
        if (problem.flow.exact_velocity || problem.flow.exact_pressure)
          outline.velocity_error = 0;
        outline.probes.resize(results.probes.size());
        outline.driving_force = problem.flow.mean_velocity;
      }
    return results;
  }
} // namespace xhdg::internal
