#pragma once

#include <stdexcept>

namespace xhdg
{
  /// The input is at fault. The message names the cause and, where there is one, the remedy.
  class InputError : public std::runtime_error
  {
  public:
    using std::runtime_error::runtime_error;
  };

  /// The input is valid, but the run could not be finished.
  class RunError : public std::runtime_error
  {
  public:
    using std::runtime_error::runtime_error;
  };

  /// Newton's method has found no solution. The Run keeps its last good state, if it has one.
  class ConvergenceError : public RunError
  {
  public:
    using RunError::RunError;
  };
} // namespace xhdg
