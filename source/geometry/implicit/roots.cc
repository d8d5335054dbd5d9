#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/geometry/implicit/implicit_surface.h>

#include <cassert>
#include <queue>

// Finds the roots and the signs of an ImplicitSurface. Interval bounds exclude boxes, and bisection
// refines the others.

namespace xhdg::internal
{
  namespace
  {
    /// The accuracy of a root, which is two units in the last place of a unit coordinate.
    constexpr double root_accuracy = 4e-16;

    /// This factor ranks an axis along which nothing changes below all others.
    constexpr double last_resort = 1e-30;

    /// Searches end at boxes of this size, in unit coordinates.
    constexpr double least_box = 1e-10;

    /// After `steps_before_peaks` steps, a search for a sign also looks for maxima along lines,
    /// with at most `peak_steps` steps each. Its boxes are small by then, so the derivative is
    /// nearly linear.
    constexpr int steps_before_peaks = 16;
    constexpr int peak_steps         = 6;

    /// Finds a root by Newton's method, safeguarded by bisection. The surface has the given values
    /// at the ends of the bracket.
    double
    bracketed_root(const ImplicitSurface &surface,
                   Vec                    x,
                   const int              axis,
                   Interval               bracket,
                   const double           at_lower,
                   const double           at_upper)
    {
      x[axis] = bracket.lower + bracket.width() * at_lower / (at_lower - at_upper);
      for (int iteration = 0; iteration < 100; ++iteration)
        {
          if (!(x[axis] >= bracket.lower && x[axis] <= bracket.upper))
            x[axis] = bracket.lower + bracket.width() / 2;
          const Sample sample = surface.at(x);
          if (sample.value == 0)
            break;
          ((sample.value < 0) == (at_lower < 0) ? bracket.lower : bracket.upper) = x[axis];
          if (bracket.width() < root_accuracy)
            break;
          x[axis] -= sample.value / sample.gradient[axis];
          // Once the value is within the noise, one more step reaches round-off.
          if (sample.sign() == 0)
            break;
          if (iteration % 8 == 7)
            x[axis] = bracket.lower + bracket.width() / 2;
        }
      return std::clamp(x[axis], bracket.lower, bracket.upper);
    }

    struct Range
    {
      Interval value;
      double   noise;

      Signs
      signs() const
      {
        const bool negative = !(value.lower >= -noise);
        const bool positive = !(value.upper <= noise);
        if (negative)
          return positive ? Signs::both : Signs::negative;
        return positive ? Signs::positive : Signs::none;
      }
    };

    /// Intersects the surface's own bounds with the mean value form, f(center) +- sum_d max
    /// |df/dx_d| size_d / 2.
    Interval
    mean_value_range(const Bounds &bounds, const Box &box, const double at_center)
    {
      double radius = 0;
      for (int d = 0; d < 3; ++d)
        if (box.spans(d))
          radius += bounds.gradient[d].magnitude() * box.size(d) / 2;
      return {std::max(bounds.value.lower, at_center - radius),
              std::min(bounds.value.upper, at_center + radius)};
    }

    /// Tightens the bounds further. Along an axis on which the surface is monotone, its extrema lie
    /// at the ends of the box.
    Range
    tight_range(const ImplicitSurface &surface, const Box &box, const Bounds &bounds)
    {
      const Sample center = surface.at(box.center());
      Range        range{mean_value_range(bounds, box, center.value), center.noise};
      if (range.signs() != Signs::both)
        return range;
      Box least = box;
      Box most  = box;
      for (int d = 0; d < 3; ++d)
        if (bounds.gradient[d].lower >= 0 || bounds.gradient[d].upper <= 0)
          {
            const int rising = bounds.gradient[d].lower >= 0 ? 1 : 0;
            least            = least.face(2 * d + 1 - rising);
            most             = most.face(2 * d + rising);
          }
      if (least.dimension() == box.dimension())
        return range;
      const auto range_on = [&](const Box &side) {
        const double value = surface.at(side.center()).value;
        return side.dimension() == 0 ? Interval{value, value} :
                                       mean_value_range(surface.bounds(side), side, value);
      };
      range.value = {range_on(least).lower, range_on(most).upper};
      return range;
    }

