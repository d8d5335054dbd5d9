#pragma once

#include <xhdg/solvers/physics.h>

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

  /// One rank's share of a field file.
  struct PatchSet
  {
    bool is_boundary = false;
    /// The components of a vector share its name.
    std::vector<std::string> names;
    std::vector<Patch>       patches;
    /// The patches' coordinates count from this point. It is zero unless the box is so far from
    /// zero that single precision would blur it.
    Vec origin{};
  };

  /// A physics with its solution. Several may share the cells of one mesh.
  struct Shown
  {
    const Physics  *physics;
    const Solution *solution;
  };

  /// The values of each physics, the material and the estimate of `solution` on this rank's share
  /// of the domain, with cut cells trimmed to the boundary.
  PatchSet
  volume_patches(const std::vector<Shown> &shown, const Solution &solution);

  /// The boundary's number alone, on the level sets of boundaries and materials.
  PatchSet
  surface_patches(const Layout &layout, const Skeleton &skeleton);

  /// Their values and the boundary's number on the level sets.
  PatchSet
  boundary_patches(const std::vector<Shown> &shown);
} // namespace xhdg::internal
