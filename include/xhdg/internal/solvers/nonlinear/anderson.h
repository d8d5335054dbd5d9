// The acceleration of a fixed-point iteration.

#pragma once

#include <xhdg/internal/hdg/solution.h>
#include <xhdg/internal/lac/recycled_space.h>

namespace xhdg::internal
{
  /**
   * Anderson's acceleration of an iteration x <- x + f(x), in which all fields have one unit. It
   * goes on from the combination of the iterates whose combination of the f is least.
   *
   * See H. F. Walker and P. Ni, "Anderson acceleration for fixed-point iterations", SIAM J. Numer.
   * Anal. 49 (2011), 1715-1735.
   */
  class Anderson
  {
  public:
    explicit Anderson(const SpatialDiscretization &discretization)
      : discretization(discretization)
      , differences(discretization.comm)
    {
    }

    /// Replaces x by the next iterate, given its f. Collective.
    void
    advance(Solution &x, const Solution &f);

  private:
    const SpatialDiscretization &discretization;
    RecycledSpace                differences;
    /// All coefficients of the last x + f, and those of u in the last f.
    std::optional<std::array<std::vector<double>, 2>> last;
  };
} // namespace xhdg::internal
