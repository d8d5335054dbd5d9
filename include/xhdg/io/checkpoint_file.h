#pragma once

#include <xhdg/io/files.h>
#include <xhdg/mesh/mesh.h>

#include <climits>

// The frame of a checkpoint: a head, and parts with the cells, which the ranks write, check and
// read side by side. docs/checkpoints.md describes the formats.
namespace xhdg::internal
{
  /// A box of positions among the cells of level 0.
  struct CellRange
  {
    std::array<long, 3> least{LONG_MAX, LONG_MAX, LONG_MAX};
    std::array<long, 3> most{-1, -1, -1};

    void
    include(const CellKey &key);

    bool
    meets(const CellRange &other) const;
  };

  /// Some cells that lie near each other.
  struct CheckpointPart
  {
    long      start    = 0;
    long      length   = 0;
    long      n_cells  = 0;
    long      checksum = 0;
    CellRange range;
  };

  /// Throws InputError.
  [[noreturn]] void
  refuse_checkpoint(const Path &path, const std::string &cause);

  /// Writes the first rank's header, and every rank's parts, whose starts and lengths are those
  /// within its `cells`. Collective.
  void
  write_checkpoint_file(const Path                 &path,
                        const Communicator         &comm,
                        const std::string          &header,
                        std::vector<CheckpointPart> parts,
                        std::string                 cells);

  /// Checks the file's length and checksums. Collective; throws InputError.
  void
  verify_checkpoint(const Path &path, const Communicator &comm);

  /// A file that has been verified, with its stream at the header.
  struct CheckpointFile
  {
    explicit CheckpointFile(const Path &path);

    std::ifstream stream;
    long          version = 0;
    /// None in version 1, whose cells follow the header.
    std::vector<CheckpointPart> parts;
  };
} // namespace xhdg::internal
