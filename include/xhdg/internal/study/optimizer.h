// Minimisation under constraints by NLopt, which no other file calls.
#pragma once

#include <xhdg/internal/base/dense.h>

#include <functional>
#include <optional>

namespace xhdg::internal
{
  /// Some functions at one point. The first is minimised, and the others are constraints.
  struct FunctionValues
  {
    std::vector<double> values;
    /// The gradient of each, if it was asked for.
    std::vector<std::vector<double>> gradients;
  };

  /// Returns the functions at a point, with their gradients if the flag is set; or nothing if they
  /// cannot be had there.
  using Functions = std::function<std::optional<FunctionValues>(const std::vector<double> &, bool)>;

  /**
   * Searches from the origin by sequential quadratic programming; see D. Kraft, ACM Trans. Math.
   * Softw. 20 (1994), 262-281. The method starts with the identity as its Hessian, so the variables
   * and the functions must be scaled to about 1. A constraint must be zero, or at most zero. The
   * search ends when it makes no more progress, or when `is_over` says so after an evaluation. The
   * caller keeps the best point. Throws InputError if the program was built without NLopt.
   */
  void
  minimize(int                          n_variables,
           const std::vector<bool>     &is_equality,
           const Functions             &functions,
           const std::function<bool()> &is_over);

  /// Returns by how much the constraints are missed.
  double
  violation_of(const std::vector<double> &values, const std::vector<bool> &is_equality);

  /// Returns the length of the part of the first gradient that the active constraints do not hold.
  /// It is zero at a point that meets the conditions of Karush, Kuhn and Tucker.
  double
  free_slope(const FunctionValues &at, const std::vector<bool> &is_equality);
} // namespace xhdg::internal
