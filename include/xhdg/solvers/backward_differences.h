#pragma once

#include <xhdg/solvers/dynamics.h>

#include <vector>

namespace xhdg::internal
{
  /// A backward differentiation formula on unequal steps. Each list has a factor for each level,
  /// from the new one back.
  struct BackwardDifferences
  {
    /**
     * `ages` tell how long before the new level each one is, and begin with 0. The order is the
     * highest up to `order` that they allow. Orders 3 and 4 are not A-stable, so where convection
     * would make them grow, they are mixed with order 2.
     */
    BackwardDifferences(const std::vector<double> &ages, int order, const Drift &drift, int degree);

    std::vector<double> ages;
    /// They give d/dt at the new level.
    std::vector<double> weights;
    /// They give the difference from the formula of one order less, and that which the mixing
    /// makes, as changes of the new level.
    std::vector<double> embedded_error;
    std::vector<double> mixing_error;
  };

  /// Whether equal steps of this length are mixed with order 2, and so lose their order.
  bool
  is_order_lowered(int order, double dt, const Drift &drift, int degree);
} // namespace xhdg::internal
