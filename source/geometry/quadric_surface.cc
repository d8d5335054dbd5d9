#include <xhdg/base/pack.h>
#include <xhdg/geometry/surface.h>

namespace xhdg::internal
{
  namespace
  {
    class QuadricSurface : public Surface
    {
    public:
      QuadricSurface(const Quadric &physical, const Box &frame, const Vec &tolerance)
        : quadric(physical.in_unit_coordinates(frame))
      {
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

      std::optional<double>
      curvature(const int axis) const override
      {
        return bend(axis, axis);
      }

      // The steps are those of height() for a parabola.
      void
      heights(const Row      &feet,
              const int       axis,
              const Interval &range,
              RowValues      &result) const override
      {
        Vec first           = feet[0];
        first[axis]         = range.lower;
        const Sample start  = at(first);
        const double second = bend(axis, axis);
        const Pack   lower  = filled(range.lower);
        const Pack   upper  = filled(range.upper);
        for (int i = 0; i < feet.size; i += pack_width)
          {
            const Pack aside     = load(&feet.places[i]) - feet.places[0];
            const Pack value     = start.value + aside * (start.gradient[feet.along] +
                                                      bend(feet.along, feet.along) / 2 * aside);
            const Pack slope     = start.gradient[axis] + bend(feet.along, axis) * aside;
            const Pack at_upper  = value + range.width() * (slope + second / 2 * range.width());
            const Pack square    = slope * slope - 2 * second * value;
            const Pack steepness = roots_of(square > 0 ? square : Pack{});
            const Pack at_root   = at_upper < value ? -steepness : steepness;
            const auto keeps_way = slope * at_root > 0;
            const Pack root      = lower + (keeps_way ? -2 * value : at_root - slope) /
                                        (keeps_way ? slope + at_root : filled(second));
            const Pack within     = root > lower ? (root < upper ? root : upper) : lower;
            const Pack nearer_end = magnitudes(value) <= magnitudes(at_upper) ? lower : upper;
            store((value < 0) == (at_upper < 0) ? nearer_end : within, &result[i]);
          }
      }

      void
      gradients(const Row                &feet,
                const int                 axis,
                const RowValues          &levels,
                std::array<RowValues, 3> &result) const override
      {
        Vec first       = feet[0];
        first[axis]     = levels[0];
        const Vec start = at(first).gradient;
        for (int i = 0; i < feet.size; i += pack_width)
          for (int d = 0; d < 3; ++d)
            store(start[d] + bend(d, feet.along) * (load(&feet.places[i]) - feet.places[0]) +
                    bend(d, axis) * (load(&levels[i]) - levels[0]),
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
      /// 1 for a coordinate that may vary. The others have their values in `fixed`.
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
