// The rule that turns the values of a figure on ever finer discretizations into an error bar.
#pragma once

#include <optional>
#include <vector>

namespace xhdg::internal
{
  /// What one solve tells of one figure.
  struct Observation
  {
    double value = 0;
    /// The sum of the cells' error indicators times those of the adjoint solution, in the figure's
    /// units. It is NaN if there is no adjoint solution.
    double weighted_estimate = 0;
    /// The squared relative error in the energy norm, as the indicators estimate it.
    double energy_estimate = 0;
    /// The tolerance of the time steps, or zero.
    double time_tolerance = 0;
    /// The error that the solvers and round-off leave in the value.
    double noise = 0;
    /// The finest refinement level of the mesh.
    double finest_level = 0;
  };

  /**
   * Returns the error bar of the last value, or nothing if the solves do not tell yet.
   *
   * The estimates are not the error, but fall about as it does. If the estimate has fallen by the
   * factor r since an earlier solve, and the value has changed by d, then the error that is left is
   * about d r / (1 - r). Two values may agree by chance, so the bar is a multiple of the greatest
   * such error from several earlier solves, and never less than a share of the weighted estimate.
   * docs/accuracy.md has the constants, and how they were chosen.
   */
  std::optional<double>
  error_bar(const std::vector<Observation> &history);

  /// Returns whether the value grows without bound as the mesh is refined towards a point or an
  /// edge.
  bool
  diverges(const std::vector<Observation> &history);
} // namespace xhdg::internal
