// The local matrix of a cell, with the index sets by which a weak form addresses its blocks.

#pragma once

#include <xhdg/internal/fe/bases/batch.h>
#include <xhdg/internal/fe/dofs/discretization.h>

namespace xhdg::internal
{
  /// The matrix of one cell's equations. Its rows and columns are those of u, then of q and the
  /// multiplier, then of the traces, each as Batch orders them, and last those of the multiplier's
  /// means. A field has none on the pieces from which it is absent, nor on their face pieces.
  class CellMatrix
  {
  public:
    /// Some rows and columns of the matrix.
    using Indices = std::vector<int>;

    /// Makes a matrix of zeros in some memory, which may be used again for the next cell.
    CellMatrix(const Batch &batch, const std::vector<Unknown> &fields, Matrix &memory);

    Indices
    u(const int piece, const int field) const
    {
      return range(batch.dof_ranges[piece].u_of(field), batch.dof_ranges[piece].basis->size());
    }

    /// Returns the indices of q, one component after another.
    Indices
    q(const int piece, const int field) const
    {
      const Batch::DoFRange &dofs = batch.dof_ranges[piece];
      return range(batch.n_u + dofs.q_of(field, 0), batch.element->dim * dofs.basis->n_flux());
    }

    Indices
    multiplier(const int piece) const
    {
      return range(batch.n_u + batch.dof_ranges[piece].multiplier,
                   batch.element->has_multiplier ? batch.dof_ranges[piece].basis->n_flux() : 0);
    }

    Matrix &matrix;
    /// The index of each of the cell's coefficients, or -1 if it has none.
    std::vector<int> places;
    /// The coefficient of each index.
    std::vector<int> coefficients;
    /// The number of indices before those of the traces.
    int n_own = 0;

  private:
    /// Returns the indices of some coefficients, which are all present or all absent.
    Indices
    range(int first, int count) const;

    const Batch &batch;
  };
} // namespace xhdg::internal
