#pragma once

#include <xhdg/expression/operation.h>

#include <algorithm>

namespace xhdg::internal
{
  /**
   * Bounds of a value. They are not rounded outwards: the geometry's tolerance is far above
   * round-off. Bounds that are NaN say that nothing is known, as where a function is defined
   * nowhere.
   */
  struct Interval
  {
    double lower = 0;
    double upper = 0;

    double
    width() const
    {
      return upper - lower;
    }

    /// The greatest absolute value.
    double
    magnitude() const
    {
      return std::max(std::abs(lower), std::abs(upper));
    }

    /// The least absolute value.
    double
    distance_from_zero() const
    {
      if (lower > 0)
        return lower;
      return upper < 0 ? -upper : 0;
    }

    void
    include(const double value)
    {
      lower = std::min(lower, value);
      upper = std::max(upper, value);
    }

    /// Holds nothing until include() is called.
    static Interval
    empty()
    {
      return {HUGE_VAL, -HUGE_VAL};
    }
  };

  /// Bounds of an operation's values, over the arguments at which it is defined.
  Interval
  apply(Op op, const Interval &a, const Interval &b, const Interval &c);
} // namespace xhdg::internal
