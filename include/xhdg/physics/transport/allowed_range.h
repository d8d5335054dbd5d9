#pragma once

#include <xhdg/physics/transport/measure.h>

namespace xhdg::internal
{
  /// The values that the maximum principle allows the exact solution to have, from bounds of the
  /// data. Collective.
  struct AllowedRange
  {
    AllowedRange(const Transport &transport, const Solution &solution, bool has_divergence);

    /// An end is infinite where a source, a flux or the flow may push u past all data.
    Interval range;
    /// The width of the initial and the boundary values.
    double data_width = 0;
  };
} // namespace xhdg::internal
