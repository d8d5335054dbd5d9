#pragma once

#include <xhdg/physics/transport/warnings.h>

// What can go wrong with a velocity. All of these are collective.

namespace xhdg::internal
{
  /// The velocity as a whole.
  struct FlowSurvey
  {
    FlowSurvey(const Transport &transport, const Solution &solution);

    double mean_speed = 0;
    /// The mean of |div c|, with the jumps of c.n between materials.
    double mean_divergence = 0;
    /// Whether that is more than the rounding of typed numbers explains.
    bool has_divergence = false;
  };

  /// Of a divergence, and of conditions that let the flow through a wall or dam it.
  std::vector<Remark>
  remarks_on_flow(const Transport &transport, const Solution &solution, const FlowSurvey &flow);

  /// Of a layer that convection has made thinner than the cells.
  std::optional<std::string>
  layer_warning(const Transport &transport, const Solution &solution, const Results &results);
} // namespace xhdg::internal
