#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/diagnostics/variation.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// u has evened out at this share of its range.
    constexpr double evened_out = 1e-6;

    /// The round-off of a solution, relative to its size. A flow keeps a constant only as well as
    /// the quadrature integrates it, which is allowed for where the data call for a constant.
    constexpr double solution_round_off = 1e-8;
    constexpr double constant_round_off = 1e-6;
  } // namespace

  Variation::Variation(const Model &model, const Results &results)
    : found{results.min, results.max}
  {
    // Bounds that are infinite, as those of a function are, tell only that the data vary.
    Interval data = Interval::empty();
    bool     is_driven =
      !model.point_sources.empty() || model.has_surface_sources() || model.mean_gradient != Vec{};
    const auto include = [&](const Coefficient &datum, const Box &box, const double until) {
      const Interval own = bounds_of(datum.data().expression, box, {0, until});
      if (datum.data().callback || !std::isfinite(own.width()))
        is_driven = true;
      else
        data.include(own);
    };
    for (const Medium &medium : model.media)
      {
        is_driven = is_driven || !medium.source.is_zero() || !medium.feedback.is_zero();
        if (results.time > 0)
          include(medium.initial_value, model.box, 0);
      }
    for (int id = 0; id < model.n_boundaries; ++id)
      if (const BoundaryCondition &boundary = model.boundaries[id]; boundary.is_exact)
        is_driven = is_driven || !model.media[0].exact_solution.is_uniform();
      else if (boundary.draws_to_value())
        include(boundary.value, id < 2 * model.dim ? model.box.face(id) : model.box, results.time);
      else
        is_driven = is_driven || !boundary.value.is_zero();

    is_driven = is_driven || data.width() > 0;
    range     = std::max(data.upper, found.upper) - std::min(data.lower, found.lower);
    negligible =
      std::max(evened_out * range,
               (is_driven ? solution_round_off : constant_round_off) * found.magnitude());
  }
} // namespace xhdg::internal
