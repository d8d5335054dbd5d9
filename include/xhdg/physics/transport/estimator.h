#pragma once

#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  /// Sets the solution's indicators, its estimate of the error in the energy norm, and its
  /// resolution.
  void
  estimate_error(const Transport &transport, Solution &solution);

  /// The resolution alone, which the solution then keeps. Collective the first time.
  Resolution
  estimate_resolution(const Transport &transport, const Solution &solution);
} // namespace xhdg::internal
