#include <xhdg/base/gauss.h>

#include <deal.II/base/quadrature_lib.h>

#include <array>
#include <mutex>

namespace xhdg::internal
{
  const LineRule &
  gauss(const int n_points)
  {
    static std::array<LineRule, max_gauss_points + 1>       rules;
    static std::array<std::once_flag, max_gauss_points + 1> are_made;
    std::call_once(are_made.at(n_points), [&] {
      if (n_points == 0)
        return;
      const dealii::QGauss<1> rule(n_points);
      rules[n_points].weights = rule.get_weights();
      for (const dealii::Point<1> &point : rule.get_points())
        rules[n_points].points.push_back(point[0]);
    });
    return rules[n_points];
  }
} // namespace xhdg::internal
