#pragma once

#include <xhdg/trace/solution.h>

namespace xhdg::internal
{
  /// Finds the pieces of all cells, and numbers the trace.
  std::shared_ptr<const Skeleton>
  make_skeleton(Context &context, const Mesh &mesh);

  /**
   * The steady solution on one mesh. A part of the domain whose level nothing fixes gets mean zero.
   * Throws InputError if such a part's sources and boundary fluxes do not balance.
   */
  Solution
  solve_steady(Context &context, const std::shared_ptr<const Skeleton> &skeleton);
} // namespace xhdg::internal
