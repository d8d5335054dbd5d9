// The mesh from which a study of accuracy starts if the user names none.
#pragma once

#include <xhdg/internal/fe/dofs/discretization.h>

namespace xhdg::internal
{
  /// Returns the counts of a coarse mesh whose cells are near to cubes. They are no larger than the
  /// mean chord of the domain's media, so a thin or porous domain gets more of them. Collective.
  std::array<int, 3>
  first_cells(const SpatialDiscretization &grid);
} // namespace xhdg::internal
