#pragma once

#include <xhdg/hdg/solution.h>
#include <xhdg/problem/problem.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /// The user's integrals of a solution that has all species, with a weight. Collective.
  std::vector<IntegralResult>
  integrate(const std::vector<Integral> &integrals,
            const Expression            &weight,
            const Context               &context,
            const Solution              &solution);
} // namespace xhdg::internal
