// The warnings and notes about a solution. All of them serve any species, whatever its laws and its
// velocity are.

#pragma once

#include <xhdg/internal/physics/diagnostics/variation.h>
#include <xhdg/internal/physics/transport/equation_block.h>

namespace xhdg::internal
{
  /// The resolution from which the mesh counts as too coarse.
  constexpr double coarse_resolution = 0.1;

  /// Returns what makes a mesh finer, as the start of a sentence.
  std::string
  refinement_remedy(const SpatialDiscretization &discretization);

  /// Tells of the domain's own diagnostics, of doubtful names in its level sets, and of time steps
  /// that are too long.
  void
  remark_on_domain(const Domain &domain, const Solution &solution, std::vector<Remark> &list);

  /// Tells of doubtful names in some data, and of those whose integrals have not settled.
  /// Collective.
  void
  remark_on_data(const SpatialDiscretization            &discretization,
                 const std::vector<const Coefficient *> &data,
                 std::vector<Remark>                    &list);

  /// Returns what a user should know about the solution of each species, given their figures.
  /// Collective.
  std::vector<std::vector<Remark>>
  species_remarks(const EquationBlock        &equation_block,
                  const Solution             &solution,
                  const std::vector<Results> &results);

  /**
   * A warning for each coefficient of the operator that cuts no cells and that the cells' Gauss
   * points do not show as it is: a smooth layer between them, or a jump that moves. No estimate
   * from the solution can know of those. Collective.
   */
  std::vector<std::string>
  hidden_feature_warnings(const Model                 &model,
                          const SpatialDiscretization &discretization,
                          const CutDoFHandler         &dof_handler);
} // namespace xhdg::internal
