#pragma once

#include <xhdg/expression/expression.h>

#include <map>

namespace xhdg::internal
{
  /// For the variables of some unknowns, how far to either side of a jump a formula is smoothed.
  using JumpWidths = std::map<int, double>;

  /// Whether a formula has a comparison or a `floor` that depends on the unknowns.
  bool
  may_jump_with_unknowns(const Expression &formula);

  /// The formula with each comparison of the unknowns turned into a smooth step, and each choice
  /// by such a comparison into a blend. The step is symmetric, so an integral across it is kept.
  Expression
  smoothed(const Expression &formula, const JumpWidths &widths);
} // namespace xhdg::internal
