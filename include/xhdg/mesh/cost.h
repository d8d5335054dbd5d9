#pragma once

#include <xhdg/mesh/mesh.h>
#include <xhdg/problem/limits.h>

#include <optional>
#include <string>

// What a cell costs in time, and a problem in memory.
namespace xhdg::internal
{
  /// The least limit that a control group of version 1 or 2 puts on this process's memory, or
  /// infinity. `root` stands before all paths.
  double
  cgroup_memory_limit(const std::string &root = "");

  /// A cell's weight in the partition. Above level 0 it is the mean of the cells that it will be
  /// refined into, so that refining keeps the balance.
  unsigned int
  cell_cost(const Grid &grid, const Geometry &geometry, const CellKey &key);

  /// Throws InputError if a problem with so many wet cells cannot fit the memory or 32-bit indices.
  void
  check_size(const Grid &grid, double wet_cells);

  /// Does so from a sample of the geometry and of the refinement region, before any mesh is built.
  void
  check_size_in_advance(const Grid &grid);

  CellCounts
  cell_counts(const Grid &grid);

  /// What to tell the user if each of several ranks holds a large coarse mesh.
  std::optional<std::string>
  coarse_mesh_note(const Grid &grid);
} // namespace xhdg::internal
