#include <xhdg/internal/expression/lookup.h>

#include <cstring>

namespace xhdg::internal
{
  Expression
  at_place(std::shared_ptr<const Lookup> lookup, const int dim)
  {
    return Expression::look_up(std::move(lookup), Expression::variable(var_x),
                               Expression::variable(var_y),
                               dim == 3 ? Expression::variable(var_z) : 0);
  }

  Expression
  difference_quotient(const Expression &call, const int argument, const double step)
  {
    const auto shifted = [&](const double by) {
      std::array<Expression, 3> a = {call.argument(0), call.argument(1), call.argument(2)};
      a[argument]                 = a[argument] + by;
      return Expression::look_up(call.lookup(), a[0], a[1], a[2]);
    };
    return (shifted(step) - shifted(-step)) / (2 * step);
  }

  Interval
  looked_up(const Lookup &lookup, const Interval &a, const Interval &b, const Interval &c)
  {
    for (const Interval &range : {a, b, c})
      if (std::isunordered(range.lower, range.upper))
        return range;
    return lookup.bounds({{a.lower, b.lower, c.lower}, {a.upper, b.upper, c.upper}});
  }

  // The finaliser of SplitMix64, applied to the sum.
  std::uint64_t
  mixed(std::uint64_t seed, const std::uint64_t value)
  {
    seed = seed * 0x9E3779B97F4A7C15U + value + 1;
    seed = (seed ^ (seed >> 30U)) * 0xBF58476D1CE4E5B9U;
    seed = (seed ^ (seed >> 27U)) * 0x94D049BB133111EBU;
    return seed ^ (seed >> 31U);
  }

  std::uint64_t
  mixed(const std::uint64_t seed, const double value)
  {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof(bits));
    return mixed(seed, bits);
  }
} // namespace xhdg::internal
