#pragma once

#include <xhdg/geometry/sector.h>

#include <utility>

// Gauss rules on sectors, raised in order until they converge.
namespace xhdg::internal
{
  /// What a rule must be good for.
  struct RuleGoal
  {
    /// It converges for polynomials of this degree, and in straight directions is exact for their
    /// products.
    int degree = 0;
    /// The least number of points in a curved direction.
    int least = 0;
    /// An absolute error that is always allowed, in unit coordinates.
    double tolerance = 0;
    /// A smaller sector may have the error of one that has this measure.
    double least_measure = 0;
    /// The points that a curved direction gets beyond those with which it has converged.
    int surplus = 0;
  };

  /// A part of a sector, and the points along its first two layers with which its rule has
  /// converged.
  struct SectorPart
  {
    Sector             sector;
    std::array<int, 2> curved_points;
  };

  /// The parts of which a converged rule is made. `converged` is cleared on failure.
  std::vector<SectorPart>
  converged_parts(const Sector &sector, const Box &frame, const RuleGoal &goal, bool &converged);

  /// One rule for some sectors. The normals of flat ones are multiplied by their `signs`.
  Rule
  converged_rule(const std::vector<Sector> &sectors,
                 const Box                 &frame,
                 RuleGoal                   goal,
                 bool                      &converged,
                 const std::vector<int>    &signs = {});

  /// Rules are tested with the sum over all axes of these shares of test_term(). It lies between -1
  /// and 1.
  constexpr Vec test_shares = {0.21, 0.17, 0.12};

  /// The value and the slope of T_k + T_(k-1) on [0, 1], from T_k = U_k - s U_(k-1) and T_k' = k
  /// U_(k-1). Odd and even degrees are mixed, so that no symmetry cancels the error.
  template <typename Number>
  std::array<Number, 2>
  test_term(const Number &x, const int degree)
  {
    const Number s = 2 * x - 1;
    Number       before{};
    Number       u = before + 1;
    for (int k = 1; k < degree; ++k)
      before = std::exchange(u, 2 * s * u - before);
    return {s * u - before + u - s * before, 2. * degree * u + 2. * (degree - 1) * before};
  }

  /// That sum.
  double
  test_polynomial(const Vec &x, int degree);
} // namespace xhdg::internal
