// Implements Program::roughness(). A Gauss rule of n points misses the mean of f on [-1, 1] by
// about (pi / 2) 4^-n times the Taylor coefficient of order 2n. Bounds of all Taylor coefficients
// are propagated through the tree, as interval arithmetic does for values. They detect a peak
// however narrow it is, which no samples would.

#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/expression/table.h>

#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    constexpr int max_order = 20;

    /// Bounds of a function's Taylor coefficients along one parameter, and of a remainder that has
    /// no series.
    struct Series
    {
      std::array<double, max_order + 1> terms{};
      double                            rest = 0;

      bool
      varies() const
      {
        return rest > 0 || terms[1] > 0 || terms[2] > 0;
      }
    };

    /// An infinite bound is never reached, so zero times it is zero.
    double
    times(const double a, const double b)
    {
      return a == 0 || b == 0 ? 0 : a * b;
    }

    /// Data on a mesh of their own are sampled as they are, since no rule can follow their kinks.
    Series
    series_of(const Lookup   &lookup,
              const Series   &argument,
              const Interval &from,
              const Interval &to)
    {
      Series            f;
      const auto *const table = dynamic_cast<const Table *>(&lookup);
      if (const std::optional<double> slope = table != nullptr ? table->slope_on(from) : 0.)
        {
          for (std::size_t k = 0; k < f.terms.size(); ++k)
            f.terms[k] = times(std::abs(*slope), argument.terms[k]);
          f.rest = times(std::abs(*slope), argument.rest);
        }
      else if (argument.varies())
        f.rest = to.width();
      f.terms[0] = to.magnitude();
      return f;
    }

    struct Calculus
    {
      double
      error(const Series &f) const
      {
        return f.rest + gauss_factor * f.terms[order];
      }

      /// Returns the series of f = op(a, b, c), given bounds of the values of all four.
      Series
      apply(const Op                             op,
            const std::array<const Series *, 3> &of,
            const std::array<Interval, 3>       &ranges,
            const Interval                      &range,
            const bool                           uses_normal) const
      {
        Series f;
        if (of[0]->varies() || of[1]->varies() || of[2]->varies())
          f = op == Op::abs || op == Op::floor || op > Op::atan2 ?
                choice(op, of, ranges, range, jumps_are_cut && !uses_normal) :
                smooth(op, *of[0], *of[1], ranges[0], ranges[1], range);
        // The quadrature error cannot exceed the width of the function's range.
        const double width =
          range.lower == range.upper ? 0 : (std::isnan(range.width()) ? HUGE_VAL : range.width());
        if (!(error(f) <= width) || std::isinf(error(f)))
          f = {{}, width};
        f.terms[0] = range.magnitude();
        return f;
      }

      Series
      sum(Series a, const Series &b) const
      {
        for (int k = 1; k <= order; ++k)
          a.terms[k] += b.terms[k];
        a.rest += b.rest;
        return a;
      }

      Series
      product(const Series &a, const Series &b) const
      {
        Series f{{}, times(a.terms[0], b.rest) + times(a.rest, b.terms[0])};
        for (int j = 0; j <= order; ++j)
          for (int k = j; k <= order && a.terms[j] != 0; ++k)
            f.terms[k] += times(a.terms[j], b.terms[k - j]);
        return f;
      }

      /// Returns the series of g(a), where no derivative of g exceeds `size`.
      Series
      entire(const Series &a, const double size) const
      {
        Series f{{size}, times(size, a.rest)};
        for (int k = 1; k <= order; ++k)
          for (int j = 1; j <= k; ++j)
            f.terms[k] += times(a.terms[j], f.terms[k - j]) * j / k;
        return f;
      }

      /// Returns the series of g(a), where g has at most this slope and its nearest singularity is
      /// `reach` away.
      Series
      analytic(const Series &a, const double slope, const double reach) const
      {
        if (!(reach > 0))
          return {{}, a.varies() ? HUGE_VAL : 0};
        Series f{{}, times(slope, a.rest)};
        for (int k = 1; k <= order; ++k)
          {
            for (int j = 1; j < k; ++j)
              f.terms[k] += times(a.terms[j], f.terms[k - j]);
            f.terms[k] = f.terms[k] / reach + times(slope, a.terms[k]);
          }
        return f;
      }

      Series
      power(const Series   &a,
            const Series   &b,
            const Interval &base,
            const Interval &exponent,
            const Interval &range) const
      {
        const double near = base.distance_from_zero();
        const double n    = exponent.lower;
        if (exponent.width() > 0)
          {
            Series logarithm   = analytic(a, 1 / near, near);
            logarithm.terms[0] = std::max(-std::log(near), std::log(base.magnitude()));
            return entire(product(logarithm, b), range.magnitude());
          }
        if (n < 1 || n > max_order || n != std::floor(n))
          return analytic(a, std::abs(n) * std::pow(n < 1 ? near : base.magnitude(), n - 1),
                          near / std::max(std::abs(n) / 3, 1.));
        Series f = a;
        for (int k = 1; k < int(n); ++k)
          f = product(f, a);
        return f;
      }

      Series
      smooth(const Op        op,
             const Series   &a,
             const Series   &b,
             const Interval &x,
             const Interval &y,
             const Interval &range) const
      {
        const double near = x.distance_from_zero();
        const double far  = x.magnitude();
        // clang-format off
        switch (op)
          {
            case Op::add:
            case Op::subtract: return sum(a, b);
            case Op::multiply: return product(a, b);
            case Op::square:   return product(a, a);
            case Op::divide:   return product(a, reciprocal(b, y.distance_from_zero()));
            case Op::power:    return power(a, b, x, y, range);
            case Op::exp:      return entire(a, range.magnitude());
            case Op::sin:
            case Op::cos:      return entire(a, 1);
            case Op::sinh:
            case Op::cosh:     return entire(a, std::cosh(far));
            case Op::sqrt:     return analytic(a, 0.5 / std::sqrt(near), near);
            case Op::log:      return analytic(a, 1 / near, near);
            case Op::tan:      return analytic(a, 1 + std::pow(range.magnitude(), 2),
                                               std::atan2(1, range.magnitude()));
            case Op::tanh:     return analytic(a, std::pow(std::cosh(near), -2), pi / 2);
            case Op::erf:
            case Op::erfc:     return analytic(a, 2 * std::exp(-near * near), 2 / (1 + far));
            case Op::asin:
            case Op::acos:     return analytic(a, 1 / std::sqrt(1 - far * far), 1 - far);
            case Op::atanh:    return analytic(a, 1 / (1 - far * far), 1 - far);
            case Op::acosh:    return analytic(a, 1 / std::sqrt(near * near - 1), near - 1);
            case Op::atan:     return analytic(a, 1 / (1 + near * near), std::hypot(1, near));
            case Op::asinh:    return analytic(a, 1 / std::hypot(1, near), std::hypot(1, near));
            case Op::atan2:    return angle(sum(a, b), std::hypot(near, y.distance_from_zero()), range);
            default:           return a;
          }
        // clang-format on
      }

      Series
      reciprocal(const Series &a, const double near) const
      {
        Series f   = analytic(a, 1 / (near * near), near);
        f.terms[0] = 1 / near;
        return f;
      }

      Series
      angle(const Series &position, const double radius, const Interval &range) const
      {
        return analytic(position, 1 / radius, range.width() < 2 * pi || jumps_are_cut ? radius : 0);
      }

      Series
      choice(const Op                             op,
             const std::array<const Series *, 3> &of,
             const std::array<Interval, 3>       &ranges,
             const Interval                      &range,
             const bool                           is_cut) const
      {
        const Series unknown{{}, HUGE_VAL};
        if (op == Op::floor || op == Op::less || op == Op::equal)
          return is_cut || range.width() == 0 ? Series() : unknown;
        if (op == Op::abs)
          return is_cut || ranges[0].lower * ranges[0].upper >= 0 ? *of[0] : unknown;

        const int      first       = op == Op::select ? 1 : 0;
        const Interval takes_first = op == Op::select ?
                                       ranges[0] :
                                       internal::apply(Op::less, ranges[op == Op::min ? 0 : 1],
                                                       ranges[op == Op::min ? 1 : 0], {});
        if (takes_first.distance_from_zero() > 0)
          return *of[first];
        if (takes_first.magnitude() == 0)
          return *of[first + 1];
        return (op == Op::select ? !of[0]->varies() : is_cut) ? sum(*of[first], *of[first + 1]) :
                                                                unknown;
      }

      /// The order of the Taylor coefficient that a Gauss rule misses first, which is twice its
      /// number of points.
      int    order;
      bool   jumps_are_cut;
      double gauss_factor = std::ldexp(pi / 2, -order);
    };
  } // namespace

  Roughness
  Program::roughness(const Neighborhood &region, const int n_points, const bool jumps_are_cut) const
  {
    std::vector<Interval> ranges;
    ranges.reserve(code.size());
    for (const Instruction &step : code)
      if (arity(step.op) == 0)
        ranges.push_back(step.op == Op::constant ? Interval{step.number, step.number} :
                                                   region.ranges[int(step.number)]);
      else
        ranges.push_back(step.result(ranges.data()));

    assert(2 * n_points <= max_order);
    const Calculus      calculus{2 * n_points, jumps_are_cut};
    Roughness           result{ranges[outputs[0]]};
    std::vector<Series> series(code.size());
    for (int parameter = 0; parameter < 3; ++parameter)
      {
        const auto &terms = region.terms[parameter];
        if (terms == std::decay_t<decltype(terms)>{})
          continue;
        for (std::size_t s = 0; s < code.size(); ++s)
          {
            const Instruction &step = code[s];
            if (arity(step.op) == 0)
              {
                const std::array<double, 2> own =
                  step.op == Op::variable ? terms[int(step.number)] : std::array<double, 2>{};
                series[s] = {{ranges[s].magnitude(), own[0], own[1]}};
                continue;
              }
            if (step.lookup)
              {
                series[s] = series_of(*step.lookup, series[step.arguments[0]],
                                      ranges[step.arguments[0]], ranges[s]);
                continue;
              }
            const auto argument = [&](const int i) {
              return step.arguments[std::min(i, arity(step.op) - 1)];
            };
            series[s] = calculus.apply(
              step.op, {&series[argument(0)], &series[argument(1)], &series[argument(2)]},
              {ranges[argument(0)], ranges[argument(1)], ranges[argument(2)]}, ranges[s],
              step.uses_normal);
          }
        result.errors[parameter] = calculus.error(series[outputs[0]]);
      }
    return result;
  }
} // namespace xhdg::internal
