#pragma once

#include <xhdg/local/closure.h>
#include <xhdg/results/results.h>
#include <xhdg/trace/solution.h>

// Numbers from a solution. All of these are collective.
namespace xhdg::internal
{
  /// All but the resolution.
  Results
  measure(const Context &context, const Solution &solution);

  Errors
  measure_errors(const Context &context, const Solution &solution);

  /// The least and the greatest value of the polynomials on the domain.
  Interval
  extrema(const Context &context, const Solution &solution);

  /// u at physical points, or nothing outside the domain. Between cells it is their mean, weighted
  /// by volume.
  std::vector<std::optional<double>>
  point_values(const Context &context, const Solution &solution, const std::vector<Vec> &points);

  /// One cell's share of a boundary, at its quadrature points.
  struct BoundarySample
  {
    int           boundary;
    const Batch  &batch;
    int           lane;
    int           piece;
    const Rule   &rule;
    SurfaceValues values;
  };

  /// Visits this rank's share of all boundaries.
  void
  for_each_boundary_sample(const Context                                     &context,
                           const Solution                                    &solution,
                           const std::function<void(const BoundarySample &)> &visit);

  /**
   * For each boundary, what this rank must add to its flux. On a sliver between a face and a
   * Dirichlet boundary, q is a difference of values over the thickness, and their round-off shows.
   * The flux that enters the sliver from its neighbour is exact, and is used in its place.
   */
  std::vector<double>
  sliver_corrections(const Context &context, const Solution &solution);

} // namespace xhdg::internal
