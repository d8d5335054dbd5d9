#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/expression.h>
#include <xhdg/internal/expression/interval.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/problem/field.h>

// The inside of the installed class Field: a function of place and time, given by a formula or by a
// dealii::Function.

namespace xhdg::internal
{
  /// One component of a dealii::Function, wrapped so that its users need no header of deal.II.
  struct Callback
  {
    int                                dim = 0;
    std::function<double(const Vec &)> value;
    std::function<Vec(const Vec &)>    gradient;
    /// Sets the function's time. It is empty if the function does not depend on time.
    std::function<void(double)> set_time;
    /// Returns the function at one fixed time, which later calls of set_time() do not change. It is
    /// empty if set_time is.
    std::function<Callback(double)> held_at = nullptr;
    /// A function at a fixed time may know its time derivative, and bounds on a box where samples
    /// would not do.
    std::function<double(const Vec &)>                  rate  = nullptr;
    std::function<std::optional<Interval>(const Box &)> range = nullptr;
  };

  /// The content of a Field. The callback is used if there is one, and otherwise the expression.
  struct FieldData
  {
    /// Returns whether the field is this number, and neither a C++ function nor `exact`.
    bool
    is(const double number) const
    {
      return !callback && !is_exact && expression.is(number);
    }

    Expression              expression;
    std::optional<Callback> callback = {};
    bool                    is_exact = false;
    /// The place where the user wrote the field, such as "params.prm:12: ". It begins each message.
    std::string origin = {};
    Doubts      doubts = {};
    /// If the expression is one branch of the user's formula, this is the whole formula. It serves
    /// for points that round-off puts just outside the branch.
    std::optional<Expression> all_branches = {};
  };

  /// Returns whether a field changes before the end time. A C++ function is sampled at several
  /// places and times, since most of those that could depend on the time do not.
  bool
  changes_with_time(const FieldData &field, const Box &box, double end_time);

  /// Returns the data of a total, such as a supply or a flow rate. Throws InputError, with `name`
  /// in its message, unless the total is a formula in t alone.
  const FieldData &
  checked_total(const Field &total, const std::string &name);

  /// Parses a formula that may use all variables. Throws InputError.
  FieldData
  formula_in(const Scope &scope, const std::string &text);
} // namespace xhdg::internal
