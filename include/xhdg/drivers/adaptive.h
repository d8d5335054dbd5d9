#pragma once

#include <xhdg/trace/solution.h>

namespace xhdg::internal
{

  /// Solves, estimates, marks and adapts until a limit is reached. Each cycle's solution is handed
  /// out before the next is begun. The mesh is let go before the last solve, which can use its
  /// memory.
  Solution
  solve_adaptively(Context                                     &context,
                   std::shared_ptr<Mesh>                        mesh,
                   const std::function<void(const Solution &)> &after_cycle);
} // namespace xhdg::internal
