#pragma once

#include <xhdg/fe/transfer.h>
#include <xhdg/hdg/solution.h>
#include <xhdg/io/binary_stream.h>

// The solution on one piece of a cell, in a checkpoint.
namespace xhdg::internal
{
  /// A piece as stored. Its polynomials are plain Legendre products in a frame, so that no later
  /// change of basis matters.
  struct StoredPiece
  {
    long   material = 0;
    double fraction = 1;
    bool   is_whole = true;
    Vec    centroid{};
    Frame  frame;
    /// A column for each field of each function: u, its rate, and the earlier levels.
    Matrix coefficients;
    /// Its part in the Ledger.
    int label = 0;
  };

  /// Without the label. `functions` has their coefficients on the batch.
  void
  write_piece(BinaryWriter                      &out,
              const Layout                      &layout,
              const Batch                       &batch,
              const std::vector<const Matrix *> &functions,
              int                                lane,
              int                                piece);

  StoredPiece
  read_piece(BinaryReader &in, const Element &element, int n_functions);

  /**
   * Sets the functions and the labels on a cell of a batch, which covers the part `within` of the
   * stored cell. Jumps of coefficients may cut the two differently. Returns false if their
   * materials differ.
   */
  bool
  restore_cell(const std::vector<StoredPiece> &stored,
               const Box                      &within,
               const Layout                   &layout,
               const Batch                    &batch,
               int                             lane,
               Transfer                       &functions,
               PieceLabels                    &labels);

  /// The same from the stored pieces of this cell or of one nearby, whatever their shapes, where a
  /// surface has been placed a little differently.
  void
  approximate_cell(const std::vector<StoredPiece> &stored,
                   bool                            is_same_cell,
                   const Layout                   &layout,
                   const Batch                    &batch,
                   int                             lane,
                   Transfer                       &functions,
                   PieceLabels                    &labels);
} // namespace xhdg::internal
