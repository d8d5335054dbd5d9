#include <xhdg/internal/base/pack.h>
#include <xhdg/internal/geometry/implicit/implicit_surface.h>

// Implements quadric_surface(). Along any line a quadric is a parabola, so its heights need no
// iteration.

namespace xhdg::internal
{
  namespace
  {
    /// Returns ImplicitSurface::height() for the parabola that has this value, slope and curvature
    /// at the lower end of the range. Number is double or Pack.
    template <typename Number>
    Number
    parabola_root(const Number   &value,
                  const Number   &slope,
                  const double    curvature,
                  const Interval &range)
    {
      const Number zero{};
      const Number lower     = zero + range.lower;
      const Number upper     = zero + range.upper;
      const Number at_upper  = value + range.width() * (slope + curvature / 2 * range.width());
      const Number square    = slope * slope - 2 * curvature * value;
      const Number steepness = root_of(square > 0 ? square : zero);
      const Number at_root   = at_upper < value ? -steepness : steepness;
      // Of the two formulas for a root of a quadratic, the one without cancellation is used.
      const auto   keeps_way = slope * at_root > 0;
      const Number root      = lower + (keeps_way ? -2 * value : at_root - slope) /
                                    (keeps_way ? slope + at_root : zero + curvature);
      const Number within     = root > lower ? (root < upper ? root : upper) : lower;
      const Number nearer_end = magnitude_of(value) <= magnitude_of(at_upper) ? lower : upper;
      return (value < 0) == (at_upper < 0) ? nearer_end : within;
    }

    class QuadricSurface : public ImplicitSurface
    {
    public:
      QuadricSurface(const Quadric &physical, const Box &frame, const Vec &tolerance)
        : quadric(physical.in_unit_coordinates(frame))
      {
        is_quadric = true;
        for (int d = 0; d < 3; ++d)
          {
            freedom[d] = frame.spans(d) ? 1 : 0;
            blur[d]    = tolerance[d] / (frame.spans(d) ? frame.size(d) : 1);
          }
      }

      Sample
      at(const Vec &x) const override
      {
        Vec          gradient;
        const double value = quadric.at(placed(x), gradient);
        return {value,
                {gradient[0] * freedom[0], gradient[1] * freedom[1], gradient[2] * freedom[2]},
                dot({std::abs(gradient[0]), std::abs(gradient[1]), std::abs(gradient[2])}, blur)};
      }

      Bounds
      bounds(const Box &box) const override
      {
        const Box region{placed(box.lower), placed(box.upper)};
        Bounds    result{quadric.range(region), quadric.gradient_range(region)};
        for (int d = 0; d < 3; ++d)
          if (freedom[d] == 0)
            result.gradient[d] = {};
        return result;
      }

      double
      height(const Vec &x, const int axis, const Interval &range) const override
      {
        Vec          gradient;
        const double value =
          quadric.at(placed({axis == 0 ? range.lower : x[0], axis == 1 ? range.lower : x[1],
                             axis == 2 ? range.lower : x[2]}),
                     gradient);
        return parabola_root(value, gradient[axis] * freedom[axis], bend(axis, axis), range);
      }

      void
      heights(const Row      &feet,
              const int       axis,
              const Interval &range,
              RowValues      &result) const override
      {
        Vec first          = feet[0];
        first[axis]        = range.lower;
        const Sample start = at(first);

        for (int i = 0; i < feet.size; i += pack_width)
          {
            const Pack aside = load(&feet.places[i]) - feet.places[0];
            const Pack value = start.value + aside * (start.gradient[feet.along] +
                                                      bend(feet.along, feet.along) / 2 * aside);
            const Pack slope = start.gradient[axis] + bend(feet.along, axis) * aside;
            store(parabola_root(value, slope, bend(axis, axis), range), &result[i]);
          }
      }

      void
      gradients(const Row                &feet,
                const int                 axis,
                const RowValues          &elevations,
                std::array<RowValues, 3> &result) const override
      {
        Vec first       = feet[0];
        first[axis]     = elevations[0];
        const Vec start = at(first).gradient;
        for (int i = 0; i < feet.size; i += pack_width)
          for (int d = 0; d < 3; ++d)
            store(start[d] + bend(d, feet.along) * (load(&feet.places[i]) - feet.places[0]) +
                    bend(d, axis) * (load(&elevations[i]) - elevations[0]),
                  &result[d][i]);
      }

      SurfacePointer
      restricted(const int axis, const double coordinate) const override
      {
        auto result = std::make_shared<QuadricSurface>(*this);
        result->fixed[axis] += freedom[axis] * coordinate;
        result->freedom[axis] = 0;
        return result;
      }

    private:
      Vec
      placed(const Vec &x) const
      {
        return {x[0] * freedom[0] + fixed[0], x[1] * freedom[1] + fixed[1],
                x[2] * freedom[2] + fixed[2]};
      }

      double
      bend(const int d, const int e) const
      {
        return quadric.hessian[d][e] * freedom[d] * freedom[e];
      }

      Quadric quadric;
      /// `freedom` is 1 for a coordinate that may vary and 0 for the others, whose values are in
      /// `fixed`.
      Vec freedom{};
      Vec fixed{};
      /// The tolerance in unit coordinates.
      Vec blur{};
    };
  } // namespace

  SurfacePointer
  quadric_surface(const Quadric &quadric, const Box &frame, const Vec &tolerance)
  {
    return std::make_shared<QuadricSurface>(quadric, frame, tolerance);
  }
} // namespace xhdg::internal
