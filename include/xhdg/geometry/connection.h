#pragma once

#include <xhdg/geometry/partition.h>

// Which sectors of a partition hang together. Tolerances are in unit coordinates.
namespace xhdg::internal
{
  /// The middles of a sector's sides, less those of sides that have shrunk to nothing.
  std::vector<Vec>
  side_middles(const Sector &sector, double tolerance);

  /// Joins the neighbours that only a hidden surface parts, where the two are one sector again. All
  /// are of one box.
  void
  join_sectors(std::vector<LabelledSector> &sectors);

  /// For each sector, the number of its connected set of sectors with the same sides.
  std::vector<int>
  connected_components(const std::vector<LabelledSector> &sectors, double tolerance);
} // namespace xhdg::internal
