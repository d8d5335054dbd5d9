#pragma once

#include <xhdg/internal/mesh/mesh.h>

#include <functional>
#include <map>
#include <set>
#include <vector>

// Data that are attached to cells by their keys, and can be looked up from any rank. The solution
// transfer uses this when the mesh or its partition has changed, and conform() to adapt a mesh to
// recorded levels.

namespace xhdg::internal
{
  /// A list of numbers for each of some cells. The cells may be those of an earlier mesh.
  using CellRecords = std::map<CellKey, std::vector<double>>;

  /// A distributed directory, in which any rank can look up any rank's records. Each record is
  /// stored on the rank that a hash of its key names, so no rank needs to know the partition. All
  /// members are collective.
  class CellDirectory
  {
  public:
    CellDirectory(const Communicator &comm, CellRecords own);

    /// Copies the records of these cells into `records`. Cells that have no record are skipped.
    void
    fetch(const std::set<CellKey> &keys);

    /// Returns for each of some cells the recorded cell that contains it, or else the recorded
    /// cells that it contains, and fetches their records. The recorded cells must fill the box, as
    /// those of a mesh do.
    std::vector<std::vector<CellKey>>
    covers_of(const std::vector<CellKey> &keys, int dim);

    /// This rank's own records, and those that it has fetched.
    CellRecords records;

  private:
    int
    rank_of(const CellKey &key) const;

    const Communicator &comm;
    CellRecords         filed;
  };

  /// A neighbour of a cell on the same refinement level. Across a periodic side, adding `shift` to
  /// its coordinates brings it beside the cell.
  struct Neighbor
  {
    CellKey key;
    Vec     shift;
  };

  /// Returns the cell itself and all cells of its level that share a vertex with it.
  std::vector<Neighbor>
  neighbors_of(const CellKey &key, const Grid &grid);

  /// Refines and coarsens a mesh until its cells have the wanted refinement levels, as far as the
  /// 2:1 balance allows. `levels` holds the wanted level for each cell of some mesh of the same
  /// box. A cell for which `must_refine` is true is refined in any case. This is collective.
  void
  conform(Mesh                                       &mesh,
          const Grid                                 &grid,
          const Geometry                             &geometry,
          CellRecords                                 levels,
          const std::function<bool(const CellKey &)> &must_refine);
} // namespace xhdg::internal
