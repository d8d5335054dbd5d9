#pragma once

// Every difference between the versions of deal.II that the project meets.

#include <deal.II/base/config.h>
#include <deal.II/base/data_out_base.h>

namespace xhdg::internal
{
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

  template <typename Triangulation>
  MPI_Comm
  communicator_of(const Triangulation &triangulation)
  {
#if DEAL_II_VERSION_GTE(9, 7, 0)
    return triangulation.get_mpi_communicator();
#else
    return triangulation.get_communicator();
#endif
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
