#pragma once

#include <xhdg/geometry/reduction.h>
#include <xhdg/geometry/scene.h>

namespace xhdg::internal
{
  /// The regions on the two sides of a surface or a face: first the side against the normal.
  struct Sides
  {
    std::array<int, 2> media{};
    /// The boundary, if just one side is wet.
    int    boundary = -1;
    double coating  = 0;

    bool
    is_dry() const
    {
      return media[0] < 0 && media[1] < 0;
    }

    bool
    operator==(const Sides &other) const
    {
      return media == other.media && boundary == other.boundary && coating == other.coating;
    }
  };

  /// The Sides of a surface, given the region and the signs of the leaves on each. A face on the
  /// box has its number as `side`.
  Sides
  sides_between(const Scene                            &scene,
                std::array<Region, 2>                   regions,
                const std::array<Scene::IsNegative, 2> &looks,
                int                                     side);

  /// A sector, with what lies in it or on its two sides.
  struct LabelledSector
  {
    Sector sector;
    /// Within a cell both sides are the same.
    Sides sides;
    /// On a face: the middles of its sides at which shapes touch, so that nothing passes there.
    std::vector<Vec> pinches = {};
    /// The sectors that were joined to make this one.
    std::vector<Sector> parts = {};
  };

  /// The wet sectors of a cell or a face, and for a cell the boundaries and interfaces within it.
  struct Partition
  {
    std::vector<LabelledSector> wet;
    std::vector<LabelledSector> flat;
    /// Whether the sectors of `wet` fill the box.
    bool is_full = true;
    /// The leaf, if one alone cuts the box and is a graph on all of it.
    const Leaf *only_leaf = nullptr;
  };

  /// What Slopes asks of the graphs that bound sectors. Those of a volume need little if they carry
  /// no rule.
  struct Strictness
  {
    double on_surfaces;
    double in_volume = on_surfaces;
  };

  /**
   * Splits a cell or a face, in its own unit coordinates. A face on the box has its number as
   * `side`. Throws InputError for a level set that cannot be resolved.
   */
  Partition
  partition(const Scene      &scene,
            const Box        &frame,
            int               dim,
            int               side,
            const Vec        &tolerance,
            const Strictness &strictness);

} // namespace xhdg::internal
