#include <xhdg/internal/base/work_stream.h>
#include <xhdg/internal/mesh/cell_records.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Each round changes a cell by one refinement level, and no mesh has this many.
    constexpr int max_rounds = 40;
  } // namespace

  void
  conform(Mesh                                       &mesh,
          const Grid                                 &grid,
          const Geometry                             &geometry,
          CellRecords                                 levels,
          const std::function<bool(const CellKey &)> &must_refine)
  {
    CellDirectory directory(grid.comm, std::move(levels));
    for (int round = 0; round < max_rounds; ++round)
      {
        const std::vector<CellKey>              keys   = mesh.cells();
        const std::vector<std::vector<CellKey>> covers = directory.covers_of(keys, grid.layout.dim);
        std::vector<Mesh::Mark>                 marks(keys.size(), Mesh::Mark::keep);
        work_stream<NoScratch>(grid.comm, keys, [&](const CellKey &key, NoScratch & /*scratch*/) {
          const std::size_t c     = &key - keys.data();
          double            level = -HUGE_VAL;
          for (const CellKey &other : covers[c])
            level = std::max(level, directory.records.at(other)[0]);
          if (key.level < level || must_refine(key))
            marks[c] = Mesh::Mark::refine;
          else if (key.level > std::max(level, 0.) && !must_refine(key.parent()))
            marks[c] = Mesh::Mark::coarsen;
        });

        const auto any = [&](const Mesh::Mark mark) {
          return grid.comm.any(std::count(marks.begin(), marks.end(), mark) > 0);
        };
        const bool refines = any(Mesh::Mark::refine);
        // The first round also rebalances.
        if (round > 0 && !refines && !any(Mesh::Mark::coarsen))
          return;
        mesh.adapt(marks, geometry);
        // The mesh may not have changed, since their neighbours can keep cells from being
        // coarsened.
        if (!grid.comm.any(mesh.cells() != keys))
          return;
      }
  }
} // namespace xhdg::internal
