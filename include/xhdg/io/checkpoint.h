#pragma once

#include <xhdg/io/checkpoint_file.h>
#include <xhdg/io/field_files.h>
#include <xhdg/solvers/time_stepper.h>

// docs/checkpoints.md describes the format.
namespace xhdg::internal
{
  /// What a checkpoint holds beside the solution, so that the output goes on where it was.
  struct RunProgress
  {
    /// Stands for the parameters that the solution's history depends on.
    std::string        fingerprint;
    StepControl        control;
    SolverRecord       solver;
    std::uint64_t      history_bytes = 0;
    std::uint64_t      lines_bytes   = 0;
    FieldFiles::Series volume_files;
    FieldFiles::Series boundary_files;
  };

  /// Collective. The file appears whole or not at all.
  void
  write_checkpoint(const Path        &path,
                   const Context     &context,
                   const Solution    &solution,
                   const RunProgress &progress);

  /// Reads no cell. The file must have been verified.
  RunProgress
  read_progress(const Path &path, const Communicator &comm);

  /// Replaces u, its rate, the time and the step count, from a file that has been
  /// checked. Throws InputError if it is of another mesh, degree or geometry.
  void
  read_solution(const Path &path, const Context &context, Solution &solution);
} // namespace xhdg::internal
