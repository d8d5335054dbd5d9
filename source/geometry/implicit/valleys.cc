#include <xhdg/internal/geometry/implicit/implicit_surface.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// A valley is narrow if each side is within this share of the box from its floor.
    constexpr double narrow_valley = 0.1;

    /// The least ratio of a valley's smallest to its largest width, and of its smallest to its
    /// largest curvature.
    constexpr double least_evenness = 0.5;

    /// A valley is measured on this many lines across it.
    constexpr int n_lines = 5;

    /// A side of a valley is located with this fraction of the tolerance for the floor of a
    /// contact.
    constexpr double share_of_noise = 0.01;

    /**
     * With derivatives across the valley and D = f'^2 - 2 f f'', the function f' + sqrt(D) or
     * f' - sqrt(D). Their product is 2 f f'', so between them they have exactly the zeros of f,
     * even though f'' is a difference quotient. Near the floor D is almost constant, so each is
     * about as steep as f', and has one zero on a line.
     */
    class ValleySide : public ImplicitSurface
    {
    public:
      ValleySide(SurfacePointer surface, SurfacePointer slope, const int axis, const double sign)
        : surface(std::move(surface))
        , slope(std::move(slope))
        , axis(axis)
        , sign(sign)
      {
      }

      Sample
      at(const Vec &x) const override
      {
        Sample       sample = slope->at(x);
        const double discriminant =
          sample.value * sample.value - 2 * surface->at(x).value * sample.gradient[axis];
        sample.value += sign * std::sqrt(std::max(discriminant, 0.));
        sample.noise *= share_of_noise;
        return sample;
      }

      Bounds
      bounds(const Box &box) const override
      {
        Bounds bounds = sampled_bounds([this](const Vec &x) { return at(x); }, box);
        // The gradient leaves out that of sqrt(D). Its bounds are raised until they can account for
        // the values, so that the mean value theorem excludes none of those.
        const double middle = at(box.center()).value;
        double       reach  = 0;
        for (int d = 0; d < 3; ++d)
          reach += bounds.gradient[d].magnitude() * box.size(d) / 2;
        const double factor =
          std::max(bounds.value.upper - middle, middle - bounds.value.lower) / reach;
        for (int d = 0; d < 3 && reach > 0; ++d)
          for (const double end : {bounds.gradient[d].lower, bounds.gradient[d].upper})
            bounds.gradient[d].include(std::max(factor, 1.) * end);
        return bounds;
      }

    private:
      SurfacePointer surface;
      SurfacePointer slope;
      int            axis;
      double         sign;
    };

    bool
    is_even(const Interval &values)
    {
      return values.distance_from_zero() > least_evenness * values.magnitude();
    }
  } // namespace

  std::optional<std::array<SurfacePointer, 2>>
  sides_of_valley(const SurfacePointer &surface, const Box &box)
  {
    // The valley is crossed along the axis on which the surface bends most.
    const auto slope_at = [&](const Box &place, const int axis) {
      return surface->at(place.center()).gradient[axis];
    };
    Vec bends{};
    for (int d = 0; d < 3; ++d)
      if (box.spans(d))
        bends[d] = (slope_at(box.face(2 * d + 1), d) - slope_at(box.face(2 * d), d)) * box.size(d);
    const int axis = longest_axis(bends);
    if (box.dimension() != 2 || !box.spans(axis))
      return {};

    const SurfacePointer slope  = slope_along(surface, axis, box);
    Interval             widths = Interval::empty();
    for (int i = 0; i < n_lines; ++i)
      {
        const double share = i / (n_lines - 1.);
        Vec          x     = box.at({share, share, share});
        const Box    point{x, x};
        if ((slope_at(point.flattened(axis, box.lower[axis]), axis) < 0) ==
            (slope_at(point.flattened(axis, box.upper[axis]), axis) < 0))
          continue;
        x[axis]            = slope->height(x, axis, {box.lower[axis], box.upper[axis]});
        const double width = std::sqrt(-2 * surface->at(x).value / slope->at(x).gradient[axis]);
        // The width is not a number where the floor does not pass zero.
        if (!(width < narrow_valley * box.size(axis)))
          return {};
        widths.include(width);
      }
    if (widths.lower > widths.upper || !is_even(widths) ||
        !is_even(slope->bounds(box).gradient[axis]))
      return {};
    return {{std::make_shared<ValleySide>(surface, slope, axis, 1),
             std::make_shared<ValleySide>(surface, slope, axis, -1)}};
  }
} // namespace xhdg::internal
