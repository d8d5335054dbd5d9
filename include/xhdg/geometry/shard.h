#pragma once

#include <xhdg/base/box.h>

namespace xhdg::internal
{
  struct Rule;

  /// A segment, a flat convex quadrilateral, or a pyramid on one, as the image of a unit box. Two
  /// corners may coincide.
  struct Shard
  {
    Vec
    at(const Vec &parameters) const;

    /// A point of the shard near x, and x itself if that is inside.
    Vec
    clamped(const Vec &x) const;

    /// Adds so many Gauss points along each parameter, on a box of the parameters.
    void
    append_rule(const Box                &frame,
                const std::array<int, 3> &counts,
                const Box                &parameters,
                Rule                     &rule) const;

    /// The number of parameters.
    int dim = 0;
    /// In the order of a unit square's, and then the apex.
    std::array<Vec, 5> corners{};
    /// The physical unit normal if it is part of a surface in a cell, and otherwise zero.
    Vec normal{};
  };
} // namespace xhdg::internal
