#pragma once

// The global unknowns of a system with a Lagrange multiplier, and their coupling to the traces.

#include <xhdg/internal/fe/dofs/dof_handler.h>
#include <xhdg/internal/hdg/lane_matrices.h>

namespace xhdg::internal
{
  /**
   * What the multiplier's means add to a trace system: with the trace matrix A, it is
   *
   *     [ A  G ]
   *     [ D  C ]
   *
   * A mean belongs to one cell, so no other rank needs it. The means are numbered by batch, and
   * then by lane or piece.
   */
  class MeanCoupling
  {
  public:
    explicit MeanCoupling(const CutDoFHandler &dof_handler);

    /// Takes a batch's share from its condensed matrices.
    void
    set(const Batch &batch, const LaneMatrices &condensed);

    int
    size() const
    {
      return first.back();
    }

    /// Returns the index of the mean on one piece. A batch never has several lanes and several
    /// pieces.
    int
    number(const std::size_t batch, const int lane, const int piece) const
    {
      assert(lane == 0 || piece == 0);
      return first[batch] + lane + piece;
    }

    /// Adds factor G means to a trace vector of the DoF handler.
    void
    add_gradient(const double *means, double factor, std::vector<double> &traces) const;

    /// Adds factor (D traces + C means) to `balances`. Null means are zero.
    void
    add_divergence(const std::vector<double> &traces,
                   const double              *means,
                   double                     factor,
                   double                    *balances) const;

    struct Blocks
    {
      LaneMatrices g;
      LaneMatrices d;
      LaneMatrices c;
      /// Whether G or D has any entry.
      bool is_coupled = false;
    };

    /// The blocks G, D and C of each batch.
    std::vector<Blocks> blocks;

  private:
    /// The means of a batch, with a row for each lane.
    Matrix
    of_batch(const Batch &batch, const double *means) const;

    const CutDoFHandler &dof_handler;
    std::vector<int>     first = {0};
  };
} // namespace xhdg::internal
