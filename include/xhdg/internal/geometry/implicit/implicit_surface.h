#pragma once

#include <xhdg/internal/base/gauss.h>
#include <xhdg/internal/geometry/shapes/primitive.h>

#include <array>
#include <optional>

// The functions that the dimension reduction of reduction.h works on, and the searches for their
// signs and roots.

namespace xhdg::internal
{
  /// A number for each point of a Row. The entries after the last point have no meaning, but are
  /// finite, so that SIMD loops may read them.
  using RowValues = std::array<double, max_gauss_points>;

  /// Points that differ only in the coordinate `along`.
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

  class ImplicitSurface;
  using SurfacePointer = std::shared_ptr<const ImplicitSurface>;

  /// A smooth function in the unit coordinates of a cell or a face, which stands for its zero set.
  /// The dimension reduction starts from the primitives and derives further such functions, each
  /// with one free coordinate fewer.
  class ImplicitSurface
  {
  public:
    virtual ~ImplicitSurface() = default;

    virtual Sample
    at(const Vec &x) const = 0;

    virtual Bounds
    bounds(const Box &box) const = 0;

    /// Returns the coordinate of the zero on the line through x along an axis. The function must be
    /// monotone there. If it has no zero in the range, returns the end at which its magnitude is
    /// smaller.
    virtual double
    height(const Vec &x, int axis, const Interval &range) const;

    /// Computes height() above each point of a row.
    virtual void
    heights(const Row &feet, int axis, const Interval &range, RowValues &result) const;

    /// Computes the gradients at the given heights above a row.
    virtual void
    gradients(const Row                &feet,
              int                       axis,
              const RowValues          &elevations,
              std::array<RowValues, 3> &result) const;

    /// Returns the restriction() of this surface if it has a closed form, and otherwise null.
    virtual SurfacePointer
    restricted(int /*axis*/, double /*coordinate*/) const
    {
      return nullptr;
    }

    /// Returns true for a crossing() whose graph lies outside its box above all of `base`, which
    /// may be a point. Its zeros have no meaning there.
    virtual bool
    is_out_of_range(const Box & /*base*/) const
    {
      return false;
    }

    /// Whether the bounds are exact and the heights have a closed form.
    bool is_quadric = false;
  };

  /// Returns a primitive as a function of the unit coordinates of `frame`. The tolerance is a
  /// physical length along each axis.
  SurfacePointer
  primitive_surface(const Primitive &primitive, const Box &frame, const Vec &tolerance);

  /// Does what primitive_surface() does for a quadric, whose roots and bounds have closed forms.
  SurfacePointer
  quadric_surface(const Quadric &quadric, const Box &frame, const Vec &tolerance);

  /// Returns the function with one coordinate held fixed.
  SurfacePointer
  restriction(SurfacePointer surface, int axis, double coordinate);

  /// Returns the function y -> other(y, h(y)), where h is the height of the zero set of `graph`
  /// along the axis. It vanishes where the two surfaces cross. `graph` must be monotone along the
  /// axis on the box.
  SurfacePointer
  crossing(SurfacePointer graph, SurfacePointer other, const Box &box, int axis);

  /// Returns the partial derivative along an axis, for use on a box. It vanishes where the function
  /// has an extremum along that axis.
  SurfacePointer
  slope_along(SurfacePointer surface, int axis, const Box &box);

  /// Appends all changes of sign on a box that spans one axis. Returns false if there are too many
  /// to find.
  bool
  find_roots(const ImplicitSurface &surface, const Box &line, int axis, std::vector<double> &roots);

  /// Returns the places, on a box that spans one axis, at which the function reaches zero without
  /// changing its sign.
  std::vector<double>
  find_touches(const SurfacePointer &surface, const Box &line, int axis);

  /// Looks for a place where a function of one sign touches zero, at a point of a line or along a
  /// curve in a rectangle. Returns a function that changes sign there, or null. Shapes that touch
  /// separate what lies between them, so sectors must end at a contact.
  SurfacePointer
  contact(const SurfacePointer &surface, const Box &box);

  /// The signs that a function takes on a box. Values within Sample::noise of zero do not count.
  enum class Signs
  {
    none,
    negative,
    positive,
    both
  };

  /// Returns the signs that bounds on the whole box allow. The answer `both` may be too cautious.
  Signs
  bounded_signs(const ImplicitSurface &surface, const Box &box);

  /// Returns the signs that really occur, by branch and bound. A zero set that only touches the box
  /// does not count.
  Signs
  searched_signs(const ImplicitSurface &surface, const Box &box);

  /// Splits a box in two along an axis, slightly off its centre.
  std::array<Box, 2>
  bisect(const Box &box, int axis);

  /**
   * Handles a curved wall that barely passes through a face. The two then cross in a pair of curves
   * so close together that only tiny boxes would separate them.
   *
   * With derivatives across the curves, the two functions f' +- sqrt(f'^2 - 2 f f'') each vanish on
   * one curve, and are graphs on large boxes. They are returned if f has such a narrow valley or
   * ridge on the rectangle, of about the same width all along.
   */
  std::optional<std::array<SurfacePointer, 2>>
  sides_of_valley(const SurfacePointer &surface, const Box &box);

  /// Valleys are looked for only after this many bisections, which spares most cells the search.
  constexpr int splits_before_valleys = 12;
} // namespace xhdg::internal
