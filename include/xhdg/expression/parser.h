#pragma once

#include <xhdg/expression/expression.h>

#include <map>
#include <string>

namespace xhdg::internal
{
  /// The names that an expression may use.
  struct Scope
  {
    int dim = 2;

    std::map<std::string, Expression> constants = {};
  };

  /// The deepest nesting of brackets, and the longest chain of operations, that is accepted.
  constexpr int max_expression_depth = 1200;

  /**
   * Reads muParser's language, with the given variables allowed. Throws InputError with the cause
   * and the place. `has_capital_t` is set if the time is written 'T', which may mean a temperature.
   */
  Expression
  parse_expression(const std::string &text,
                   const Scope       &scope,
                   unsigned           variables,
                   bool              *has_capital_t = nullptr);

  /// Whether a constant may have this name: an identifier that is no variable and no function.
  bool
  is_free_name(const std::string &name);
} // namespace xhdg::internal
