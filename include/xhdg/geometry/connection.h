#pragma once

#include <xhdg/base/disjoint_sets.h>
#include <xhdg/geometry/partition.h>

#include <vector>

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

  /// An opening between two members of a partition that is so narrow that it may stand for a
  /// contact which the tolerance has blurred.
  struct Neck
  {
    double             width;
    std::array<int, 2> members;
  };

  /**
   * Joins the sets on the two sides of each neck, from the widest neck to the narrowest, unless
   * both sets hold a large member. So the small members round a contact go to one side or the
   * other, and do not connect the two.
   */
  void
  join_at_necks(std::vector<Neck> necks, std::vector<bool> is_large, DisjointSets &sets);

  /// For each sector, the number of its connected set of sectors with the same sides. A sector
  /// whose diameter is below `neck_width` meets the others in necks.
  std::vector<int>
  connected_components(const std::vector<LabelledSector> &sectors,
                       double                             tolerance,
                       double                             neck_width = 0);
} // namespace xhdg::internal
