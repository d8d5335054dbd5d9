#pragma once

#include <xhdg/trace/solution.h>

namespace xhdg::internal
{
  /// Sets the solution's indicators, its estimate of the error in the energy norm, and its
  /// resolution.
  void
  estimate_error(Context &context, Solution &solution);

  /// The resolution alone. Collective, unless the solution has it already.
  Resolution
  estimate_resolution(const Context &context, const Solution &solution);
} // namespace xhdg::internal
