// The units that a formula may give its numbers, in square brackets.

#pragma once

#include <string>

namespace xhdg::internal
{
  /// A value v in this unit is `factor v + offset` in SI units.
  struct Unit
  {
    double factor = 1;
    /// It is zero but for a scale of temperature that stands alone, as in `20 [degC]`.
    double offset = 0;
  };

  /// Reads what stands between the brackets, such as `W/(m*K)`. Throws InputError, with a
  /// suggestion for a name that is not known.
  Unit
  parse_unit(const std::string &text);
} // namespace xhdg::internal
