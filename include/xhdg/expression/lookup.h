#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>
#include <xhdg/expression/interval.h>

#include <cstdint>

namespace xhdg::internal
{
  /// A function of up to three numbers that is looked up in data. Thread-safe.
  class Lookup
  {
  public:
    /// `hash` is equal for equal data.
    explicit Lookup(const std::uint64_t hash)
      : hash(hash)
    {
    }

    virtual ~Lookup() = default;

    virtual double
    value(const Vec &arguments) const = 0;

    /// They may be infinite.
    virtual Interval
    bounds(const Box &arguments) const = 0;

    /// The derivative of `call`, which looks this up, by one of its arguments.
    virtual Expression
    slope(const Expression &call, int argument) const = 0;

    /// Whether cells can be cut along its level sets.
    virtual bool
    makes_shapes() const = 0;

    const std::uint64_t hash;
  };

  /// A Lookup at the place x, y, z.
  Expression
  at_place(std::shared_ptr<const Lookup> lookup, int dim);

  /// Lookup::slope() as a central difference.
  Expression
  difference_quotient(const Expression &call, int argument, double step);

  /// Lookup::value(), which passes a NaN on.
  inline double
  looked_up(const Lookup &lookup, const double a, const double b, const double c)
  {
    return std::isnan(a + b + c) ? NAN : lookup.value({a, b, c});
  }

  /// Lookup::bounds(), where the arguments may be unknown.
  Interval
  bounds_of(const Lookup &lookup, const Interval &a, const Interval &b, const Interval &c);

  /// A hash of a hash and a number.
  std::uint64_t
  mixed(std::uint64_t seed, std::uint64_t value);

  std::uint64_t
  mixed(std::uint64_t seed, double value);
} // namespace xhdg::internal
