#pragma once

#include <xhdg/base/dense.h>

namespace xhdg::internal
{
  /**
   * A unit for each unknown of a cell's matrix, in which no field outweighs another in that one's
   * own equations, as far as that can be had. Pivoting then does not depend on the user's units.
   * `fields` has the field of each row and column. This is Osborne's balancing, on whole fields.
   */
  std::vector<double>
  balancing_units(const ConstView &a, const std::vector<int> &fields);
} // namespace xhdg::internal
