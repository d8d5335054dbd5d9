#pragma once

#include <xhdg/geometry/body.h>
#include <xhdg/geometry/layout.h>

namespace xhdg::internal
{
  /// The formula of a moving level set, in which each bounded shape that passes a periodic side
  /// before a time has its images. One that matches across the sides stays as it is. Throws
  /// InputError.
  Expression
  with_periodic_images(const LevelSet     &level_set,
                       const Surroundings &surroundings,
                       double              end_time);
} // namespace xhdg::internal
