#pragma once

#include <xhdg/base/communicator.h>

#include <deque>

namespace xhdg::internal
{
  /**
   * The corrections that the last solves with one matrix made to their first guesses. Time steps
   * need much the same ones again and again, so their best combination saves iterations (Fischer
   * 1998).
   */
  class RecycledSpace
  {
  public:
    using Vector = std::vector<double>;

    explicit RecycledSpace(const Communicator &comm)
      : comm(comm)
    {
    }

    /// Adds to x the combination that leaves the least residual, and updates that.
    void
    improve(Vector &x, Vector &residual) const;

    /// Takes in a correction and its image under the matrix, and forgets the oldest.
    void
    add(Vector correction, Vector image);

  private:
    /// Takes the known images out of a vector, and adds `sign` times their corrections to another.
    void
    project(Vector &image, Vector &correction, double sign) const;

    Communicator       comm;
    std::deque<Vector> corrections;
    /// Orthonormal.
    std::deque<Vector> images;
  };
} // namespace xhdg::internal
