#pragma once

#include <array>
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

  /// A quadrature rule on the triangle with the corners (0, 0), (1, 0) and (0, 1).
  struct TriangleRule
  {
    std::vector<std::array<double, 2>> points;
    std::vector<double>                weights;
  };

  /// One of deal.II's, or a collapsed Gauss rule, that is exact for a total degree.
  const TriangleRule &
  triangle_rule(int degree);
} // namespace xhdg::internal
