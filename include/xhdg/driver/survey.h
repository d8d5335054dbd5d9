#pragma once

#include <xhdg/fe/skeleton.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /// Collective.
  DomainFigures
  survey_domain(const Context &context, const Skeleton &skeleton);
} // namespace xhdg::internal
