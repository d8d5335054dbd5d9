#pragma once

#include <xhdg/mesh/cell_records.h>

#include <functional>

namespace xhdg::internal
{
  /**
   * Refines and coarsens a mesh towards the levels that are wished for. Each record is the level
   * for one cell of any mesh of the box. A cell for which `must_refine` holds is refined whatever
   * they say. Collective.
   */
  void
  conform(Mesh                                       &mesh,
          const Grid                                 &grid,
          const Geometry                             &geometry,
          CellRecords                                 levels,
          const std::function<bool(const CellKey &)> &must_refine);
} // namespace xhdg::internal