    /// Returns the longest axis on which the surface depends.
    int
    search_axis(const Box &box, const Bounds &bounds)
    {
      Vec lengths = box.sizes();
      for (int d = 0; d < 3; ++d)
        if (bounds.gradient[d].magnitude() == 0)
          lengths[d] *= last_resort;
      return longest_axis(lengths);
    }

    /// Returns whether `sign` times the surface exceeds the noise at a maximum on a line through
    /// the centre of a box. The maximum is the zero of the derivative, which is found by regula
    /// falsi.
    bool
    peaks_with_sign(const ImplicitSurface &surface, const Box &box, const int axis, const int sign)
    {
      Vec        x        = box.center();
      const auto at_place = [&](const double place) {
        x[axis] = place;
        return surface.at(x);
      };
      std::array<double, 2> ends   = {box.lower[axis], box.upper[axis]};
      std::array<double, 2> slopes = {sign * at_place(ends[0]).gradient[axis],
                                      sign * at_place(ends[1]).gradient[axis]};
      for (int step = 0; step < peak_steps && slopes[0] > 0 && slopes[1] < 0; ++step)
        {
          const Sample sample =
            at_place(ends[0] + (ends[1] - ends[0]) * slopes[0] / (slopes[0] - slopes[1]));
          if (sample.sign() == sign)
            return true;
          const double slope        = sign * sample.gradient[axis];
          ends[slope > 0 ? 0 : 1]   = x[axis];
          slopes[slope > 0 ? 0 : 1] = slope;
        }
      return false;
    }

    /// Returns whether `sign` times the surface exceeds the noise anywhere, by branch and bound.
    /// The boxes with the highest bounds are searched first.
    bool
    takes_sign(const ImplicitSurface &surface, const Box &box, const int sign)
    {
      struct Candidate
      {
        double hope;
        Box    box;
        int    axis;

        bool
        operator<(const Candidate &other) const
        {
          return hope < other.hope;
        }
      };
      std::priority_queue<Candidate> queue;
      const auto                     examine = [&](const Box &part) {
        const Bounds bounds    = surface.bounds(part);
        Vec          likeliest = part.center();
        for (int d = 0; d < 3; ++d)
          if (bounds.gradient[d].distance_from_zero() > 0)
            likeliest[d] = sign * bounds.gradient[d].lower > 0 ? part.upper[d] : part.lower[d];
        if (surface.at(likeliest).sign() == sign)
          return true;
        const Range  range = tight_range(surface, part, bounds);
        const double hope  = sign > 0 ? range.value.upper : -range.value.lower;
        if (!(hope <= range.noise) && norm(part.sizes()) > least_box)
          queue.push({std::isnan(hope) ? HUGE_VAL : hope, part, search_axis(part, bounds)});
        return false;
      };
      if (examine(box))
        return true;
      // Only a surface that touches the box along a slanted line outlasts this many steps.
      for (int step = 0; step < 600 && !queue.empty(); ++step)
        {
          // Halving alone would seldom hit a narrow ridge.
          if (step >= steps_before_peaks &&
              peaks_with_sign(surface, queue.top().box, queue.top().axis, sign))
            return true;
          const std::array<Box, 2> halves = bisect(queue.top().box, queue.top().axis);
          queue.pop();
          if (examine(halves[0]) || examine(halves[1]))
            return true;
        }
      return false;
    }
  } // namespace

  double
  ImplicitSurface::height(const Vec &x, const int axis, const Interval &range) const
  {
    Vec end               = x;
    end[axis]             = range.lower;
    const double at_lower = at(end).value;
    end[axis]             = range.upper;
    const double at_upper = at(end).value;
    if ((at_lower < 0) == (at_upper < 0))
      return std::abs(at_lower) <= std::abs(at_upper) ? range.lower : range.upper;
    return bracketed_root(*this, x, axis, range, at_lower, at_upper);
  }

