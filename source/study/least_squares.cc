#include <xhdg/internal/study/least_squares.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    /// A direction in which J is below this share of its greatest singular value is lost in the
    /// error of the differences.
    constexpr double least_singular_value = 1e-6;
    /// A variable is not determined if it has this share in such a direction.
    constexpr double noticeable_component = 1e-3;

    /// Returns the singular values of J, and sets the columns of `vectors` to the right singular
    /// vectors.
    std::vector<double>
    singular_values(const Matrix &jacobian, Matrix &vectors)
    {
      vectors                    = product(jacobian.t(), jacobian);
      std::vector<double> values = diagonalize(vectors);
      for (double &value : values)
        value = std::sqrt(std::max(value, 0.));
      return values;
    }

    double
    least_of(const std::vector<double> &values)
    {
      return std::max(least_singular_value * *std::max_element(values.begin(), values.end()),
                      1e-100);
    }
  } // namespace

  Matrix
  whitening(const Matrix &jacobian)
  {
    Matrix                    vectors;
    const std::vector<double> values = singular_values(jacobian, vectors);
    // No step is taken in a direction that is lost.
    for (int j = 0; j < vectors.columns(); ++j)
      for (int i = 0; i < vectors.rows(); ++i)
        vectors(i, j) *= values[j] > least_of(values) ? 1 / values[j] : 0;
    return vectors;
  }

  std::vector<double>
  standard_errors(const Matrix                   &jacobian,
                  const std::vector<double>      &residuals,
                  const std::vector<std::size_t> &series)
  {
    const int           n = jacobian.columns();
    const int           m = jacobian.rows();
    std::vector<double> errors(n, NAN);
    if (m <= n || n == 0)
      return errors;

    // For each series, the sum of its squared residuals and their number.
    std::map<std::size_t, std::pair<double, int>> sums;
    for (int i = 0; i < m; ++i)
      sums[series[i]] = {sums[series[i]].first + residuals[i] * residuals[i],
                         sums[series[i]].second + 1};
    const Matrix              root    = whitening(jacobian);
    const Matrix              inverse = product(root, product(jacobian, root).t());
    Matrix                    vectors;
    const std::vector<double> values = singular_values(jacobian, vectors);
    for (int k = 0; k < n; ++k)
      {
        double variance = 0;
        for (int i = 0; i < m; ++i)
          variance += std::pow(inverse(k, i), 2) * sums[series[i]].first / sums[series[i]].second *
                      m / (m - n);
        errors[k] = std::sqrt(variance);
        for (int j = 0; j < n; ++j)
          if (values[j] <= least_of(values) && std::abs(vectors(k, j)) > noticeable_component)
            errors[k] = NAN;
      }
    return errors;
  }
} // namespace xhdg::internal
