// Chooses the mesh and the degrees of the next solve in a study of accuracy.
#pragma once

#include <xhdg/internal/mesh/cell_records.h>
#include <xhdg/internal/physics/coupling/coupled_system.h>

namespace xhdg::internal
{
  /// Where the error of the figures comes from.
  struct ErrorMap
  {
    /// Adds the errors that one block causes on the local cells.
    void
    add(const CutDoFHandler &on, const std::vector<double> &errors, bool is_of_flow);

    std::map<CellKey, double> cells;
    /// This rank's sums over the block of the flow, and over the others.
    double of_flow    = 0;
    double of_species = 0;
  };

  struct NextDiscretization
  {
    Settings settings;
    /// The refinement levels of the cells, or nothing for a new mesh of the settings.
    std::optional<CellRecords> levels;
    /// About how many times the time and the memory of the last solve it takes. It is 1 if nothing
    /// can be refined.
    double growth = 1;
  };

  /**
   * Returns a discretization that should divide the error by about `gain`. Where the error is
   * spread over many cells the solution is smooth or not yet resolved, and a higher degree is the
   * cheaper way. The few cells that stand out lie at corners or layers, and are refined.
   * Collective.
   */
  NextDiscretization
  next_discretization(const SpatialDiscretization &last,
                      const CutDoFHandler         &cells,
                      const ErrorMap              &errors,
                      double                       gain);

  /// Returns the settings with about half as many cells again in each direction.
  Settings
  with_more_cells(Settings settings);
} // namespace xhdg::internal
