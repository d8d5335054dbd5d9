#pragma once

#include <xhdg/mesh/mesh.h>

#include <map>
#include <set>
#include <vector>

namespace xhdg::internal
{
  /// Numbers that belong to the cells of a mesh, which may be another than the present one.
  using CellRecords = std::map<CellKey, std::vector<double>>;

  /// Lets any rank look up any rank's records by their cells. Each record is filed on a rank that
  /// its key alone tells, so nobody need know the partition. All members are collective.
  class RecordOffice
  {
  public:
    RecordOffice(const Communicator &comm, CellRecords own);

    /// Adds those of some cells that have a record to `records`.
    void
    fetch(const std::set<CellKey> &keys);

    /**
     * For each of some cells, the recorded one that holds it, or those that it holds. These are
     * fetched. The recorded cells must fill the box, as those of a mesh do.
     */
    std::vector<std::vector<CellKey>>
    covers_of(const std::vector<CellKey> &keys, int dim);

    /// This rank's own, and those that it has fetched.
    CellRecords records;

  private:
    int
    rank_of(const CellKey &key) const;

    const Communicator &comm;
    CellRecords         filed;
  };

  /// A cell's neighbour of the same level, with what must be added to its coordinates to bring it
  /// beside the cell across a periodic side.
  struct Neighbor
  {
    CellKey key;
    Vec     shift;
  };

  /// Those that share a vertex with it, and the cell itself.
  std::vector<Neighbor>
  neighbors_of(const CellKey &key, const Grid &grid);
} // namespace xhdg::internal
