#include <xhdg/base/error.h>
#include <xhdg/internal/base/lattice.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/geometry/shapes/periodic_images.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    constexpr int n_times = 256;

    /// A shape counts as bounded if it has ended this many periods away.
    constexpr int far_away   = 1 << 14;
    constexpr int max_images = 1000;

    /// Adds the periodic images along one axis.
    struct ImageMaker
    {
      Expression
      operator()(const Expression &e) const
      {
        if (!depends_on(e, time_variable) || !depends_on(e, bit_of(axis)))
          return e;
        const Program program({e});
        if (matches(program))
          return e;
        if (const int outside = has_fixed_part(e) ? 0 : sign_far_away(program); outside != 0)
          return joined(e, program, outside);

        if (e.op() == Op::negate)
          return -(*this)(e.argument(0));
        if (e.op() == Op::select)
          return Expression::make(Op::select, e.argument(0), (*this)(e.argument(1)),
                                  (*this)(e.argument(2)));
        if (e.op() == Op::min || e.op() == Op::max || e.op() == Op::multiply)
          return Expression::make(e.op(), (*this)(e.argument(0)), (*this)(e.argument(1)));
        return e;
      }

      /// Returns whether a union or an intersection contains a shape that is at rest and varies
      /// along the axis.
      bool
      has_fixed_part(const Expression &e) const
      {
        if (!depends_on(e, time_variable))
          return depends_on(e, bit_of(axis));
        if (e.op() == Op::min || e.op() == Op::max)
          return has_fixed_part(e.argument(0)) || has_fixed_part(e.argument(1));
        return e.op() == Op::negate && has_fixed_part(e.argument(0));
      }

      static int
      sign_on(const Program &program, const Box &region, const double time)
      {
        return program.bounds_on(region, {time, time}).sign();
      }

      /// Returns the periodic copies of the box from `first` to `last`, with a margin for the
      /// motion between two sample times.
      Box
      periods(const int first, const int last) const
      {
        Box region = box;
        region.lower[axis] += (first - 0.25) * box.size(axis);
        region.upper[axis] += (last + 0.25) * box.size(axis);
        return region;
      }

      /// Returns whether a formula has the same signs on the two periodic sides at all times.
      bool
      matches(const Program &program) const
      {
        const std::array<Box, 2>           sides = {box.face(2 * axis), box.face(2 * axis + 1)};
        std::array<std::vector<double>, 2> values;
        for (const double time : times)
          {
            if (sign_on(program, sides[0], time) * sign_on(program, sides[1], time) > 0)
              continue;
            for (const int s : {0, 1})
              values[s] = program.values_at(Points(box.dimension(), Box::unit(box.dimension()),
                                                   lattice_in(sides[s], box.spans(2) ? 32 : 256)),
                                            time);
            for (std::size_t i = 0; i < values[0].size(); ++i)
              if (values[0][i] * values[1][i] < 0)
                return false;
          }
        return true;
      }

      /// Returns the sign that a formula has far away on both sides at all times, or 0 if there is
      /// no such sign.
      int
      sign_far_away(const Program &program) const
      {
        const int  sign  = sign_on(program, periods(far_away, far_away), 0);
        const auto holds = [&](const double time) {
          return sign_on(program, periods(far_away, far_away), time) == sign &&
                 sign_on(program, periods(-far_away, -far_away), time) == sign;
        };
        return std::all_of(times.begin(), times.end(), holds) ? sign : 0;
      }

      /// Extends `found` by the numbers of the periods that the shape may reach into.
      void
      find_periods(const Program &program,
                   const int      outside,
                   const double   time,
                   const int      first,
                   const int      last,
                   Interval      &found) const
      {
        if ((first >= found.lower && last <= found.upper) ||
            sign_on(program, periods(first, last), time) == outside)
          return;
        if (first == last)
          return found.include(first);
        const int middle = first + (last - first) / 2;
        find_periods(program, outside, time, first, middle, found);
        find_periods(program, outside, time, middle + 1, last, found);
      }

      Expression
      shifted(const Expression &e, const Op op, const int first, const int last) const
      {
        if (first == last)
          return substituted(e, axis, Expression::variable(axis) + first * box.size(axis));
        const int middle = first + (last - first) / 2;
        return Expression::make(op, shifted(e, op, first, middle),
                                shifted(e, op, middle + 1, last));
      }

      Expression
      joined(const Expression &e, const Program &program, const int outside) const
      {
        Interval found;
        for (const double time : times)
          find_periods(program, outside, time, -far_away, far_away, found);
        if (found.width() > max_images)
          throw InputError(name + " moves through too many periods of the box; bring its position "
                                  "back with mod(), as in 'mod(0.3*t, 1)'");
        return shifted(e, outside > 0 ? Op::min : Op::max, int(found.lower), int(found.upper));
      }

      const std::string &name;
      const Box         &box;
      int                axis;

      /// The times at which the motion is sampled.
      const std::vector<double> &times;
    };
  } // namespace

  Expression
  with_periodic_images(const LevelSet     &level_set,
                       const Surroundings &surroundings,
                       const double        end_time)
  {
    std::vector<double> times;
    for (int k = 0; k <= n_times; ++k)
      times.push_back(end_time * std::pow(double(k) / n_times, 1.1));

    Expression formula = level_set.field.expression;
    for (int axis = 0; axis < surroundings.box.dimension(); ++axis)
      if (surroundings.periodic[axis])
        formula = ImageMaker{level_set.name, surroundings.box, axis, times}(formula);
    return formula;
  }
} // namespace xhdg::internal
