// The extrema of a species on each boundary.

#pragma once

#include <xhdg/internal/hdg/evaluation.h>
#include <xhdg/internal/physics/transport/equation_block.h>

namespace xhdg::internal
{
  /// Returns the extrema of a field's trace on each boundary. The quadrature points show in which
  /// cells they lie, and ever finer grids then close in on them. Collective.
  std::vector<Extrema>
  boundary_extrema(const EquationBlock &equation_block, const Solution &solution, int field);
} // namespace xhdg::internal
