#pragma once

#include <xhdg/base/communicator.h>

#include <memory>

namespace dealii::Utilities::MPI
{
  class MPI_InitFinalize;
}

namespace xhdg::internal
{
  /// Starts MPI and prepares the allocator. MPI ends with it.
  class Process
  {
  public:
    explicit Process(char **argv);

    ~Process();

  private:
    std::unique_ptr<dealii::Utilities::MPI::MPI_InitFinalize> mpi;
  };

  /// This rank's share of the cores that the node's ranks may run on, and no more than
  /// OMP_NUM_THREADS.
  int
  default_threads(const Communicator &world);
} // namespace xhdg::internal
