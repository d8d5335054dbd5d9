#pragma once

// Chooses the cells to refine and to coarsen, from the error indicators of a solution. Both
// criteria find their threshold in one histogram of the squared indicators. Unlike a sort, a
// histogram on fixed bins gives the same mesh on any number of ranks, and keeps the symmetries of a
// problem.

#include <xhdg/internal/fe/dofs/discretization.h>
#include <xhdg/internal/hdg/solution.h>

namespace xhdg::internal
{
  struct RefinementFlags
  {
    /// There is a mark for each local cell, dry cells included.
    std::vector<Mesh::Mark> marks;
    /// The error estimate that the new mesh is expected to have, if the criterion predicts it.
    double estimate = 0;
  };

  /**
   * The criterion of a steady run, which is Dörfler's: it refines the fewest cells that together
   * carry 80% of the squared estimate, as far as Adaptivity/Max unknowns allows. Returns nothing if
   * no cell can be refined. Collective.
   *
   * See W. Dörfler, "A convergent adaptive algorithm for Poisson's equation", SIAM J. Numer. Anal.
   * 33 (1996), 1106-1124.
   */
  std::optional<RefinementFlags>
  mark_bulk(const SpatialDiscretization &discretization, const Solution &solution);

  /// The cells whose errors are above a threshold.
  struct Bulk
  {
    double threshold = 0;
    double count     = 0;
  };

  /// Returns the fewest cells that carry a share of the sum of some errors, but no more than
  /// `most`. There is an error for each local cell. Collective.
  Bulk
  bulk_of(const Communicator &comm, const std::vector<double> &errors, double share, double most);

  /**
   * The criterion of a run in time, which spreads the error evenly. Cells above a threshold are
   * refined, and cells whose parent would stay below it are coarsened. The threshold is the highest
   * that meets the tolerance, or the lowest that leads to no more than `most` wet cells.
   * Collective.
   */
  RefinementFlags
  mark_evenly(const SpatialDiscretization &discretization,
              const Solution              &solution,
              double                       tolerance,
              double                       most);
} // namespace xhdg::internal
