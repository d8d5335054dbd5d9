#include <xhdg/geometry/surface.h>

namespace xhdg::internal
{
  namespace
  {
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

    private:
      SurfacePointer surface;
      int            axis;
      double         coordinate;
    };

    class Crossing : public Surface
    {
    public:
      Crossing(SurfacePointer graph, SurfacePointer other, const int axis, const Interval &range)
        : graph(std::move(graph))
        , other(std::move(other))
        , axis(axis)
        , range(range)
      {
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

    private:
      SurfacePointer graph;
      SurfacePointer other;
      int            axis;
      Interval       range;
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
  crossing(SurfacePointer graph, SurfacePointer other, const int axis, const Interval &range)
  {
    return std::make_shared<Crossing>(std::move(graph), std::move(other), axis, range);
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
