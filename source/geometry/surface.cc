#include <xhdg/geometry/surface.h>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference quotient, as a share of a box.
    constexpr double difference_step = 1e-4;

    /// A range is not worth extending by a smaller share.
    constexpr double least_extension = 1e-3;

    /// A crossing that leaves its range by less than this share may lie on its end.
    constexpr double range_margin = 1e-4;

    class LeafSurface : public Surface
    {
    public:
      LeafSurface(const Leaf &leaf, const Box &frame, const Vec &tolerance)
        : leaf(leaf)
        , frame(frame)
        , tolerance(tolerance)
      {
      }

      Sample
      at(const Vec &x) const override
      {
        Sample sample = leaf.at(frame.at(x));
        for (int d = 0; d < 3; ++d)
          {
            // At a singular point, such as a cone's tip, the gradient tells nothing.
            if (!std::isfinite(sample.gradient[d]))
              sample.gradient[d] = 0;
            sample.noise += std::abs(sample.gradient[d]) * tolerance[d];
            sample.gradient[d] *= frame.size(d);
          }
        return sample;
      }

      Bounds
      bounds(const Box &box) const override
      {
        Bounds result = leaf.bounds({frame.at(box.lower), frame.at(box.upper)});
        for (int d = 0; d < 3; ++d)
          {
            Interval &slope = result.gradient[d];
            if (std::isnan(slope.width()))
              slope = {-HUGE_VAL, HUGE_VAL};
            slope = frame.spans(d) ?
                      Interval{slope.lower * frame.size(d), slope.upper * frame.size(d)} :
                      Interval{};
          }
        return result;
      }

      std::optional<double>
      curvature(const int axis) const override
      {
        const std::optional<double> physical = leaf.curvature(axis);
        return physical ? std::optional(*physical * frame.size(axis) * frame.size(axis)) :
                          std::nullopt;
      }

    private:
      const Leaf &leaf;
      Box         frame;
      Vec         tolerance;
    };

    class Restriction : public Surface
    {
    public:
      Restriction(SurfacePointer surface, const int axis, const double coordinate)
        : surface(std::move(surface))
        , axis(axis)
        , coordinate(coordinate)
      {
      }

      Sample
      at(const Vec &x) const override
      {
        Vec fixed             = x;
        fixed[axis]           = coordinate;
        Sample sample         = surface->at(fixed);
        sample.gradient[axis] = 0;
        return sample;
      }

      Bounds
      bounds(const Box &box) const override
      {
        Bounds result         = surface->bounds(box.flattened(axis, coordinate));
        result.gradient[axis] = {};
        return result;
      }

      std::optional<double>
      curvature(const int along) const override
      {
        return along == axis ? 0 : surface->curvature(along);
      }

    private:
      SurfacePointer surface;
      int            axis;
      double         coordinate;
    };

    class Slope : public Surface
    {
    public:
      Slope(SurfacePointer surface, const int axis, const Box &box)
        : surface(std::move(surface))
        , axis(axis)
        , steps(scaled(box.sizes(), difference_step))
      {
      }

      Sample
      at(const Vec &x) const override
      {
        const Sample middle = surface->at(x);
        Sample       sample{middle.gradient[axis]};
        // The gradient only steers, so differences are good enough.
        for (int d = 0; d < 3; ++d)
          if (steps[d] > 0)
            {
              Vec ahead = x;
              ahead[d] += steps[d];
              sample.gradient[d] = (surface->at(ahead).gradient[axis] - sample.value) / steps[d];
            }
        sample.noise = place_tolerance * norm(sample.gradient);
        return sample;
      }

      Bounds
      bounds(const Box &box) const override
      {
        return sampled_bounds([this](const Vec &x) { return at(x); }, box);
      }

    private:
      /// A contact is this near, in unit coordinates, to where it is found. The gap is then its
      /// square.
      static constexpr double place_tolerance = 1e-9;

      SurfacePointer surface;
      int            axis;
      Vec            steps;
    };

    class Crossing : public Surface
    {
    public:
      Crossing(SurfacePointer function, SurfacePointer other, const Box &box, const int axis)
        : graph(std::move(function))
        , other(std::move(other))
        , axis(axis)
        , ends{box.lower[axis], box.upper[axis]}
        , range(ends)
      {
        // Going on along the tangents makes a kink, which a quadric lets us move out of the box.
        for (double share = 0.3; share > least_extension && graph->curvature(axis); share /= 4)
          {
            Vec margin{};
            margin[axis] = share * ends.width();
            if (graph->bounds(box.widened(margin)).gradient[axis].distance_from_zero() >
                0.3 * graph->bounds(box).gradient[axis].distance_from_zero())
              {
                range = {ends.lower - margin[axis], ends.upper + margin[axis]};
                break;
              }
          }
      }

      Sample
      at(const Vec &x) const override
      {
        Vec point      = x;
        point[axis]    = height(*graph, x, axis, range);
        const Sample a = graph->at(point);
        Sample       b = other->at(point);
        // Where the graph has left the range, both are continued along their tangents.
        const double ratio = a.gradient[axis] == 0 ? 0 : b.gradient[axis] / a.gradient[axis];
        b.value -= ratio * a.value;
        b.gradient       = difference(b.gradient, scaled(a.gradient, ratio));
        b.gradient[axis] = 0;
        b.noise += std::abs(ratio) * a.noise;
        return b;
      }

      // Both surfaces are resolved on the box, and samples see what intervals cannot: that two
      // nearly parallel surfaces keep their distance.
      Bounds
      bounds(const Box &box) const override
      {
        return sampled_bounds([this](const Vec &x) { return at(x); },
                              box.flattened(axis, range.lower));
      }

      bool
      is_out_of_range(const Box &base) const override
      {
        // A crossing that lies on a side of the box still counts.
        const double   margin = range_margin * ends.width();
        const Interval below  = graph->bounds(base.flattened(axis, ends.lower)).value;
        const Interval above  = graph->bounds(base.flattened(axis, ends.upper)).value;
        if (!(below.lower > 0 && above.lower > 0) && !(below.upper < 0 && above.upper < 0))
          return false;
        const Sample middle = graph->at(base.flattened(axis, ends.lower).center());
        return std::min(below.distance_from_zero(), above.distance_from_zero()) >
               margin * std::abs(middle.gradient[axis]) + 4 * middle.noise;
      }

    private:
      SurfacePointer graph;
      SurfacePointer other;
      int            axis;
      /// Those of the box, and the range on which the graph is followed.
      Interval ends;
      Interval range;
    };
  } // namespace

  SurfacePointer
  leaf_surface(const Leaf &leaf, const Box &frame, const Vec &tolerance)
  {
    return std::make_shared<LeafSurface>(leaf, frame, tolerance);
  }

  SurfacePointer
  restriction(SurfacePointer surface, const int axis, const double coordinate)
  {
    return std::make_shared<Restriction>(std::move(surface), axis, coordinate);
  }

  SurfacePointer
  crossing(SurfacePointer graph, SurfacePointer other, const Box &box, const int axis)
  {
    return std::make_shared<Crossing>(std::move(graph), std::move(other), box, axis);
  }

  SurfacePointer
  slope_along(SurfacePointer surface, const int axis, const Box &box)
  {
    return std::make_shared<Slope>(std::move(surface), axis, box);
  }

  std::array<Box, 2>
  bisect(const Box &box, const int axis)
  {
    std::array<Box, 2> halves{box, box};
    halves[0].upper[axis] = halves[1].lower[axis] =
      box.lower[axis] + off_center[axis] * box.size(axis);
    return halves;
  }
} // namespace xhdg::internal
