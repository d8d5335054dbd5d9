#pragma once

#include <xhdg/algebra/block_matrix.h>
#include <xhdg/fe/skeleton.h>

namespace xhdg::internal
{
  /// The matrix of the trace system, as the sum of the cells' condensed matrices.
  class TraceMatrix : public BlockMatrix
  {
  public:
    explicit TraceMatrix(const Skeleton &skeleton);

    void
    set_zero();

    /// Adds a matrix between the blocks that these links lead to, one link for each of its block
    /// rows.
    void
    add_cell(const Link *links, const ConstView &condensed);

    /// Sends what was added to ghost rows to their owners. Empty rows get a 1 on the diagonal.
    void
    compress();

    /// Moves the fixed blocks of a trace vector to the right-hand side.
    void
    subtract_fixed(const std::vector<double> &traces, std::vector<double> &rhs) const;

  private:
    /// Adds to one block, between local blocks of the skeleton.
    void
    add_block(int row, int column, const ConstView &block);

    struct Coupling
    {
      int    row;
      int    fixed;
      Matrix block;
    };

    const Skeleton &skeleton;
    /// For each owner: the global row, the global column and the entries of one block after
    /// another.
    std::map<int, std::vector<double>> outgoing;
    std::vector<Coupling>              couplings;
    std::array<Matrix, 2>              scratch;
  };
} // namespace xhdg::internal
