#pragma once

#include <vector>

namespace xhdg::internal
{
  /// A quadrature rule on [0, 1].
  struct LineRule
  {
    std::vector<double> points;
    std::vector<double> weights;
  };

  constexpr int max_gauss_points = 32;

  /// deal.II's QGauss<1>, computed once.
  const LineRule &
  gauss(int n_points);
} // namespace xhdg::internal
