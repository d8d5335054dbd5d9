#pragma once

#include <xhdg/physics/mixture/mixture.h>

#include <vector>

namespace xhdg::internal
{
  /// Names each entry of a problem or its settings that acts nowhere on these cells, with the
  /// remedy. It needs no solution. Collective.
  std::vector<Remark>
  remarks_on_unused_entries(const Problem  &problem,
                            const Settings &settings,
                            const Mixture  &mixture,
                            const Skeleton &skeleton);
} // namespace xhdg::internal
