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

  /// A formula that may use all variables. Throws InputError.
  FieldData
  formula_in(const Scope &scope, const std::string &text);
} // namespace xhdg::internal
