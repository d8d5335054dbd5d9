#pragma once

#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/transport.h>
#include <xhdg/results/results.h>

// Numbers from a solution. All of these are collective.
namespace xhdg::internal
{
  /// The figures of the mesh alone.
  Results
  mesh_figures(const Skeleton &skeleton);

  /// Those, and what the solvers have done.
  Results
  run_figures(const Context &context, const Solution &solution);

  /// All but the resolution.
  Results
  measure(const Transport &transport, const Solution &solution);

  Errors
  measure_errors(const Transport &transport, const Solution &solution);

  enum class WithValues
  {
    no,
    yes
  };

  /// Visits this rank's share of all boundaries.
  void
  for_each_boundary_sample(const Transport                                   &transport,
                           const Solution                                    &solution,
                           const std::function<void(const BoundarySample &)> &visit,
                           WithValues with_values = WithValues::yes);

  /// For each port of a sliver on a Dirichlet boundary: its block, and that boundary. Not
  /// collective.
  std::vector<std::pair<int, int>>
  sliver_ports(const Model &model, const Skeleton &skeleton, int field);

  /**
   * For each boundary, what this rank must add to its flux. On a sliver between a face and a
   * Dirichlet boundary, q is a difference of values over the thickness, and their round-off shows.
   * The flux that enters the sliver from its neighbour is exact, and is used in its place.
   */
  std::vector<double>
  sliver_corrections(const Transport &transport, const Solution &solution);

} // namespace xhdg::internal
