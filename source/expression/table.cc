#include <xhdg/internal/expression/table.h>

#include <algorithm>
#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    /// Slopes that differ by less than this fraction do not count as a kink.
    constexpr double least_bend = 1e-12;

    std::uint64_t
    hash_of(const std::vector<double> &places, const std::vector<double> &values)
    {
      std::uint64_t hash = 0;
      for (std::size_t i = 0; i < places.size(); ++i)
        hash = mixed(mixed(hash, places[i]), values[i]);
      return hash;
    }
  } // namespace

  Table::Table(std::vector<double> places, std::vector<double> values)
    : Lookup(hash_of(places, values))
    , places(std::move(places))
    , values(std::move(values))
  {
    assert(!this->places.empty() && std::is_sorted(this->places.begin(), this->places.end()));
  }

  std::size_t
  Table::stretch_of(const double x) const
  {
    return std::upper_bound(places.begin(), places.end(), x) - places.begin();
  }

  double
  Table::slope_in(const std::size_t k) const
  {
    return k == 0 || k == places.size() || places[k] == places[k - 1] ?
             0 :
             (values[k] - values[k - 1]) / (places[k] - places[k - 1]);
  }

  double
  Table::value(const Vec &arguments) const
  {
    const std::size_t k = stretch_of(arguments[0]);
    if (k == 0 || k == places.size())
      return k == 0 ? values.front() : values.back();
    return values[k - 1] + slope_in(k) * (arguments[0] - places[k - 1]);
  }

  Interval
  Table::bounds(const Box &arguments) const
  {
    Interval range = Interval::empty();
    range.include(value(arguments.lower));
    range.include(value(arguments.upper));
    const std::size_t end = stretch_of(arguments.upper[0]);
    for (std::size_t row = stretch_of(arguments.lower[0]); row < end; ++row)
      range.include(values[row]);
    return range;
  }

  std::optional<double>
  Table::slope_on(const Interval &range) const
  {
    const std::size_t k = stretch_of(range.lower);
    return k == places.size() || range.upper <= places[k] ? std::optional(slope_in(k)) :
                                                            std::nullopt;
  }

  Expression
  Table::steps(const std::vector<double> &step_values, const Expression &argument) const
  {
    std::vector<double> ends;
    std::vector<double> heights;
    for (std::size_t row = 0; row < places.size(); ++row)
      if (row == 0 || step_values[row] != step_values[row + 1])
        {
          ends.insert(ends.end(), 2, places[row]);
          heights.insert(heights.end(), {step_values[row], step_values[row + 1]});
        }
    return Expression::look_up(std::make_shared<const Table>(ends, heights), argument);
  }

  Expression
  Table::slope(const Expression &call, const int argument) const
  {
    std::vector<double> slopes(places.size() + 1);
    for (std::size_t k = 0; k < slopes.size(); ++k)
      slopes[k] = slope_in(k);
    const bool is_flat = std::count(slopes.begin(), slopes.end(), 0.) == long(slopes.size());
    return argument > 0 || is_flat ? 0 : steps(slopes, call.argument(0));
  }

  Expression
  Table::kinks_passed(const Expression &argument) const
  {
    std::vector<double> counts = {0};
    for (std::size_t row = 0; row < places.size(); ++row)
      {
        const bool jumps =
          row > 0 && places[row] == places[row - 1] && values[row] != values[row - 1];
        const bool bends =
          std::abs(slope_in(row + 1) - slope_in(row)) > least_bend * std::abs(slope_in(row));
        counts.push_back(counts.back() + (jumps || bends ? 1 : 0));
      }
    return steps(counts, argument);
  }

  Expression
  Table::formula(const Expression &argument, const std::size_t first, const std::size_t last) const
  {
    if (first == last)
      return first == 0 ? values[0] :
                          values[first - 1] + slope_in(first) * (argument - places[first - 1]);
    const std::size_t row = (first + last) / 2;
    return if_less(argument, places[row], formula(argument, first, row),
                   formula(argument, row + 1, last));
  }

  Expression
  Table::formula(const Expression &argument) const
  {
    return formula(argument, 0, places.size());
  }
} // namespace xhdg::internal
