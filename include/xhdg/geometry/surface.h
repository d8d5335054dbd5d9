#pragma once

#include <xhdg/base/gauss.h>
#include <xhdg/geometry/leaf.h>

namespace xhdg::internal
{
  /// A number for each point of a Row. What follows the last is of no meaning, but finite.
  using RowValues = std::array<double, max_gauss_points>;

  /// Points that differ in one coordinate alone.
  struct Row
  {
    Vec       origin{};
    int       along = 0;
    int       size  = 0;
    RowValues places{};

    Vec
    operator[](const int i) const
    {
      Vec x    = origin;
      x[along] = places[i];
      return x;
    }
  };

  class Surface;
  using SurfacePointer = std::shared_ptr<const Surface>;

  /**
   * A smooth function in the unit coordinates of a cell or face, of which the zero set matters. The
   * dimension reduction derives new ones from the leaves, each with one free coordinate fewer.
   */
  class Surface
  {
  public:
    virtual ~Surface() = default;

    virtual Sample
    at(const Vec &x) const = 0;

    virtual Bounds
    bounds(const Box &box) const = 0;

    /// The zero on the line through x along an axis, on which the surface is monotone, or else the
    /// end of the range
    /// nearest to it.
    virtual double
    height(const Vec &x, int axis, const Interval &range) const;

    /// height() above each point of a row.
    virtual void
    heights(const Row &feet, int axis, const Interval &range, RowValues &result) const;

    /// The gradients at these heights above a row.
    virtual void
    gradients(const Row                &feet,
              int                       axis,
              const RowValues          &levels,
              std::array<RowValues, 3> &result) const;

    /// restriction(), or null if the surface has no quicker way to it than the general one.
    virtual SurfacePointer
    restricted(int /*axis*/, double /*coordinate*/) const
    {
      return nullptr;
    }

    /// Whether its bounds are exact and its heights have a closed form.
    virtual bool
    is_quadric() const
    {
      return false;
    }

    /// True if a crossing has left its box over all of this base, or at this point of it, so that
    /// its zeros mean nothing.
    virtual bool
    is_out_of_range(const Box & /*base*/) const
    {
      return false;
    }
  };

  /// A leaf in the unit coordinates of `frame`. `tolerance` is physical.
  SurfacePointer
  leaf_surface(const Leaf &leaf, const Box &frame, const Vec &tolerance);

  /// The same in closed forms.
  SurfacePointer
  quadric_surface(const Quadric &quadric, const Box &frame, const Vec &tolerance);

  /// The surface with one coordinate held fixed.
  SurfacePointer
  restriction(SurfacePointer surface, int axis, double coordinate);

  /// `other` on the zero set of `graph`, which is monotone along the axis on the box. It vanishes
  /// where the two cross.
  SurfacePointer
  crossing(SurfacePointer graph, SurfacePointer other, const Box &box, int axis);

  /// The derivative along an axis, for use on a box. It vanishes on the floor of a valley.
  SurfacePointer
  slope_along(SurfacePointer surface, int axis, const Box &box);

  /// All changes of sign along a box that spans one axis. Returns false if they seem endless.
  bool
  find_roots(const Surface &surface, const Box &line, int axis, std::vector<double> &roots);

  /// The places on a box that spans one axis at which the surface comes to zero and turns back.
  std::vector<double>
  find_touches(const SurfacePointer &surface, const Box &line, int axis);

  /**
   * If a surface of one sign touches zero at a point of a line, or along a curve of a rectangle:
   * a surface that changes sign there. Otherwise null. Shapes that touch pinch off what lies
   * between them, so sectors must end there.
   */
  SurfacePointer
  contact(const SurfacePointer &surface, const Box &box);

  /// The signs that a surface takes on a box by more than its noise.
  enum class Signs
  {
    none,
    negative,
    positive,
    both
  };

  /// From bounds on the whole box, so `both` may be wrong.
  Signs
  bounded_signs(const Surface &surface, const Box &box);

  /// Searches the box until the answer is sure. A zero set that only touches it does not count.
  Signs
  searched_signs(const Surface &surface, const Box &box);

  std::array<Box, 2>
  bisect(const Box &box, int axis);
} // namespace xhdg::internal
