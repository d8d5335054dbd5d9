#pragma once

#include <xhdg/fe/context.h>
#include <xhdg/hdg/solution.h>

namespace xhdg::internal
{
  /// The levels that a run in time wants for the cells of a solution.
  struct Wishes
  {
    /// For each local cell.
    std::vector<int> levels;
    /// The estimate that they are expected to lead to.
    double estimate = 0;
  };

  /**
   * Spreads the error evenly: cells above a threshold are refined, and those that would stay below
   * it are coarsened. It is the highest that meets the tolerance, or the lowest that leads to no
   * more than `most` wet cells. The solution has its indicators. Collective.
   */
  Wishes
  wishes_of(const Context &context, const Solution &solution, double tolerance, double most);
} // namespace xhdg::internal
