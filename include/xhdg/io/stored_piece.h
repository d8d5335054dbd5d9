#pragma once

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
    /// A column for u of each field, and then for the rate of each.
    Matrix coefficients;
  };

  void
  write_piece(BinaryWriter   &out,
              const Layout   &layout,
              const Solution &solution,
              std::size_t     b,
              int             lane,
              int             piece);

  StoredPiece
  read_piece(BinaryReader &in, const Element &element);

  /**
   * Sets u and its rate on a cell of batch b, which covers the part `within` of the stored cell.
   * Jumps of coefficients may cut the two differently. Returns false if their materials differ.
   */
  bool
  restore_cell(const std::vector<StoredPiece> &stored,
               const Box                      &within,
               const Layout                   &layout,
               Solution                       &solution,
               std::size_t                     b,
               int                             lane);
} // namespace xhdg::internal
