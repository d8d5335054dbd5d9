#pragma once

#include <xhdg/expression/program.h>
#include <xhdg/fields/field_data.h>
#include <xhdg/geometry/body.h>
#include <xhdg/geometry/quadric.h>

namespace xhdg::internal
{
  /// A function's value and gradient at a point.
  struct Sample
  {
    double value = 0;
    Vec    gradient{};
    /// Values no larger than this count as zero: the zero set is then within the tolerance.
    double noise = 0;

    int
    sign() const
    {
      return int(value > noise) - int(value < -noise);
    }

    /// Like a sign of zero, with room for the error of a point that was itself found as a zero.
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

  /// An estimate of the bounds from three samples a direction, for functions that have no tree.
  Bounds
  sampled_bounds(const std::function<Sample(const Vec &)> &function, const Box &box);

  /// A smooth function whose zero set carries a part of a boundary, in physical coordinates.
  class Leaf
  {
  public:
    /// `name` is that of the level set, for messages; `index` orders all leaves. It is used on the
    /// box.
    Leaf(const FieldData &field, std::string name, int index, const Box &box);

    /// A leaf that is not smooth: -1 in a body, and 1 outside. It has value() and range() alone.
    Leaf(std::shared_ptr<const Body> body, std::string name, int index, int dim);

    /// Throws InputError where the function is not a number.
    Sample
    at(const Vec &x) const;

    double
    value(const Vec &x) const;

    std::array<Vec, 3>
    hessian(const Vec &x, const Vec &cell_size) const;

    /// Bounds of the value alone, which are cheaper.
    Interval
    range(const Box &box) const;

    /// 1 or -1 if the bounds show that sign on all of the box, and otherwise 0.
    int
    sign_on(const Box &box) const
    {
      const Interval values = range(box);
      return int(values.lower > 0) - int(values.upper < 0);
    }

    Bounds
    bounds(const Box &box) const;

    /// Nothing if the function is none.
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

    /// Whether bounds are true ones, and not estimates that only hold on small boxes.
    bool
    has_true_bounds() const
    {
      return !callback;
    }

    [[noreturn]] void
    refuse(const std::string &cause, const Vec &x, const std::string &remedy) const;

    /// That of its level set.
    const std::string &
    label() const
    {
      return name;
    }

    const int index;
    /// Null if the leaf is smooth.
    const std::shared_ptr<const Body> body;

  private:
    double
    checked(double value, const Vec &x) const;

    std::optional<Callback> callback;
    std::optional<Quadric>  quadric;
    Program                 value_program;
    Program                 gradient_program;
    Program                 hessian_program;
    std::string             name;
    int                     dim;
  };
} // namespace xhdg::internal
