#pragma once

#include <xhdg/internal/physics/flow/incompressible.h>

namespace xhdg::internal
{
  /// One cell's share of a boundary or of a material's surface, where the fluid wets it.
  struct WettedSurface
  {
    /// The materials are numbered after the boundaries.
    int          boundary;
    const Batch &batch;
    int          lane;
    /// That of the fluid.
    int         piece;
    const Rule &rule;
    Place       place;
    /// Makes the Evaluator of the rule.
    std::function<Evaluator()> evaluator;
    /// Returns the sectors of the surface, and the box in whose unit coordinates they are given.
    std::function<std::pair<Box, std::vector<Sector>>()> sectors;

    Vec
    point(const int i) const
    {
      return batch.box(lane).at(rule.points[i]);
    }
  };

  /// Visits those of this rank, batch after batch. Collective.
  void
  for_each_wetted_surface(const Incompressible                             &flow,
                          const CutDoFHandler                              &dof_handler,
                          const std::function<void(const WettedSurface &)> &visit);
} // namespace xhdg::internal
