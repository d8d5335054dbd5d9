#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/expression.h>
#include <xhdg/internal/expression/interval.h>

#include <cstdint>

// The interface through which data from files, such as tables, images and surfaces, appear as
// functions in formulas.

namespace xhdg::internal
{
  /// A function of up to three arguments that is given by data. Several threads may call it at
  /// once.
  class Lookup
  {
  public:
    /// The hash must be equal for equal data.
    explicit Lookup(const std::uint64_t hash)
      : hash(hash)
    {
    }

    virtual ~Lookup() = default;

    virtual double
    value(const Vec &arguments) const = 0;

    /// Returns bounds of the values on a box of arguments. The bounds may be infinite.
    virtual Interval
    bounds(const Box &arguments) const = 0;

    /// Returns the partial derivative with respect to one argument, where `call` is an expression
    /// that calls this function.
    virtual Expression
    slope(const Expression &call, int argument) const = 0;

    const std::uint64_t hash;

    /// Whether cells can be cut along the function's level sets.
    bool makes_shapes = true;
  };

  /// Returns the call of a function with the coordinates x, y and z as its arguments.
  Expression
  at_place(std::shared_ptr<const Lookup> lookup, int dim);

  /// Implements Lookup::slope() by the central difference (f(a + step) - f(a - step)) / (2 step).
  Expression
  difference_quotient(const Expression &call, int argument, double step);

  /// Calls Lookup::value(), unless an argument is NaN, in which case the result is NaN.
  inline double
  looked_up(const Lookup &lookup, const double a, const double b, const double c)
  {
    return std::isnan(a + b + c) ? NAN : lookup.value({a, b, c});
  }

  /// Calls Lookup::bounds(), and also accepts arguments of which nothing is known.
  Interval
  looked_up(const Lookup &lookup, const Interval &a, const Interval &b, const Interval &c);

  /// Combines a hash with a further number into a new hash.
  std::uint64_t
  mixed(std::uint64_t seed, std::uint64_t value);

  std::uint64_t
  mixed(std::uint64_t seed, double value);
} // namespace xhdg::internal
