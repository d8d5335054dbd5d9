#pragma once

#include <xhdg/physics/general/general_transport.h>

namespace xhdg::internal
{
  // Both are collective.

  /// Sets each trace to the mean of u on its two sides, and q to -nu grad u.
  void
  fit_traces_and_flux(const GeneralTransport &physics, Solution &solution);

  /// The middle of the values that Dirichlet and Robin conditions draw a field to, or zero.
  double
  level_of_data(const Model &model, const Context &context, const Skeleton &skeleton);
} // namespace xhdg::internal
