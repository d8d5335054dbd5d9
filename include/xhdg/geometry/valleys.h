#pragma once

#include <xhdg/geometry/surface.h>

#include <array>
#include <optional>

namespace xhdg::internal
{
  /**
   * Where a curved wall barely passes a face, the two cross in a pair of curves so close together
   * that only tiny boxes would keep them apart. On a rectangle, this returns two graphs whose zeros
   * are those curves. It returns nothing unless the surface has such a narrow valley or ridge
   * there, of about the same width all along.
   */
  std::optional<std::array<SurfacePointer, 2>>
  sides_of_valley(const SurfacePointer &surface, const Box &box);

  /// Boxes are split so often before valleys are looked for, which spares most cells the search.
  constexpr int splits_before_valleys = 12;
} // namespace xhdg::internal
