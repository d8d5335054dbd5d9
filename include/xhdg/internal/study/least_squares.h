// The linear algebra of a fit: how well the measurements determine the variables.
#pragma once

#include <xhdg/internal/base/dense.h>

namespace xhdg::internal
{
  /// Returns a matrix T for which (J T)^T (J T) is the identity, as far as the columns of J are
  /// independent.
  Matrix
  whitening(const Matrix &jacobian);

  /**
   * Returns the standard errors of a least-squares fit, from the covariance
   *
   *     (J^T J)^-1 J^T S J (J^T J)^-1,
   *
   * where the diagonal matrix S has the variance of each measurement's series, as the residuals
   * estimate it. `series` has the number of that series for each row. An error is NaN if the
   * variable is not determined. The columns of J should be of comparable size.
   */
  std::vector<double>
  standard_errors(const Matrix                   &jacobian,
                  const std::vector<double>      &residuals,
                  const std::vector<std::size_t> &series);
} // namespace xhdg::internal
