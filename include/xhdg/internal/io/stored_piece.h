#pragma once

#include <xhdg/internal/fe/transfer/transfer.h>
#include <xhdg/internal/hdg/solution.h>
#include <xhdg/internal/io/binary_stream.h>

// Converts the solution on one piece of a cell to and from the form in which a checkpoint stores
// it.
namespace xhdg::internal
{
  /// A piece as a checkpoint stores it. Its polynomials are given in plain Legendre products on a
  /// frame, so the file does not depend on the basis that a release uses.
  struct StoredPiece
  {
    long   material = 0;
    double fraction = 1;
    bool   is_whole = true;
    Vec    centroid{};
    Frame  frame;
    /// There is a column for each field of each function. The functions are u, its time derivative,
    /// and the earlier time levels.
    Matrix coefficients;
    /// The number of the piece's connected component in the Mass correction.
    int label = 0;
  };

  /// Writes a piece, but not its label. `functions` holds the coefficients of each function on the
  /// batch.
  void
  write_piece(BinaryWriter                      &out,
              const Layout                      &layout,
              const Batch                       &batch,
              const std::vector<const Matrix *> &functions,
              int                                lane,
              int                                piece);

  StoredPiece
  read_piece(BinaryReader &in, const Element &element, int n_functions);

  /// One cell of a batch, with the functions and the labels that are to be set on it.
  struct TargetCell
  {
    const Layout &layout;
    const Batch  &batch;
    int           lane;
    Transfer     &functions;
    PieceLabels  &labels;
  };

  /// Sets the functions and the labels on the target, which covers the part `within` of the stored
  /// cell. Jumps of coefficients may cut the two cells differently. Returns false if their
  /// materials differ.
  bool
  restore_cell(const std::vector<StoredPiece> &stored, const Box &within, const TargetCell &target);

  /// Sets the functions and the labels approximately, from the stored pieces of this cell or of one
  /// nearby, whatever their shapes. This serves where a surface has been placed a little
  /// differently.
  void
  approximate_cell(const std::vector<StoredPiece> &stored,
                   bool                            is_same_cell,
                   const TargetCell               &target);
} // namespace xhdg::internal
