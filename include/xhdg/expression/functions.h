#pragma once

#include <xhdg/expression/expression.h>

#include <string>
#include <vector>

namespace xhdg::internal
{
  /// The functions and named shapes that an expression may call, in lower case.
  std::vector<std::string>
  function_names();

  bool
  is_function(const std::string &name);

  /// The tree of a call. Throws InputError if the number of arguments is wrong.
  Expression
  call_function(const std::string &name, const std::vector<Expression> &arguments, int dim);
} // namespace xhdg::internal
