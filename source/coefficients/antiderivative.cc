#include <xhdg/internal/base/gauss.h>
#include <xhdg/internal/coefficients/antiderivative.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The allowed error bound on an interval, relative to the formula's size there.
    constexpr double stretch_accuracy = 1e-11;
    /// Bisection towards a jump stops at an interval of this length, relative to its position.
    constexpr double shortest_stretch = 1e-15;
    /// The number of bisections that are allowed each time the table's reach doubles.
    constexpr int halvings_an_octave = 20000;
    /// The table ends at this distance from the origin, which no solution reaches.
    constexpr double farthest = 1e100;

    /// Returns the Legendre polynomials P_0(s) to P_(n-1)(s).
    template <std::size_t n>
    std::array<double, n>
    legendre_at(const double s)
    {
      std::array<double, n> p{1, s};
      for (std::size_t k = 2; k < n; ++k)
        p[k] = (2. - 1. / double(k)) * s * p[k - 1] - (1. - 1. / double(k)) * p[k - 2];
      return p;
    }
  } // namespace

  Antiderivative::Antiderivative(const Expression &formula, const double origin)
    : origin(origin)
    , program({formula})
  {
  }

  void
  Antiderivative::append(const int side, const Interval &span, int &budget, Table &stretches) const
  {
    const double sign   = 2 * side - 1;
    const double middle = span.lower + span.width() / 2;
    const double center = origin + sign * middle;
    Neighborhood region;
    region.ranges[var_x]      = {center - span.width() / 2, center + span.width() / 2};
    region.terms[0][var_x][0] = span.width() / 2;
    // A Gauss rule of half the points is exact for the polynomials that these interpolate.
    const Roughness roughness = program.roughness(region, n_points / 2, false);
    const double    size      = roughness.range.magnitude();
    const bool      is_smooth =
      std::isfinite(size) &&
      roughness.errors[0] <=
        stretch_accuracy * std::max(size, std::numeric_limits<double>::min() / stretch_accuracy);
    if (!is_smooth && !std::isnan(roughness.range.width()) &&
        span.width() > shortest_stretch * std::max(std::abs(center), middle) &&
        span.width() > 1 / farthest && --budget > 0)
      {
        append(side, {span.lower, middle}, budget, stretches);
        append(side, {middle, span.upper}, budget, stretches);
        return;
      }

    // The integral of P_k from -1 is (P_(k+1) - P_(k-1)) / (2k + 1), where P_(-1) = -P_0.
    Stretch        stretch{span, 0, {}};
    const LineRule rule = gauss(n_points);
    for (int i = 0; i < n_points; ++i)
      {
        const double value =
          program.value_at({origin + sign * (span.lower + rule.points[i] * span.width()), 0, 0});
        const std::array<double, n_points> p = legendre_at<n_points>(2 * rule.points[i] - 1);
        for (int k = 0; k < n_points && std::isfinite(value); ++k)
          {
            const double term = sign * span.width() / 2 * rule.weights[i] * value * p[k];
            stretch.coefficients[k + 1] += term;
            stretch.coefficients[std::max(k - 1, 0)] += k == 0 ? term : -term;
          }
      }
    if (!stretches.empty())
      stretch.before =
        std::accumulate(stretches.back().coefficients.begin(), stretches.back().coefficients.end(),
                        stretches.back().before);
    stretches.push_back(stretch);
  }

  std::shared_ptr<const Antiderivative::Table>
  Antiderivative::table(const int side, const double distance) const
  {
    const std::lock_guard<std::mutex> lock(mutex);
    if (tables[side] && tables[side]->back().span.upper >= distance)
      return tables[side];
    Table stretches = tables[side] ? *tables[side] : Table();
    do
      {
        const double reach  = stretches.empty() ? 0 : stretches.back().span.upper;
        int          budget = halvings_an_octave;
        append(side, {reach, std::max(2 * reach, 1.)}, budget, stretches);
      }
    while (stretches.back().span.upper < distance);
    return tables[side] = std::make_shared<const Table>(std::move(stretches));
  }

  void
  Antiderivative::operator()(std::vector<double> &values) const
  {
    std::array<std::shared_ptr<const Table>, 2> known;
    for (double &value : values)
      {
        const double distance = std::abs(value - origin);
        const int    side     = value > origin ? 1 : 0;
        if (!(distance < farthest))
          {
            value = NAN;
            continue;
          }
        if (!known[side] || known[side]->back().span.upper < distance)
          known[side] = table(side, distance);
        const Stretch &stretch =
          *std::partition_point(known[side]->begin(), known[side]->end(),
                                [&](const Stretch &s) { return s.span.upper < distance; });
        const auto p =
          legendre_at<n_points + 1>(2 * (distance - stretch.span.lower) / stretch.span.width() - 1);
        value =
          stretch.before + std::inner_product(p.begin(), p.end(), stretch.coefficients.begin(), 0.);
      }
  }
} // namespace xhdg::internal
