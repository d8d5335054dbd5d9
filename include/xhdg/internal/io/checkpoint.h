#pragma once

#include <xhdg/internal/io/checkpoint_file.h>
#include <xhdg/internal/io/field_files.h>
#include <xhdg/internal/mesh/cell_records.h>
#include <xhdg/internal/solvers/time/stepper.h>

// Writes the state of a run in time to a checkpoint, and reads it back on any number of ranks.
// docs/checkpoints.md describes the format.
namespace xhdg::internal
{
  /// What a checkpoint holds beside the solution, so that a restarted run continues its steps and
  /// its output files.
  struct RunProgress
  {
    /// Identifies the values of the parameters that the solution's history depends on.
    std::string        fingerprint;
    StepControl        control;
    SolverRecord       solver;
    std::uint64_t      history_bytes = 0;
    std::uint64_t      lines_bytes   = 0;
    FieldFiles::Series volume_files;
    FieldFiles::Series boundary_files;
    /// What the problem remembers beside its fields.
    NamedStates states = {};
  };

  /// Writes a checkpoint, which appears whole or not at all. `has_own_mesh` says that the mesh
  /// differs from the one that the settings give, and must be stored too. This is collective.
  void
  write_checkpoint(const Path                  &path,
                   const SpatialDiscretization &discretization,
                   const StepperState          &state,
                   bool                         has_own_mesh,
                   const RunProgress           &progress);

  /// Writes a checkpoint that holds the mesh of some cells and no solution: each cell is stored as
  /// if it were dry. This is collective.
  void
  write_mesh_checkpoint(const Path                                 &path,
                        const SpatialDiscretization                &discretization,
                        const std::shared_ptr<const CutDoFHandler> &cells,
                        const RunProgress                          &progress);

  /// Reads this rank's share of the cells of such a checkpoint, with their refinement levels. This
  /// is collective.
  CellRecords
  read_mesh_checkpoint(const Path &path, const SpatialDiscretization &discretization);

  /// Reads the progress alone, and no cell. The file must have passed verify_checkpoint().
  RunProgress
  read_progress(const Path &path, const Communicator &comm);

  /// The mesh and the geometry that a checkpoint was written for.
  struct StoredCells
  {
    /// This rank's share of the stored mesh, if there is one, with the refinement level of each
    /// cell.
    std::optional<CellRecords> levels;
    double                     shape_time = 0;
  };

  /// Reads the mesh. This function and the next need a file that has passed verify_checkpoint().
  /// They throw InputError if it belongs to another mesh, degree or geometry.
  StoredCells
  read_cells(const Path &path, const SpatialDiscretization &discretization);

  /// Reads u, its time derivative, the time, the step count and the earlier time levels. If
  /// `shapes_may_differ` is set, a cell whose pieces differ from the stored ones is filled
  /// approximately, with a note, and is not refused.
  std::pair<Solution, History>
  read_solution(const Path                                 &path,
                const SpatialDiscretization                &discretization,
                const std::shared_ptr<const CutDoFHandler> &cells,
                bool                                        shapes_may_differ = false);
} // namespace xhdg::internal
