#pragma once

// Every difference between the versions of deal.II that the project meets.

#include <deal.II/base/config.h>
#include <deal.II/base/data_out_base.h>

namespace xhdg::internal
{
  /// Connects weight(cell, is_refined) to the signal that asks for the cost of a cell, or of each
  /// of its children to be.
  template <typename Triangulation, typename Weight>
  void
  connect_weight(Triangulation &triangulation, const Weight &weight)
  {
    triangulation.signals.weight.connect(
      [weight](const typename Triangulation::cell_iterator &cell, const auto status) {
// All children but the first come with their parent and the status "invalid".
#if DEAL_II_VERSION_GTE(9, 6, 0)
        return weight(cell, status == dealii::CellStatus::cell_will_be_refined ||
                              status == dealii::CellStatus::cell_invalid);
#else
        return weight(cell, status == Triangulation::CELL_REFINE ||
                              status == Triangulation::CELL_INVALID);
#endif
      });
  }

  inline dealii::DataOutBase::VtkFlags
  vtk_flags()
  {
    dealii::DataOutBase::VtkFlags flags;
    flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
    flags.compression_level = dealii::DataOutBase::CompressionLevel::best_speed;
#else
    flags.compression_level = dealii::DataOutBase::VtkFlags::best_speed;
#endif
    return flags;
  }

  /// Right preconditioning, with a Krylov basis of about this size.
  template <typename Gmres>
  typename Gmres::AdditionalData
  gmres_options(const unsigned int basis_size)
  {
    typename Gmres::AdditionalData options;
    options.right_preconditioning = true;
#if DEAL_II_VERSION_GTE(9, 6, 0)
    options.max_basis_size = basis_size;
#else
    options.max_n_tmp_vectors = basis_size + 2;
#endif
    return options;
  }
} // namespace xhdg::internal
