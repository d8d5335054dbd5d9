#pragma once

#include <xhdg/hdg/solution.h>

// Values of one field of a solution. Both are collective.

namespace xhdg::internal
{
  /// The least and the greatest value of the polynomials on the domain.
  Interval
  extrema(const Context &context, const Solution &solution, int field = 0);

  /// u at physical points, or nothing outside the domain. Between pieces it is their mean, weighted
  /// by volume.
  std::vector<std::optional<double>>
  point_values(const Context          &context,
               const Solution         &solution,
               const std::vector<Vec> &points,
               int                     field = 0);
} // namespace xhdg::internal
