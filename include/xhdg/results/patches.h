#pragma once

#include <xhdg/trace/solution.h>

namespace xhdg::internal
{
  /// A sector, sampled on a grid of equal steps in its parameters.
  struct Patch
  {
    int subdivisions = 0;
    /// One for each name of the set, then one for each coordinate.
    int rows = 0;
    /// Row after row, with the first parameter running fastest.
    std::vector<float> values;
  };

  struct PatchSet
  {
    bool is_boundary = false;
    /// The components of a vector share its name.
    std::vector<std::string> names;
    std::vector<Patch>       patches;
  };

  /// u, q and u* on this rank's share of the domain, with cut cells trimmed to the boundary.
  PatchSet
  volume_patches(const Context &context, const Solution &solution);

  /// u, the outward flux and the boundary's number on the level sets.
  PatchSet
  boundary_patches(const Context &context, const Solution &solution);
} // namespace xhdg::internal
