#include <xhdg/base/gauss.h>

#include <deal.II/base/quadrature_lib.h>

namespace xhdg::internal
{
  const LineRule &
  gauss(const int n_points)
  {
    static const std::vector<LineRule> rules = [] {
      std::vector<LineRule> all(max_gauss_points + 1);
      for (int n = 1; n <= max_gauss_points; ++n)
        {
          const dealii::QGauss<1> rule(n);
          all[n].weights = rule.get_weights();
          for (const dealii::Point<1> &point : rule.get_points())
            all[n].points.push_back(point[0]);
        }
      return all;
    }();
    return rules.at(n_points);
  }
} // namespace xhdg::internal
