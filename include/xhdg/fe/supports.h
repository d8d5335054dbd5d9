#pragma once

#include <xhdg/fe/batch.h>
#include <xhdg/fe/refined_rule.h>
#include <xhdg/geometry/geometry.h>

// Pieces, boundaries and ports, cut up further along the seams of a profile. Where that fails they
// stay as they are.

namespace xhdg::internal
{
  Support
  piece_support(
    const Geometry &geometry, const Profile &profile, const Batch &batch, int lane, int piece);

  Support
  skin_support(const Geometry &geometry,
               const Profile  &profile,
               const Batch    &batch,
               const Skin     &skin);

  Support
  port_support(
    const Geometry &geometry, const Profile &profile, const Batch &batch, int lane, int port);
} // namespace xhdg::internal
