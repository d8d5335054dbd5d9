#pragma once

#include <xhdg/results/binary_stream.h>
#include <xhdg/trace/solution.h>

// The solution on one piece of a cell, in a checkpoint.
namespace xhdg::internal
{
  /// A piece as stored. Its polynomials are plain Legendre products in a frame, so that no later
  /// change of basis matters.
  struct StoredPiece
  {
    long   medium   = 0;
    double fraction = 1;
    bool   is_whole = true;
    Vec    centroid{};
    Frame  frame;
    /// u and its rate.
    Matrix coefficients;
  };

  void
  write_piece(BinaryWriter &out, const Solution &solution, std::size_t b, int lane, int piece);

  StoredPiece
  read_piece(BinaryReader &in, const Spaces &spaces);

  /// Sets u and its rate on a piece of batch b. Returns false if none of the stored pieces is this
  /// one.
  bool
  restore_piece(
    const std::vector<StoredPiece> &stored, Solution &solution, std::size_t b, int lane, int piece);
} // namespace xhdg::internal
