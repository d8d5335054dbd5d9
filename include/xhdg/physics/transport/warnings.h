#pragma once

#include <xhdg/physics/transport/measure.h>

namespace xhdg::internal
{

  /// What a user should know about a solution. Collective.
  std::vector<Remark>
  remarks_on(const Transport  &transport,
             const Solution   &solution,
             const Results    &results,
             const Resolution &resolution);
} // namespace xhdg::internal
