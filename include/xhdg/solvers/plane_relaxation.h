#pragma once

#include <xhdg/algebra/direct_solver.h>
#include <xhdg/fe/skeleton.h>
#include <xhdg/solvers/overlap.h>

#include <memory>
#include <optional>
#include <vector>

namespace xhdg::internal
{
  /**
   * An exact solve for the long faces of long cells, with all other faces held fixed.
   *
   * In a cell of length H and width h, a flow rate through the long faces that varies along them
   * drives a flow H / h times as fast along the cell. So the long faces are coupled (H / h)^2 times
   * as stiffly as the others, except in eddies that go round the cell's long edges. Incomplete
   * factors miss those eddies, and Q1 functions cannot hold them.
   *
   * The long faces of two cells in a row share no cell. The system therefore falls apart into
   * cross-sections of the mesh, whose factors fill up only as those of a 2D problem do. For flat
   * cells, and in 2D, the cross-sections are lines. Each rank solves for its own rows and their
   * overlap.
   */
  class PlaneRelaxation
  {
  public:
    /// Whether the cells are long enough for it to save time.
    static bool
    suits(const Communicator &comm, const Skeleton &skeleton);

    /// Collective.
    PlaneRelaxation(const BlockMatrix &matrix, const Overlap &overlap, const Skeleton &skeleton);

    /// Turns a residual on the rows and their overlap into the correction.
    void
    solve(double *x) const;

  private:
    const int block_size;
    const int n_blocks;
    /// The blocks of the long faces, which rise.
    std::vector<int> blocks;
    /// Both are null if there are no such blocks.
    std::unique_ptr<BlockMatrix>  submatrix;
    std::unique_ptr<DirectSolver> factors;
    mutable std::vector<double>   values;
  };
} // namespace xhdg::internal
