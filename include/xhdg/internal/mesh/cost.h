#pragma once

#include <xhdg/internal/mesh/mesh.h>
#include <xhdg/internal/problem/limits.h>

#include <optional>
#include <string>

// Estimates of cost: the time that a cell takes, by which the mesh is partitioned, and the memory
// that a problem needs, by which hopeless runs are refused early.
namespace xhdg::internal
{
  /// Returns the least limit that a Linux control group of version 1 or 2 puts on this process's
  /// memory, or infinity. `root` is put in front of all paths that are read.
  double
  cgroup_memory_limit(const std::string &root = "");

  /// Returns the bytes that the job may use: those of its nodes, or what a scheduler or `ulimit`
  /// allows. Collective.
  double
  usable_memory(const Communicator &comm);

  /// Returns the most bytes that the ranks have held so far, added up. Collective.
  double
  peak_memory(const Communicator &comm);

  /// Returns a cell's weight in the partition. A cut cell counts as 12 whole cells in 2D, and as 20
  /// in 3D. A cell coarser than level 0 gets the mean weight of the cells that it will be refined
  /// into, so that refining keeps the balance.
  unsigned int
  cell_cost(const Grid &grid, const Geometry &geometry, const CellKey &key);

  /// Throws InputError if a problem with this many cells in the domain exceeds the memory or the
  /// range of 32-bit indices.
  void
  check_size(const Grid &grid, double wet_cells);

  /// Calls check_size() before any mesh is built, with a number of cells that is estimated from
  /// samples of the geometry and of the refinement region.
  void
  check_size_in_advance(const Grid &grid);

  CellCounts
  cell_counts(const Grid &grid);

  /// Returns a note for the user if each of several ranks has to hold a large coarse mesh.
  std::optional<std::string>
  coarse_mesh_note(const Grid &grid);
} // namespace xhdg::internal
