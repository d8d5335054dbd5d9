#pragma once

#include <xhdg/physics/mixture/mixture.h>
#include <xhdg/solvers/dynamics.h>

namespace xhdg::internal
{
  /// The Mixture must outlive them.
  std::unique_ptr<Dynamics>
  dynamics_of(const Mixture &mixture);
} // namespace xhdg::internal
