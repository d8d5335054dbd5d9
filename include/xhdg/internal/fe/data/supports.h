#pragma once

#include <xhdg/internal/fe/bases/batch.h>
#include <xhdg/internal/fe/data/refined_rule.h>

// Subdivides pieces, immersed surfaces and face pieces along the discontinuities of a datum, so
// that the datum is smooth on each sector. A shape for which that fails is returned as it is.

namespace xhdg::internal
{
  Support
  piece_support(const Profile &profile, const Batch &batch, int lane, int piece);

  Support
  surface_support(const Profile &profile, const Batch &batch, const ImmersedSurface &surface);

  Support
  face_piece_support(const Profile &profile, const Batch &batch, int lane, int face_piece);
} // namespace xhdg::internal
