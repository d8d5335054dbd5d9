// Starting the program under MPI, choosing how many threads a rank has, and stopping cleanly when a
// batch system asks for it.
#pragma once

#include <xhdg/internal/base/communicator.h>

#include <memory>
#include <string>

namespace dealii::Utilities::MPI
{
  class MPI_InitFinalize;
}

namespace xhdg::internal
{
  /**
   * Starts MPI and prepares the allocator. MPI ends with it.
   *
   * An exception that nobody catches ends the whole job with one message. Errors that may strike
   * one rank alone are left to that, since unwinding would run destructors that wait for the
   * others.
   */
  class Process
  {
  public:
    explicit Process(char **argv);

    ~Process();

  private:
    std::unique_ptr<dealii::Utilities::MPI::MPI_InitFinalize> mpi;
    /// The folder for temporary files that MPI has been given, if it is not the usual one.
    std::string own_tmpdir;
  };

  /// Throws InputError if a launcher has started several processes that MPI has not joined.
  void
  check_launch(const Communicator &world);

  /// The least share that a rank has of the cores on which its node's ranks may run, and no more
  /// than SLURM_CPUS_PER_TASK.
  int
  cores_per_rank(const Communicator &world);

  /// The threads that a rank with so many cores uses: one for each, and no more than
  /// OMP_NUM_THREADS.
  int
  default_threads(int cores);

  /// While this is on, SIGTERM and SIGUSR1 ask for a stop instead of killing the program.
  void
  catch_stop_signals(bool on);

  /// Whether any rank has been asked. Collective.
  bool
  stop_is_requested(const Communicator &comm);
} // namespace xhdg::internal