  bool
  find_roots(const ImplicitSurface &surface,
             const Box             &line,
             const int              axis,
             std::vector<double>   &roots)
  {
    assert(axis >= 0 && axis < 3);
    // `last` is the latest sample whose sign was certain.
    double           last_position = line.lower[axis];
    Sample           last          = surface.at(line.lower);
    std::vector<Box> stack         = {line};
    for (int step = 0; !stack.empty(); ++step)
      {
        if (step > 5000)
          return false;
        const Box part = stack.back();
        stack.pop_back();
        const Bounds bounds = surface.bounds(part);
        if (bounds.gradient[axis].distance_from_zero() == 0 && part.size(axis) > least_box &&
            tight_range(surface, part, bounds).signs() == Signs::both)
          {
            const std::array<Box, 2> halves = bisect(part, axis);
            stack.insert(stack.end(), {halves[1], halves[0]});
            continue;
          }
        const Sample next = surface.at(part.upper);
        if (next.sign() == 0)
          continue;
        if (const Interval bracket = {last_position, part.upper[axis]}; next.sign() == -last.sign())
          roots.push_back(surface.is_quadric ? surface.height(part.upper, axis, bracket) :
                                               bracketed_root(surface, part.upper, axis, bracket,
                                                              last.value, next.value));
        last          = next;
        last_position = part.upper[axis];
      }
    return true;
  }

  std::vector<double>
  find_touches(const SurfacePointer &surface, const Box &line, const int axis)
  {
    const Bounds bounds = surface->bounds(line);
    if (bounds.gradient[axis].distance_from_zero() > 0)
      return {};
    const Range range = tight_range(*surface, line, bounds);
    if (range.value.distance_from_zero() > 4 * range.noise ||
        range.value.magnitude() <= 4 * range.noise)
      return {};
    std::vector<double> turns;
    find_roots(*slope_along(surface, axis, line), line, axis, turns);
    const auto is_clear = [&](const double turn) {
      return !surface->at(line.flattened(axis, turn).lower).is_near_zero();
    };
    erase_where(turns, is_clear);
    return turns;
  }

  SurfacePointer
  contact(const SurfacePointer &surface, const Box &box)
  {
    if (const Range range = tight_range(*surface, box, surface->bounds(box));
        range.value.distance_from_zero() > 4 * range.noise)
      return nullptr;
    // A curve of contact crosses an edge of the rectangle. It is followed across the edge along
    // which the surface bends most.
    int    best     = -1;
    double sharpest = 0;
    for (int axis = 0; axis < 3; ++axis)
      for (int end = 0; end < std::min(box.dimension(), 2) && box.spans(axis); ++end)
        {
          Box edge = box;
          for (int d = 0; d < 3; ++d)
            if (d != axis)
              edge = edge.face(2 * d + end);
          for (const double place : find_touches(surface, edge, axis))
            {
              const Sample slope =
                slope_along(surface, axis, edge)->at(edge.flattened(axis, place).lower);
              if (const double bend =
                    std::abs(slope.gradient[axis]) * box.size(axis) * box.size(axis);
                  bend > sharpest)
                {
                  sharpest = bend;
                  best     = axis;
                }
            }
        }
    return best < 0 ? nullptr : slope_along(surface, best, box);
  }

  Signs
  bounded_signs(const ImplicitSurface &surface, const Box &box)
  {
    return tight_range(surface, box, surface.bounds(box)).signs();
  }

  Signs
  searched_signs(const ImplicitSurface &surface, const Box &box)
  {
    const Signs bounded = bounded_signs(surface, box);
    if (bounded != Signs::both)
      return bounded;
    return Range{{takes_sign(surface, box, -1) ? -1. : 0., takes_sign(surface, box, 1) ? 1. : 0.},
                 0}
      .signs();
  }
} // namespace xhdg::internal
