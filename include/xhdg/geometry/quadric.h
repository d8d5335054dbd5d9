#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>
#include <xhdg/expression/interval.h>

#include <optional>

namespace xhdg::internal
{
  /**
   * A polynomial of degree two at most: a plane, a ball, a cylinder, a cone. Most shapes are made
   * of these. Its slopes have exact bounds however it is turned, and its zeros along a line have a
   * closed form.
   */
  class Quadric
  {
  public:
    /// Nothing if the expression is no such polynomial. It is to be used near the box.
    static std::optional<Quadric>
    of(const Expression &expression, const Box &box);

    /// The value, and in `gradient` the gradient.
    double
    at(const Vec &x, Vec &gradient) const
    {
      const Vec offset = difference(x, origin);
      double    value  = constant + dot(slope, offset);
      if (is_along_axes)
        {
          for (int d = 0; d < 3; ++d)
            gradient[d] = slope[d] + hessian[d][d] * offset[d];
          return value +
                 ((hessian[0][0] * offset[0] * offset[0] + hessian[1][1] * offset[1] * offset[1]) +
                  hessian[2][2] * offset[2] * offset[2]) /
                   2;
        }
      gradient = slope;
      for (int k = 0; k < 3; ++k)
        {
          const double s = dot(axes[k], offset);
          value += curvatures[k] / 2 * s * s;
          gradient = difference(gradient, scaled(axes[k], -curvatures[k] * s));
        }
      return value;
    }

    /// The same function of a box's unit coordinates. Across a face they are physical, from the
    /// face.
    Quadric
    in_unit_coordinates(const Box &frame) const;

    Interval
    range(const Box &box) const;

    std::array<Interval, 3>
    gradient_range(const Box &box) const;

    std::array<Vec, 3> hessian{};

  private:
    // constant + slope . r + the sum of curvatures[k] (axes[k] . r)^2 / 2, with r = x - origin. The
    // origin is the centre, so that no terms cancel on a small ball or a thin cylinder.
    Vec                origin{};
    double             constant = 0;
    Vec                slope{};
    int                rank = 0;
    Vec                curvatures{};
    std::array<Vec, 3> axes{};
    /// Whether the Hessian is diagonal, as that of a plane or a ball is.
    bool is_along_axes = false;
  };
} // namespace xhdg::internal
