#pragma once

#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  /// Sets the solution's indicators, its estimate of the error in the energy norm, and its
  /// resolution.
  void
  estimate_error(const Transport &transport, Solution &solution);

  /// The squared norms that a Resolution is made of, over all ranks.
  struct ResolutionTerms
  {
    /// The diffusive part of eta^2, q . q / nu, and about nu u^2.
    double error;
    double energy;
    double size;
  };

  /// `worst` is this rank's greatest part of the error, with its place. Collective.
  Resolution
  resolution_of(const Context                &context,
                const ResolutionTerms        &terms,
                const std::pair<double, Vec> &worst);

  /// The resolution alone, which the solution then keeps. Collective the first time.
  Resolution
  estimate_resolution(const Transport &transport, const Solution &solution);
} // namespace xhdg::internal
