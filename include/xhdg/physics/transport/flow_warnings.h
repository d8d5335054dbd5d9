#pragma once

#include <xhdg/physics/transport/warnings.h>

// What can go wrong with a velocity. All of these are collective.

namespace xhdg::internal
{
  /// The velocity as a whole.
  struct FlowSurvey
  {
    FlowSurvey(const Transport &transport, const Solution &solution);

    /// The mean of |c|, with that of the capacity times the speed of the walls that move.
    double mean_speed = 0;
    /// The volume over the box's longest side. A flow along that side passes about this area.
    double cross_section = 0;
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
  layer_warning(const Transport &transport, const Solution &solution, const Variation &variation);
} // namespace xhdg::internal
