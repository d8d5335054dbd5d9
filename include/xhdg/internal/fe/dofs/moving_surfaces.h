#pragma once

// The speed of the walls on a mesh, and the cutting of a mesh whose walls move.

#include <xhdg/internal/fe/dofs/discretization.h>
#include <xhdg/internal/fe/dofs/dof_handler.h>

namespace xhdg::internal
{
  /// Returns the most cells that a wall crosses in a unit of time, with the speed averaged over
  /// each cell. If a time is given, the speeds are those at that time, but at the places that the
  /// walls have now. Collective.
  double
  wall_pace(const SpatialDiscretization &discretization,
            const CutDoFHandler         &dof_handler,
            std::optional<double>        time = {});

  /// Returns the divergence of the unit normal of a front's level set, at some points of a batch.
  std::vector<double>
  curvatures_of(const LevelSet &level_set,
                const Batch    &batch,
                const Points   &points,
                bool            is_axisymmetric);

  /**
   * Cuts the mesh at a time, such that every wall that moves within a step of `dt` is an immersed
   * surface. A wall that lay on a face would be a face piece, which has no speed. In that case the
   * shapes are taken so much earlier or later, within `allowed`, that the wall is 1e-10 of the box
   * away from the face. Collective.
   */
  std::shared_ptr<const CutDoFHandler>
  make_moving_dof_handler(const SpatialDiscretization &discretization,
                          const Mesh                  &mesh,
                          double                       time,
                          double                       dt,
                          const Interval              &allowed);
} // namespace xhdg::internal
