#include "solid.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iomanip>
#include <sstream>

namespace random_shapes
{
  namespace
  {
    /// The parameters at which a line enters and leaves.
    using Chord = std::array<double, 2>;

    double
    dot(const Point &a, const Point &b)
    {
      return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    /// a + factor b
    Point
    shifted(const Point &a, const double factor, const Point &b)
    {
      return {a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]};
    }

    Chord
    common(const Chord &a, const Chord &b)
    {
      return {std::max(a[0], b[0]), std::min(a[1], b[1])};
    }

    /// Where start + s rate lies between two numbers.
    Chord
    between(const double start, const double rate, const double low, const double high)
    {
      const double from = (low - start) / rate;
      const double to   = (high - start) / rate;
      return {std::min(from, to), std::max(from, to)};
    }

    /// Where |start + s rate| < radius.
    Chord
    within(const Point &start, const Point &rate, const double radius)
    {
      const double middle  = -dot(start, rate) / dot(rate, rate);
      const Point  nearest = shifted(start, middle, rate);
      const double half =
        std::sqrt(std::max(radius * radius - dot(nearest, nearest), 0.) / dot(rate, rate));
      return {middle - half, middle + half};
    }

    Chord
    chord(const Solid &solid, const int dim, const Point &start, const Point &rate)
    {
      const Point offset = shifted(start, -1, solid.a);
      if (solid.kind == Solid::Kind::ball)
        return within(offset, rate, solid.radius);
      if (solid.kind == Solid::Kind::box)
        {
          Chord result = {-HUGE_VAL, HUGE_VAL};
          for (int d = 0; d < dim; ++d)
            result = common(result, between(start[d], rate[d], solid.a[d], solid.b[d]));
          return result;
        }
      const Point axis   = shifted(solid.b, -1, solid.a);
      const auto  across = [&](const Point &v) {
        return shifted(v, -dot(v, axis) / dot(axis, axis), axis);
      };
      return common(between(dot(offset, axis), dot(rate, axis), 0, dot(axis, axis)),
                    within(across(offset), across(rate), solid.radius));
    }

    double
    length_within(const Shape &shape, const Point &start, const Point &rate)
    {
      const Chord box = chord({Solid::Kind::box, {}, {1, 1, 1}}, shape.dim, start, rate);
      if (box[0] >= box[1])
        return 0;
      std::vector<Chord>  chords;
      std::vector<double> ends;
      for (const Solid &solid : shape.solids)
        {
          chords.push_back(common(box, chord(solid, shape.dim, start, rate)));
          ends.insert(ends.end(), chords.back().begin(), chords.back().end());
        }
      std::sort(ends.begin(), ends.end());
      double length = 0;
      for (std::size_t i = 1; i < ends.size(); ++i)
        {
          const double s         = (ends[i - 1] + ends[i]) / 2;
          bool         is_inside = false;
          for (std::size_t k = 0; k < chords.size(); ++k)
            if (chords[k][0] < s && s < chords[k][1])
              is_inside = !shape.solids[k].is_taken;
          length += is_inside ? ends[i] - ends[i - 1] : 0;
        }
      return length;
    }

    using Function = std::function<double(double)>;

    /// Adaptive Simpson quadrature, given the values at the ends and the middle. At a kink two
    /// estimates may agree by chance, so the last change must have been small too.
    double
    simpson(const Function &f,
            const double    from,
            const double    to,
            const Point    &values,
            const double    tolerance,
            const double    last_change = HUGE_VAL)
    {
      const double width   = to - from;
      const Point  left    = {values[0], f(from + width / 4), values[1]};
      const Point  right   = {values[1], f(to - width / 4), values[2]};
      const Point  weights = {width / 6, 4 * width / 6, width / 6};
      const double halves  = (dot(left, weights) + dot(right, weights)) / 2;
      const double change  = halves - dot(values, weights);
      if ((std::abs(change) < tolerance && std::abs(last_change) < 50 * tolerance) || width < 1e-12)
        return halves + change / 15;
      return simpson(f, from, from + width / 2, left, tolerance, change) +
             simpson(f, from + width / 2, to, right, tolerance, change);
    }

    /// Over [-1, 1], which holds the shadow of the box.
    double
    integral(const Function &f, const int panels, const double tolerance)
    {
      double sum = 0;
      for (int i = 0; i < panels; ++i)
        {
          const double from = 2. * i / panels - 1;
          const double to   = from + 2. / panels;
          sum += simpson(f, from, to, {f(from), f((from + to) / 2), f(to)}, tolerance);
        }
      return sum;
    }
  } // namespace

  std::string
  Shape::level_set() const
  {
    std::string text;
    for (const Solid &solid : solids)
      {
        std::vector<double> numbers(solid.a.begin(), solid.a.begin() + dim);
        if (solid.kind != Solid::Kind::ball)
          numbers.insert(numbers.end(), solid.b.begin(), solid.b.begin() + dim);
        if (solid.kind != Solid::Kind::box)
          numbers.push_back(solid.radius);
        std::ostringstream call;
        call << std::setprecision(17);
        if (!text.empty())
          call << (solid.is_taken ? "max(" : "min(") << text << (solid.is_taken ? ", -" : ", ");
        call << std::array{"ball(", "box(", "cylinder("}[std::size_t(solid.kind)];
        for (std::size_t i = 0; i < numbers.size(); ++i)
          call << (i > 0 ? ", " : "") << numbers[i];
        call << (text.empty() ? ")" : "))");
        text = call.str();
      }
    return text;
  }

  double
  Shape::volume(const double tolerance) const
  {
    // No face is parallel to the chords, so their length has no jumps.
    const double turn  = 0.6180339887;
    const double tilt  = dim == 3 ? 0.5772156649 : 0;
    const Point  rate  = {std::cos(turn) * std::cos(tilt), std::sin(turn) * std::cos(tilt),
                          std::sin(tilt)};
    const Point  side  = {-std::sin(turn), std::cos(turn), 0};
    const Point  up    = {-std::cos(turn) * std::sin(tilt), -std::sin(turn) * std::sin(tilt),
                          std::cos(tilt)};
    const auto   slice = [&](const double height) {
      const Point middle = shifted({0.5, 0.5, dim == 3 ? 0.5 : 0}, height, up);
      return integral(
        [&](const double s) { return length_within(*this, shifted(middle, s, side), rate); },
        dim == 2 ? 4000 : 30, tolerance / 1000);
    };
    return dim == 2 ? slice(0) : integral(slice, 30, tolerance / 300);
  }
} // namespace random_shapes
