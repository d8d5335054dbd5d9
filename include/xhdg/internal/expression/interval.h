#pragma once

#include <xhdg/internal/expression/operation.h>

#include <algorithm>

// Interval arithmetic, which bounds a formula on a whole box and so finds features that samples
// would miss. See Moore, Kearfott and Cloud, Introduction to Interval Analysis, SIAM, 2009.

namespace xhdg::internal
{
  /// A lower and an upper bound of a value. The bounds are not rounded outwards, since the
  /// tolerance of the geometry is far above round-off. Bounds that are NaN mean that nothing is
  /// known, as when a function is defined nowhere on the box.
  struct Interval
  {
    double lower = 0;
    double upper = 0;

    double
    width() const
    {
      return upper - lower;
    }

    /// Returns the greatest absolute value in the interval.
    double
    magnitude() const
    {
      return std::max(std::abs(lower), std::abs(upper));
    }

    /// Returns the least absolute value in the interval.
    double
    distance_from_zero() const
    {
      if (lower > 0)
        return lower;
      return upper < 0 ? -upper : 0;
    }

    /// Returns 1 or -1 if all values have that sign, and otherwise 0.
    int
    sign() const
    {
      return int(lower > 0) - int(upper < 0);
    }

    void
    include(const double value)
    {
      lower = std::min(lower, value);
      upper = std::max(upper, value);
    }

    /// Grows the interval to the smallest that contains the other one too.
    void
    include(const Interval &other)
    {
      lower = std::min(lower, other.lower);
      upper = std::max(upper, other.upper);
    }

    /// Returns an interval that contains nothing, to be grown by include().
    static Interval
    empty()
    {
      return {HUGE_VAL, -HUGE_VAL};
    }
  };

  /// Returns bounds of an operation's values, over those arguments in the intervals at which it is
  /// defined.
  Interval
  apply(Op op, const Interval &a, const Interval &b, const Interval &c);
} // namespace xhdg::internal
