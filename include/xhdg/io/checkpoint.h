#pragma once

#include <xhdg/io/checkpoint_file.h>
#include <xhdg/io/field_files.h>
#include <xhdg/mesh/cell_records.h>
#include <xhdg/solvers/stepper.h>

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

  /// Collective. The file appears whole or not at all. A mesh is stored if it is not the one that
  /// the settings give.
  void
  write_checkpoint(const Path         &path,
                   const Context      &context,
                   const StepperState &state,
                   bool                has_own_mesh,
                   const RunProgress  &progress);

  /// Reads no cell. The file must have been verified.
  RunProgress
  read_progress(const Path &path, const Communicator &comm);

  /// The cells that a checkpoint is of.
  struct StoredCells
  {
    /// This rank's share of its own mesh, if it has one, with the level of each cell.
    std::optional<CellRecords> levels;
    double                     shape_time = 0;
  };

  /// These two are for a file that has been verified. They throw InputError if it is of another
  /// mesh, degree or geometry.
  StoredCells
  read_cells(const Path &path, const Context &context);

  /// u, its rate, the time and the step count, and the history. If the shapes may differ from the
  /// stored ones, cells that do are filled approximately, with a note, and are not refused.
  std::pair<Solution, History>
  read_solution(const Path                            &path,
                const Context                         &context,
                const std::shared_ptr<const Skeleton> &cells,
                bool                                   shapes_may_differ = false);
} // namespace xhdg::internal
