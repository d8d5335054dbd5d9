// The user's figures: formulas in the columns of the summary, which are checked before a solve and
// evaluated after it.
#pragma once

#include <xhdg/internal/expression/expression.h>
#include <xhdg/problem/problem.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /**
   * Problem::figures as expressions F(c_0, c_1, ...) in the columns c_i of the summary. Constants
   * and earlier figures are substituted, so that `expression.derivative(first_input + i)` is the
   * total derivative dF/dc_i.
   */
  class FigureFormulas
  {
  public:
    struct Formula
    {
      std::string name;
      Expression  expression;
    };

    FigureFormulas() = default;

    /// Reads the figures of a problem, which may use the columns of `outline`; the values in
    /// `outline` do not matter. Throws InputError, with a suggestion for a name that is not known.
    FigureFormulas(const Problem &problem, const Results &outline);

    /// Whether any figure depends on a column.
    bool
    uses(const std::string &column) const;

    /// Whether any figure depends on the extrema of a boundary or a material.
    bool
    uses_regional_extrema() const;

    /// The value of a figure's expression or of a derivative of it, given the columns(). It is NaN
    /// if it is not finite, or if a column that it holds has no value.
    double
    value_of(const Expression &expression, const std::map<std::string, double> &values) const;

    /// The values of all figures, for Results::figures.
    std::vector<FigureResult>
    evaluate(const Results &results) const;

    /// A note for each of Results::figures that has no value, with the cause.
    std::vector<Remark>
    remarks(const Results &results) const;

    /// Variable `first_input + i` stands for the column `column_names[i]`.
    std::vector<std::string> column_names;
    std::vector<Formula>     formulas;

  private:
    /// The first column in an expression that has no value, if there is one.
    std::optional<std::string>
    null_column(const Expression &expression, const std::map<std::string, double> &values) const;
  };
} // namespace xhdg::internal
