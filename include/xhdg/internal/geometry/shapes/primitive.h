#pragma once

#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/geometry/shapes/body.h>
#include <xhdg/internal/geometry/shapes/quadric.h>

// The primitives from which shapes are built. A level set is taken apart at its kinks and jumps
// until each part is a smooth function or a body; see shape.h.

namespace xhdg::internal
{
  /// A function's value and gradient at a point.
  struct Sample
  {
    double value = 0;
    Vec    gradient{};
    /// Values up to this magnitude count as zero, since the zero set is then within the geometric
    /// tolerance of the point.
    double noise = 0;

    int
    sign() const
    {
      return int(value > noise) - int(value < -noise);
    }

    /// Returns whether the sign is zero, with an allowance for the error of a point that was itself
    /// computed as a root.
    bool
    is_near_zero() const
    {
      return std::abs(value) <= 2 * noise;
    }
  };

  /// Bounds of a function's value and gradient on a box.
  struct Bounds
  {
    Interval                value;
    std::array<Interval, 3> gradient;
  };

  /// Estimates the bounds from three samples in each direction. This serves for functions that have
  /// no formula for interval arithmetic.
  Bounds
  sampled_bounds(const std::function<Sample(const Vec &)> &function, const Box &box);

  /// A smooth function of the physical coordinates, or a body. Its zero set carries a part of a
  /// boundary or an interface.
  class Primitive
  {
  public:
    /// Creates a smooth primitive for use on a box. `name` is the name of its level set in
    /// messages, and `index` orders all primitives.
    Primitive(const FieldData &field, std::string name, int index, const Box &box);

    /// Creates the primitive that is -1 in a body and 1 outside. It offers only value() and
    /// range().
    Primitive(std::shared_ptr<const Body> body, std::string name, int index, int dim);

    /// Returns the value and the gradient. Throws InputError where the function is not a number.
    Sample
    at(const Vec &x) const;

    double
    value(const Vec &x) const;

    std::array<Vec, 3>
    hessian(const Vec &x, const Vec &cell_size) const;

    /// Returns bounds of the value alone, which is cheaper than bounds().
    Interval
    range(const Box &box) const;

    /// Returns 1 or -1 if the bounds show that sign on the whole box, and otherwise 0.
    int
    sign_on(const Box &box) const
    {
      return range(box).sign();
    }

    Bounds
    bounds(const Box &box) const;

    /// Returns the function as a Quadric, or nothing if it is not one.
    const std::optional<Quadric> &
    as_quadric() const
    {
      return quadric;
    }

    bool
    is_plane() const
    {
      return quadric && quadric->hessian == std::array<Vec, 3>{};
    }

    /// Returns whether the bounds are rigorous. For a C++ function they are estimates that hold
    /// only on small boxes.
    bool
    has_true_bounds() const
    {
      return !callback;
    }

    /// Throws an InputError that names the level set and the place.
    [[noreturn]] void
    refuse(const std::string &cause, const Vec &x, const std::string &remedy) const;

    const int index;

    /// The name of the level set.
    const std::string name;

    /// The body, or null if the primitive is smooth.
    const std::shared_ptr<const Body> body;

  private:
    double
    checked(double value, const Vec &x) const;

    std::optional<Callback> callback;
    std::optional<Quadric>  quadric;
    Program                 value_program;
    Program                 gradient_program;
    Program                 hessian_program;
    int                     dim;
  };
} // namespace xhdg::internal
