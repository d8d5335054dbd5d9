#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>
#include <xhdg/expression/parser.h>
#include <xhdg/problem/field.h>

namespace xhdg::internal
{
  /// A component of a dealii::Function, without deal.II's types.
  struct Callback
  {
    int                                dim = 0;
    std::function<double(const Vec &)> value;
    std::function<Vec(const Vec &)>    gradient;
    /// Empty if the function does not depend on time.
    std::function<void(double)> set_time;
    /// The function at one time, whatever set_time() says later. It is there with set_time.
    std::function<Callback(double)> held_at = nullptr;
  };

  /// What a Field holds: a callback if there is one, otherwise the expression.
  struct FieldData
  {
    Expression              expression;
    std::optional<Callback> callback = {};
    bool                    is_exact = false;
    /// Where the user wrote it, such as "params.prm:12: ", to stand before messages.
    std::string origin = {};
    Doubts      doubts = {};
    /// If the expression is one branch of the user's formula: all of it, for points that round-off
    /// puts past the branch's end.
    std::optional<Expression> all_branches = {};
  };

  /// Whether it changes before a time. A function is asked at some places and times, since most
  /// that are said to depend on the time do not.
  bool
  changes_with_time(const FieldData &field, const Box &box, double end_time);

  /// A formula that may use all variables. Throws InputError.
  FieldData
  formula_in(const Scope &scope, const std::string &text);
} // namespace xhdg::internal
