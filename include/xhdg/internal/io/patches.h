#pragma once

#include <xhdg/internal/solvers/physics.h>

// Samples the solution for output. Each sector of a piece becomes one patch in the sense of
// deal.II's DataOutBase, so pictures show the true, curved boundary.

namespace xhdg::internal
{
  /// A sector, sampled on a grid of equal steps in its parameters.
  struct Patch
  {
    int subdivisions = 0;
    /// The number of rows: one for each name of the PatchSet, and then one for each coordinate.
    int rows = 0;
    /// The values, row after row, with the first parameter running fastest.
    std::vector<float> values;
  };

  /// One rank's share of a field file.
  struct PatchSet
  {
    bool is_boundary = false;
    /// The names of the output quantities. The components of a vector share one name.
    std::vector<std::string> names;
    std::vector<Patch>       patches;
    /// The patches' coordinates are relative to this point. It is zero unless the box is so far
    /// from zero that single precision would blur it.
    Vec origin{};
  };

  /// A physics with its solution, to be written to a file. Several may share the cells of one mesh.
  struct Shown
  {
    const Physics  *physics;
    const Solution *solution;
  };

  /// Further values on the immersed surfaces, which belong to no physics.
  struct SurfaceValues
  {
    std::vector<std::string> names;
    /// Returns a row for each name, given the number of a batch, one of its surfaces, and points on
    /// that.
    std::function<OutputRows(std::size_t, const ImmersedSurface &, const Rule &)> at;
  };

  /// Samples this rank's share of the domain, with cut cells trimmed to the boundary. The patches
  /// hold the values of each physics, the material, and the error estimate of `solution`.
  PatchSet
  volume_patches(const std::vector<Shown> &shown, const Solution &solution);

  /// Samples the immersed surfaces of boundaries and materials. The patches hold only the number of
  /// the boundary.
  PatchSet
  surface_patches(const Layout &layout, const CutDoFHandler &dof_handler);

  /// Samples the boundary values of each physics, and the number of the boundary, on the level
  /// sets. If there are further values, the surfaces of materials are sampled too, with the number
  /// -1. Those values are NaN on a wall that lies on faces of the mesh.
  PatchSet
  boundary_patches(const std::vector<Shown> &shown, const SurfaceValues &further);
} // namespace xhdg::internal
