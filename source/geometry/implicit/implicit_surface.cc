#include <xhdg/internal/geometry/implicit/implicit_surface.h>

#include <boost/container/static_vector.hpp>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference quotient, as a share of a box.
    constexpr double difference_step = 1e-4;

    /// Newton's method without a bracket gets this many steps, before a safer method takes
    /// over.
    constexpr int tracking_steps = 7;

    /// A range is not worth extending by a smaller share.
    constexpr double least_extension = 1e-3;

    /// A crossing that leaves its range by less than this share may lie on its end.
    constexpr double range_margin = 1e-4;

    class PrimitiveSurface : public ImplicitSurface
    {
    public:
      PrimitiveSurface(const Primitive &primitive, const Box &frame, const Vec &tolerance)
        : primitive(primitive)
        , frame(frame)
        , tolerance(tolerance)
      {
      }

      Sample
      at(const Vec &x) const override
      {
        Sample sample = primitive.at(frame.at(x));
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
        Bounds result = primitive.bounds({frame.at(box.lower), frame.at(box.upper)});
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
      const Primitive &primitive;
      Box              frame;
      Vec              tolerance;
    };

    class Restriction : public ImplicitSurface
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

    class Slope : public ImplicitSurface
    {
    public:
      Slope(SurfacePointer surface, const int axis, const Box &box)
        : surface(std::move(surface))
        , axis(axis)
        , steps(difference_step * box.sizes())
      {
      }

      Sample
      at(const Vec &x) const override
      {
        const Sample middle = surface->at(x);
        Sample       sample{middle.gradient[axis]};
        // This gradient only guides the choice of directions and Newton's steps, so differences are
        // accurate enough.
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
      /// A contact is located to this distance in unit coordinates. The gap at that distance is its
      /// square.
      static constexpr double place_tolerance = 1e-9;

      SurfacePointer surface;
      int            axis;
      Vec            steps;
    };

    class Crossing : public ImplicitSurface
    {
    public:
      Crossing(SurfacePointer function, SurfacePointer other, const Box &box, const int axis)
        : graph(std::move(function))
        , other(std::move(other))
        , axis(axis)
        , ends{box.lower[axis], box.upper[axis]}
        , range(ends)
      {
        // Continuing the graph along its tangents makes a kink. For a quadric, the range is
        // extended so that the kink lies outside the box.
        for (double share = 0.3; share > least_extension && graph->is_quadric; share /= 4)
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
        point[axis]    = graph->height(x, axis, range);
        const Sample a = graph->at(point);
        Sample       b = other->at(point);
        // Where the graph has left the range, both are continued along their tangents.
        const double ratio = a.gradient[axis] == 0 ? 0 : b.gradient[axis] / a.gradient[axis];
        b.value -= ratio * a.value;
        b.gradient -= ratio * a.gradient;
        b.gradient[axis] = 0;
        b.noise += std::abs(ratio) * a.noise;
        return b;
      }

      double
      height(const Vec &x, const int across, const Interval &limits) const override
      {
        return meeting(x, across, limits)[across];
      }

      void
      heights(const Row      &feet,
              const int       across,
              const Interval &limits,
              RowValues      &result) const override
      {
        Vec point{};
        for (int i = 0; i < feet.size; ++i)
          {
            point[feet.along] = feet.places[i];
            if (i == 0 || !track(point, across, limits))
              point = meeting(feet[i], across, limits);
            result[i] = point[across];
          }
      }

      // The bounds come from samples. Both surfaces are resolved on the box, and samples show what
      // intervals cannot: that two nearly parallel surfaces keep their distance.
      Bounds
      bounds(const Box &box) const override
      {
        const Box base = box.flattened(axis, range.lower);
        for (const auto &[known_box, known] : recent)
          if (known_box.lower == base.lower && known_box.upper == base.upper)
            return known;
        if (recent.size() == recent.capacity())
          recent.erase(recent.begin());
        return recent
          .emplace_back(base, sampled_bounds([this](const Vec &x) { return at(x); }, base))
          .second;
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
      /// Returns the point of the graph above the zero of this function on a line.
      Vec
      meeting(const Vec &x, const int across, const Interval &limits) const
      {
        Vec point     = x;
        point[across] = limits.lower + limits.width() / 2;
        point[axis]   = graph->height(point, axis, range);
        if (track(point, across, limits))
          return point;
        point[across] = ImplicitSurface::height(x, across, limits);
        point[axis]   = graph->height(point, axis, range);
        return point;
      }

      /// Moves a point onto both surfaces at once by Newton's method, and returns whether it is
      /// then within both ranges.
      bool
      track(Vec &point, const int across, const Interval &limits) const
      {
        for (int step = 0; step < tracking_steps; ++step)
          {
            const Sample a = graph->at(point);
            const Sample b = other->at(point);
            const double inverse =
              1 / (a.gradient[across] * b.gradient[axis] - a.gradient[axis] * b.gradient[across]);
            point[across] -= inverse * (a.value * b.gradient[axis] - b.value * a.gradient[axis]);
            point[axis] -= inverse * (b.value * a.gradient[across] - a.value * b.gradient[across]);
            if (a.sign() == 0 && b.sign() == 0)
              return point[across] >= limits.lower && point[across] <= limits.upper &&
                     point[axis] >= range.lower && point[axis] <= range.upper;
            // A function that is not a quadric may be undefined beyond its range.
            if (!graph->is_quadric || !other->is_quadric)
              {
                point[across] = std::min(std::max(limits.lower, point[across]), limits.upper);
                point[axis]   = std::min(std::max(range.lower, point[axis]), range.upper);
              }
          }
        return false;
      }

      SurfacePointer graph;
      SurfacePointer other;
      int            axis;
      /// The ends of the box along the axis, and the range on which the graph is followed.
      Interval ends;
      Interval range;
      /// A cache, since the reduction asks for the same boxes repeatedly. Only the reduction asks
      /// for bounds, so no two threads use the cache at once.
      mutable boost::container::static_vector<std::pair<Box, Bounds>, 4> recent;
    };
  } // namespace

  void
  ImplicitSurface::heights(const Row      &feet,
                           const int       axis,
                           const Interval &range,
                           RowValues      &result) const
  {
    // Newton's method starts from the tangent at the last point, and so needs no bracket.
    double slope = 0;
    for (int i = 0; i < feet.size; ++i)
      {
        Vec x   = feet[i];
        x[axis] = i == 0 ? NAN : result[i - 1] + slope * (feet.places[i] - feet.places[i - 1]);
        const auto is_in_range = [&] { return x[axis] > range.lower && x[axis] < range.upper; };
        bool       is_found    = false;
        for (int step = 0; step < tracking_steps && !is_found && is_in_range(); ++step)
          {
            const Sample sample = at(x);
            x[axis] -= sample.value / sample.gradient[axis];
            slope    = -sample.gradient[feet.along] / sample.gradient[axis];
            is_found = sample.sign() == 0;
          }
        result[i] = is_found && is_in_range() ? x[axis] : height(feet[i], axis, range);
      }
  }

  void
  ImplicitSurface::gradients(const Row                &feet,
                             const int                 axis,
                             const RowValues          &elevations,
                             std::array<RowValues, 3> &result) const
  {
    for (int i = 0; i < feet.size; ++i)
      {
        Vec x              = feet[i];
        x[axis]            = elevations[i];
        const Vec gradient = at(x).gradient;
        for (int d = 0; d < 3; ++d)
          result[d][i] = gradient[d];
      }
  }

  SurfacePointer
  primitive_surface(const Primitive &primitive, const Box &frame, const Vec &tolerance)
  {
    if (const std::optional<Quadric> &quadric = primitive.as_quadric())
      return quadric_surface(*quadric, frame, tolerance);
    return std::make_shared<PrimitiveSurface>(primitive, frame, tolerance);
  }

  SurfacePointer
  restriction(SurfacePointer surface, const int axis, const double coordinate)
  {
    if (SurfacePointer own = surface->restricted(axis, coordinate))
      return own;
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
