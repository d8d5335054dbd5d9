#pragma once

#include <xhdg/expression/lookup.h>

#include <optional>
#include <vector>

namespace xhdg::internal
{
  /// A function of one number that is linear between its rows, and constant beyond the first and
  /// the last.
  class Table : public Lookup
  {
  public:
    /// The places do not fall. One that occurs twice is a jump, and has the later value.
    Table(std::vector<double> places, std::vector<double> values);

    /// Null unless the expression looks up a table.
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

    bool
    makes_shapes() const override
    {
      return true;
    }

    /// The slope, if there is no kink within the range.
    std::optional<double>
    slope_on(const Interval &range) const;

    /// How many kinks the argument has reached.
    Expression
    kinks_passed(const Expression &argument) const;

    /// The same function as a tree of comparisons.
    Expression
    formula(const Expression &argument) const;

    const std::vector<double> places;
    const std::vector<double> values;

  private:
    /// The number of rows at or before x. Stretch k lies between the rows k - 1 and k.
    std::size_t
    stretch_of(double x) const;

    double
    slope_in(std::size_t k) const;

    Expression
    formula(const Expression &argument, std::size_t first, std::size_t last) const;

    /// The table that has one of these values on each stretch.
    Expression
    steps(const std::vector<double> &levels, const Expression &argument) const;
  };
} // namespace xhdg::internal
