#pragma once

#include <xhdg/internal/geometry/implicit/sector.h>

#include <utility>

// Adaptive Gauss rules on sectors. The number of points along each curved direction is raised until
// the integrals of 1 and of a test polynomial stop changing. A sector on which they do not converge
// is halved.
namespace xhdg::internal
{
  /// The least relative error that a rule is asked for.
  constexpr double full_accuracy = 1e-11;

  /// The accuracy that a rule must reach.
  struct RuleGoal
  {
    /// The rule converges for polynomials of this degree. In straight directions it is exact for
    /// products of two of them.
    int degree = 0;
    /// The least number of points in a curved direction.
    int least = 0;
    /// An absolute error that is always allowed, in unit coordinates.
    double tolerance = 0;
    /// A sector with a smaller measure than this may have the error of one that has this measure.
    double least_measure = 0;
    /// The number of points that a curved direction gets in addition to those with which it
    /// converged.
    int surplus = 0;
    /// A rule has converged if one more point changes its moments by less than this fraction.
    double accuracy = full_accuracy;
  };

  /// A part of a sector, with the numbers of points along its first two layers at which its rule
  /// converged.
  struct SectorPart
  {
    Sector             sector;
    std::array<int, 2> curved_points;
  };

  /// Returns the parts of a sector on which the rule converges, for a test polynomial that is
  /// scaled to the window. If it does not, `converged` is set to false.
  std::vector<SectorPart>
  converged_parts(const Sector   &sector,
                  const Box      &frame,
                  const RuleGoal &goal,
                  const Box      &window,
                  bool           &converged);

  /// Returns one rule for several sectors. The normals of flat sectors are multiplied by their
  /// `signs`. If a rule does not converge, `converged` is set to false.
  Rule
  converged_rule(const std::vector<Sector> &sectors,
                 const Box                 &frame,
                 RuleGoal                   goal,
                 bool                      &converged,
                 const std::vector<int>    &signs = {});

  /// The weights of the test polynomial, sum_d test_shares[d] test_term(x_d). They keep its values
  /// between -1 and 1.
  constexpr Vec test_shares = {0.21, 0.17, 0.12};

  /// Returns the value and the derivative of T_k + T_(k-1), for the Chebyshev polynomials T of s =
  /// 2x - 1. It uses T_k = U_k - s U_(k-1) and T_k' = k U_(k-1). An odd and an even degree are
  /// mixed so that no symmetry cancels the quadrature error.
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

  /// Returns the value of the test polynomial.
  double
  test_polynomial(const Vec &x, int degree);
} // namespace xhdg::internal
