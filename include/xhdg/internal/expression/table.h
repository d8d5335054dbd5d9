#pragma once

#include <xhdg/internal/expression/lookup.h>

#include <optional>
#include <vector>

namespace xhdg::internal
{
  /// A function of one argument that interpolates the rows of a table linearly. It is constant
  /// before the first row and after the last.
  class Table : public Lookup
  {
  public:
    /// The places must not decrease. A place that occurs twice is a jump, at which the function has
    /// the later value.
    Table(std::vector<double> places, std::vector<double> values);

    /// With this member, which no formula can name, a table's symbol gives a call that is only read
    /// for its rows.
    static constexpr const char *rows_member = "(rows)";

    /// Returns the table that the expression calls, or null if it is no such call.
    static const Table *
    of(const Expression &e)
    {
      return dynamic_cast<const Table *>(e.lookup().get());
    }

    double
    value(const Vec &arguments) const override;

    Interval
    bounds(const Box &arguments) const override;

    Expression
    slope(const Expression &call, int argument) const override;

    /// Returns the slope on a range of the argument, or nothing if the range contains a kink.
    std::optional<double>
    slope_on(const Interval &range) const;

    /// Returns a formula that counts the kinks which the argument has reached.
    Expression
    kinks_passed(const Expression &argument) const;

    /// Returns this function as a tree of comparisons, in which the geometry can find the kinks.
    Expression
    formula(const Expression &argument) const;

    const std::vector<double> places;
    const std::vector<double> values;

  private:
    /// Returns the number of rows at or before x. This is also the number k of the interval that
    /// holds x, between the rows k - 1 and k.
    std::size_t
    stretch_of(double x) const;

    double
    slope_in(std::size_t k) const;

    Expression
    formula(const Expression &argument, std::size_t first, std::size_t last) const;

    /// Returns a call of the step function that takes one of these values on each interval.
    Expression
    steps(const std::vector<double> &step_values, const Expression &argument) const;
  };
} // namespace xhdg::internal
