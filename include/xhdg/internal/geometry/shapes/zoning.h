#pragma once

#include <xhdg/internal/geometry/shapes/layout.h>
#include <xhdg/internal/geometry/shapes/shape.h>

namespace xhdg::internal
{
  /// Returns the tree whose label at a point is the medium of the material's zone there. Most
  /// materials have one zone, and the tree is then a single leaf. Its primitives are numbered from
  /// `n_primitives` on, which is advanced.
  Shape
  make_zoning(const Layout &layout, int material, int &n_primitives);
} // namespace xhdg::internal
