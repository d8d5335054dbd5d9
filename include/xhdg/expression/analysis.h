#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>
#include <xhdg/expression/interval.h>

// Questions about the form of an expression.
#include <set>

namespace xhdg::internal
{
  /// Visits each part once, outer ones first, and goes into its arguments if `visit` returns true.
  void
  for_each_part(const Expression &whole, const std::function<bool(const Expression &)> &visit);

  inline bool
  depends_on(const Expression &e, const unsigned variables)
  {
    return (e.variables() & variables) != 0;
  }

  /// Whether it varies, and with these variables alone.
  inline bool
  depends_only_on(const Expression &e, const unsigned variables)
  {
    return e.variables() != 0 && !depends_on(e, ~variables);
  }

  /// Whether the operation chooses between cases, and so may jump or kink.
  bool
  has_cases(Op op);

  /// Whether any part does that depends on one of the variables.
  bool
  has_cases(const Expression &e, unsigned variables = ~0U);

  Expression
  substituted(const Expression &e, int variable, const Expression &value);

  /// Replaces each variable from var_u on. A value that is such a variable may be replaced in its
  /// turn.
  Expression
  with_unknowns(const Expression &e, const std::function<Expression(int)> &value_of);

  /// Its variables from n_variables on.
  std::set<int>
  unknowns_in(const Expression &e);

  /// The terms of a sum that hold no unknown, and those that do.
  std::array<Expression, 2>
  split_by_unknowns(const Expression &sum);

  /// Bounds on a box and a span of time, for any normal and any unknowns.
  Interval
  bounds_of(const Expression &e, const Box &box, const Interval &time = {});

  /// floor(a) as a tree of comparisons, where it is known to lie in [least, most].
  Expression
  staircase(const Expression &a, double least, double most);
} // namespace xhdg::internal
