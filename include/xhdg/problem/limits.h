#pragma once

#include <xhdg/problem/settings.h>

namespace xhdg::internal
{
  constexpr int    max_degree              = 6;
  constexpr int    max_cells_per_direction = 1000000;
  constexpr int    max_refinements         = 20;
  constexpr int    max_cycles              = 200;
  constexpr double max_steps               = 1e9;

  /// Throws InputError for settings that are out of range or contradict each other.
  void
  check_settings(const Settings &settings, int dim);
} // namespace xhdg::internal
