#pragma once

#include <xhdg/geometry/facet_frame.h>

#include <bitset>

namespace xhdg::internal
{
  /**
   * A closed surface within a cell, as sheets that hang together by edges. Each sheet parts the
   * cell in two, so the side of each on which a point lies tells its connected part, with no look
   * at the volume.
   */
  class Sheets
  {
  public:
    static constexpr std::size_t max_sheets = 64;

    /// A bit for each sheet, which is set on its outer side.
    using Key = std::bitset<max_sheets>;

    /// Nothing if the facets are few or no triangles of one surface, or if more than two share an
    /// edge.
    static std::optional<Sheets>
    of(const Leaf &body, const FacetFrame &frame);

    Key
    key_at(const Vec &x) const;

    /// That just inside a sheet.
    Key
    key_within(std::size_t sheet) const
    {
      return key_at(anchors[sheet].point).reset(sheet);
    }

    std::size_t
    size() const
    {
      return anchors.size();
    }

    std::vector<Splitter> facets;
    /// The sheet of each facet.
    std::vector<int> numbers;

  private:
    /// A point on a sheet's widest facet.
    struct Anchor
    {
      std::size_t facet;
      Vec         point;
    };

    std::vector<Anchor> anchors;
  };

  /// Where a line through x meets a facet, in multiples of `way`.
  std::optional<double>
  crossing(const Splitter &facet, const Vec &x, const Vec &way);
} // namespace xhdg::internal
