#pragma once

#include <xhdg/fe/batch.h>

namespace xhdg::internal
{
  /**
   * Where the diffusivity is huge, u is all but constant, and its rounding would drown q. The
   * unknown there is the deviation of u from a level; see Islands. Empty lists stand for zeros.
   */
  struct Levels
  {
    double
    of(const int lane, const int piece) const
    {
      return pieces.empty() ? 0 : pieces[lane + piece];
    }

    /// For each lane or piece; a batch never has several of both.
    std::vector<double> pieces;
    /// For each port of a cut cell, its trace's level less its piece's.
    std::vector<double> steps;
  };

  /// u and the traces on a batch, less their levels.
  struct Deviation
  {
    Levels levels;
    Matrix u;
    Matrix traces;
  };

  /// Null unless the batch has levels.
  inline const Deviation *
  deviation_of(const BatchState &state)
  {
    return std::any_cast<Deviation>(&state.extra);
  }
} // namespace xhdg::internal
