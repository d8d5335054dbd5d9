#pragma once

#include <string>

namespace xhdg::internal
{
  /// The message for a failure that the program has no words of its own for, such as an exception
  /// of a library or of a user's function.
  inline std::string
  unexpected_failure(const std::string &cause)
  {
    return "the run has failed in a way that xhdg_cd does not foresee. If memory is short, use "
           "fewer cells; otherwise please report it, with the input. The cause is given as: " +
           cause;
  }
} // namespace xhdg::internal
