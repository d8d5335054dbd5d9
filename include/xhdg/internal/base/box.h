#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <string>

// Points, vectors and axis-parallel boxes. The dimension is a number at run time, so these types
// take the place of deal.II's Point, Tensor and BoundingBox in most of the library.

namespace xhdg::internal
{
  /// The names of the box's sides, in the order of deal.II's faces.
  inline const std::array<std::string, 6> side_names = {"left", "right", "bottom",
                                                        "top",  "back",  "front"};

  /// A point or a vector. In 2D the last component is zero, so both dimensions share all code.
  using Vec = std::array<double, 3>;

  // Vec is a std::array, so argument-dependent lookup does not find these operators. They are
  // visible within xhdg::internal, unless an inner namespace declares an operator of its own.

  inline Vec
  operator+(const Vec &a, const Vec &b)
  {
    return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
  }

  inline Vec
  operator-(const Vec &a, const Vec &b)
  {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }

  inline Vec
  operator*(const double factor, const Vec &a)
  {
    return {factor * a[0], factor * a[1], factor * a[2]};
  }

  inline Vec
  operator-(const Vec &a)
  {
    return {-a[0], -a[1], -a[2]};
  }

  inline Vec &
  operator+=(Vec &a, const Vec &b)
  {
    return a = a + b;
  }

  inline Vec &
  operator-=(Vec &a, const Vec &b)
  {
    return a = a - b;
  }

  inline double
  dot(const Vec &a, const Vec &b)
  {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }

  inline double
  norm(const Vec &a)
  {
    return std::sqrt(dot(a, a));
  }

  /// Returns the product of two vectors, component by component.
  inline Vec
  stretched(const Vec &a, const Vec &b)
  {
    return {a[0] * b[0], a[1] * b[1], a[2] * b[2]};
  }

  /// Returns the axis along which a vector has the component of greatest magnitude.
  inline int
  longest_axis(const Vec &a)
  {
    const int axis = std::abs(a[1]) > std::abs(a[0]) ? 1 : 0;
    return std::abs(a[2]) > std::abs(a[axis]) ? 2 : axis;
  }

  inline Vec
  cross(const Vec &a, const Vec &b)
  {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  }

  /// The point, in unit coordinates, at which boxes are split and sampled. It lies near the centre,
  /// but on no plane or diagonal that a user is likely to choose for a shape.
  constexpr Vec off_center = {0.4837126591, 0.5129473817, 0.4692815343};

  /// An axis-parallel box. It is flat along the normal of a face, and along z in 2D.
  struct Box
  {
    Vec lower{};
    Vec upper{};

    /// Returns the unit square or the unit cube.
    static Box
    unit(const int dim)
    {
      assert(dim == 2 || dim == 3);
      return {{}, {1, 1, dim == 3 ? 1. : 0.}};
    }

    double
    size(const int axis) const
    {
      return upper[axis] - lower[axis];
    }

    Vec
    sizes() const
    {
      return upper - lower;
    }

    /// Returns whether the box has a positive size along an axis.
    bool
    spans(const int axis) const
    {
      return upper[axis] > lower[axis];
    }

    /// Returns the number of axes along which the box is not flat.
    int
    dimension() const
    {
      return int(spans(0)) + int(spans(1)) + int(spans(2));
    }

    /// Returns the length, area or volume, which is the product of the sizes that are not zero.
    double
    measure() const
    {
      double product = 1;
      for (int d = 0; d < 3; ++d)
        if (spans(d))
          product *= size(d);
      return product;
    }

    /// Maps unit coordinates, which run from 0 to 1 across the box, to a point.
    Vec
    at(const Vec &unit) const
    {
      return {lower[0] + unit[0] * size(0), lower[1] + unit[1] * size(1),
              lower[2] + unit[2] * size(2)};
    }

    /// Maps a point to unit coordinates. They are zero along an axis in which the box is flat.
    Vec
    unit_coordinates(const Vec &x) const
    {
      Vec unit{};
      for (int d = 0; d < 3; ++d)
        if (spans(d))
          unit[d] = (x[d] - lower[d]) / size(d);
      return unit;
    }

    Vec
    center() const
    {
      return at({0.5, 0.5, 0.5});
    }

    /// Returns the flat box in which one coordinate has the given value.
    Box
    flattened(const int axis, const double coordinate) const
    {
      Box flat         = *this;
      flat.lower[axis] = flat.upper[axis] = coordinate;
      return flat;
    }

    /// Returns a face. As in deal.II, an even number stands for the lower end of an axis and an odd
    /// one for the upper end, and the axis is `f / 2`.
    Box
    face(const int f) const
    {
      assert(f >= 0 && f < 6);
      return flattened(f / 2, f % 2 == 0 ? lower[f / 2] : upper[f / 2]);
    }

    Box
    widened(const Vec &margin) const
    {
      return {lower - margin, upper + margin};
    }

    /// Returns the smallest box that contains this box and the other one.
    Box
    joined(const Box &other) const
    {
      Box both;
      for (int d = 0; d < 3; ++d)
        {
          both.lower[d] = std::min(lower[d], other.lower[d]);
          both.upper[d] = std::max(upper[d], other.upper[d]);
        }
      return both;
    }

    /// Returns whether two closed boxes have a point in common.
    bool
    meets(const Box &other) const
    {
      for (int d = 0; d < 3; ++d)
        if (other.upper[d] < lower[d] || other.lower[d] > upper[d])
          return false;
      return true;
    }

    bool
    contains(const Vec &x) const
    {
      for (int d = 0; d < 3; ++d)
        if (x[d] < lower[d] || x[d] > upper[d])
          return false;
      return true;
    }
  };

  /// Returns the outward unit normal of a face of a box.
  inline Vec
  face_normal(const int face)
  {
    assert(face >= 0 && face < 6);
    Vec normal{};
    normal[face / 2] = face % 2 == 0 ? -1 : 1;
    return normal;
  }

  /// Returns "(x, y)" or "(x, y, z)", for use in messages.
  std::string
  point_text(const Vec &x, int dim);
  /// Converts a deal.II point or tensor.
  template <typename Tensor>
  Vec
  to_vec(const Tensor &tensor)
  {
    Vec x{};
    for (unsigned int d = 0; d < Tensor::dimension; ++d)
      x[d] = tensor[d];
    return x;
  }
} // namespace xhdg::internal
