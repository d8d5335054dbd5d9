#pragma once

#include <xhdg/geometry/shard.h>
#include <xhdg/geometry/surface.h>

#include <boost/container/static_vector.hpp>

namespace xhdg::internal
{
  /// The extent of a sector along one axis. Each end is that of the range, or the zero of a surface
  /// within it.
  struct Layer
  {
    int            axis = 0;
    Interval       range;
    SurfacePointer lower = nullptr;
    SurfacePointer upper = nullptr;

    /// A layer of no thickness makes the sector a part of that surface.
    bool
    is_flat() const
    {
      return lower != nullptr && lower == upper;
    }

    bool
    is_straight() const
    {
      return lower == nullptr && upper == nullptr;
    }

    /// The extent above a point of the layers before this one.
    Interval
    extent(const Vec &x) const;
  };

  using Layers = boost::container::static_vector<Layer, 3>;

  /// Quadrature in the unit coordinates of a cell or face, with physical weights and normals.
  struct Rule
  {
    std::vector<Vec>    points;
    std::vector<double> weights;
    /// Empty except on surfaces.
    std::vector<Vec> normals;

    int
    size() const
    {
      return int(points.size());
    }

    double
    measure() const;

    /// The integral of the function with these values.
    double
    integral(const std::vector<double> &values) const;

    void
    append(const Rule &other);

    /// At most `count` points, from `first` on.
    Rule
    part(int first, int count) const;
  };

  /**
   * A curved box: a < x < b, g(x) < y < h(x), and so on, with the axes in any order. All wet parts
   * of cells, faces and boundaries are unions of sectors. As the smooth image of a unit box, a
   * sector serves alike for quadrature, for drawing and for the search of extrema.
   */
  struct Sector
  {
    Layers layers;
    /// If there is one, the sector is its image, and the layers are those of its parameters.
    std::shared_ptr<const Shard> shard = nullptr;

    static Sector
    of(const Box &box);

    static Sector
    of(const Shard &shard);

    bool
    is_flat() const
    {
      return shard ? shard->normal != Vec{} : !layers.empty() && layers.back().is_flat();
    }

    /// The image of a point of the unit box. Parameter d moves along axis d.
    Vec
    at(const Vec &parameters) const;

    /// A point well inside.
    Vec
    sample() const
    {
      return at(off_center);
    }

    /// The images of n equally spaced parameters along each layer that is not flat. The last runs
    /// fastest.
    std::vector<Vec>
    grid(int n) const;

    /// A point of the sector near x, and x itself if that is inside.
    Vec
    clamped(const Vec &x) const;

    /// By how much a point lies outside, or any number above `enough` if it is further than that.
    double
    distance(const Vec &x, double enough) const;

    /// The unit normal of a flat sector, towards the surface's positive side.
    Vec
    normal(const Vec &x, const Box &frame) const;

    /// Whether it is a box or a shard.
    bool
    is_straight() const;

    /// Gauss points: `curved` along an axis on which later layers' ends depend, else `straight`.
    /// They cover the image of some of the parameters, or of all.
    Rule
    rule(const Box &frame, int curved, int straight, const Box &parameters = Box::unit(3)) const;

    /// Adds a rule that is exact for a total degree. The sector is a box or a shard.
    void
    append_exact_rule(const Box &frame, int degree, Rule &rule) const;
  };

} // namespace xhdg::internal
