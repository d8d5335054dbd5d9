#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/interval.h>

#include <boost/container/small_vector.hpp>

namespace xhdg::internal
{
  /// A flat, convex polygon. It has vanished if it has fewer than three corners.
  using Polygon = boost::container::small_vector<Vec, 6>;

  /// The points with `normal . x = offset`. The normal has length 1, and points to what is called
  /// above.
  struct Plane
  {
    static Plane
    through(const Vec &point, const Vec &direction)
    {
      const Vec normal = scaled(direction, 1 / norm(direction));
      return {normal, dot(normal, point)};
    }

    static Plane
    across(const int axis, const double coordinate)
    {
      return {face_normal(2 * axis + 1), coordinate};
    }

    double
    at(const Vec &x) const
    {
      return dot(normal, x) - offset;
    }

    Interval
    range_on(const Polygon &polygon) const
    {
      Interval range = Interval::empty();
      for (const Vec &x : polygon)
        range.include(at(x));
      return range;
    }

    Plane
    reversed() const
    {
      return {scaled(normal, -1), -offset};
    }

    Vec    normal{};
    double offset = 0;
  };

  /// The normal times the area.
  Vec
  vector_area(const Polygon &polygon);

  /// The mean of the corners.
  Vec
  middle(const Polygon &polygon);

  /// The area over the longest side.
  double
  width(const Polygon &polygon);

  Box
  box_round(const Polygon &polygon);

  /// The parts below and above a plane. The coordinates are those of a unit cell.
  std::array<Polygon, 2>
  split(const Polygon &polygon, const Plane &plane);

  /// The part within a box.
  Polygon
  clipped(Polygon polygon, const Box &box);

  /// The part of a plane within a box.
  Polygon
  section(const Plane &plane, const Box &box);

  /// The side of a box, with its normal outwards.
  Polygon
  side_of(const Box &box, int face);
} // namespace xhdg::internal
