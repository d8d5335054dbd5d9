#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/expression.h>
#include <xhdg/internal/expression/interval.h>

// Functions that inspect and rewrite the tree of an Expression: which variables it uses, whether it
// may jump, and what bounds it has.
#include <set>

namespace xhdg::internal
{
  /// Calls `visit` once for each subexpression, outer ones first. The arguments of a subexpression
  /// are visited only if `visit` returns true for it.
  void
  for_each_part(const Expression &whole, const std::function<bool(const Expression &)> &visit);

  /// Returns the first subexpression that passes a test, in the order of for_each_part().
  std::optional<Expression>
  find_part(const Expression &whole, const std::function<bool(const Expression &)> &test);

  inline bool
  depends_on(const Expression &e, const unsigned variables)
  {
    return (e.variables() & variables) != 0;
  }

  /// Returns whether the expression depends on some of these variables, and on no others.
  inline bool
  depends_only_on(const Expression &e, const unsigned variables)
  {
    return e.variables() != 0 && !depends_on(e, ~variables);
  }

  /// Returns whether the operation chooses between cases, so that its value may jump or kink.
  bool
  has_cases(Op op);

  /// Returns whether such an operation occurs in a subexpression that depends on one of the
  /// variables.
  bool
  has_cases(const Expression &e, unsigned variables = ~0U);

  /// Returns the expression with `value` in the place of each occurrence of a subexpression.
  Expression
  with_part_replaced(const Expression &e, const Expression &part, const Expression &value);

  /// Returns the expression with `value` in the place of a variable.
  Expression
  substituted(const Expression &e, int variable, const Expression &value);

  /// Replaces each unknown, that is each variable from var_u on, by `value_of(variable)`. If that
  /// value is itself an unknown, it may be replaced in turn.
  Expression
  with_unknowns(const Expression &e, const std::function<Expression(int)> &value_of);

  /// Returns the variables from n_variables on that occur in the expression.
  std::set<int>
  unknowns_in(const Expression &e);

  /// Returns the numbers of the species that occur in the expression. `u` counts as the first.
  std::set<int>
  species_in(const Expression &e);

  /// Returns whether a variable of the flow occurs in the expression, counting those from `first`
  /// on.
  bool
  holds_flow(const Expression &e, int first = first_flow_variable);

  /// Returns the root of a sum of squares. It is never quite zero, so its powers and derivatives
  /// are finite.
  Expression
  length_from(const Expression &squares);

  /// Splits a sum in two: first the terms that contain no unknown, then the terms that do.
  std::array<Expression, 2>
  split_by_unknowns(const Expression &sum);

  /// Returns bounds of the expression on a box and a span of time. They hold for any normal and any
  /// values of the unknowns.
  Interval
  bounds_of(const Expression &e, const Box &box, const Interval &time = {});

  /// Returns floor(a) as a tree of comparisons, given that its value lies in [least, most].
  Expression
  staircase(const Expression &a, double least, double most);
} // namespace xhdg::internal
