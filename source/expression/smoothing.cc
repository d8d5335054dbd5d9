#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/smoothing.h>

#include <unordered_map>

namespace xhdg::internal
{
  namespace
  {
    /// Returns whether the expression's value is always 0 or 1.
    bool
    is_truth_value(const Expression &e)
    {
      if (e.op() == Op::select)
        return is_truth_value(e.argument(1)) && is_truth_value(e.argument(2));
      if (e.op() == Op::multiply)
        return is_truth_value(e.argument(0)) && is_truth_value(e.argument(1));
      return e.op() == Op::less || e.op() == Op::equal || e.is(0) || e.is(1);
    }

    /// Returns a step from 0 to 1 where `excess` passes zero. With s = excess / width, it is
    /// 1/2 + (15 s - 10 s^3 + 3 s^5) / 16 on [-1, 1], which has two continuous derivatives.
    Expression
    smooth_step(const Expression &excess, const JumpWidths &widths)
    {
      Expression width = std::numeric_limits<double>::min();
      for (const auto &[variable, own] : widths)
        width = width + own * absolute(excess.derivative(variable));
      const Expression s = excess / width;
      return if_less(s, -1, 0,
                     if_less(s, 1, 0.5 + s * (15 - square(s) * (10 - 3 * square(s))) / 16, 1));
    }

    /// Smooths a subexpression. `done` holds the results for those that have been visited.
    Expression
    smoothed_part(const Expression                             &e,
                  const JumpWidths                             &widths,
                  std::unordered_map<const void *, Expression> &done)
    {
      if (arity(e.op()) == 0 || !depends_on(e, unknown_variables) || e.op() == Op::equal ||
          e.op() == Op::floor)
        return e;
      if (const auto known = done.find(e.identity()); known != done.end())
        return known->second;

      std::array<Expression, 3> a;
      for (int i = 0; i < arity(e.op()); ++i)
        a[i] = smoothed_part(e.argument(i), widths, done);

      Expression &result = done[e.identity()];
      if (e.op() == Op::less)
        result = smooth_step(a[1] - a[0], widths);
      else if (e.op() != Op::select)
        result = e.lookup() ? Expression::look_up(e.lookup(), a[0], a[1], a[2]) :
                              Expression::make(e.op(), a[0], a[1], a[2]);
      else if (!is_truth_value(e.argument(0)) || !depends_on(a[0], unknown_variables))
        result = Expression::make(Op::select, e.argument(0), a[1], a[2]);
      else
        // Outside the step, a branch need not be defined where it is not chosen.
        result = if_less(0, a[0], if_less(a[0], 1, a[0] * a[1] + (1 - a[0]) * a[2], a[1]), a[2]);
      return result;
    }
  } // namespace

  bool
  may_jump_with_unknowns(const Expression &formula)
  {
    const auto jumps = [](const Expression &part) {
      return (part.op() == Op::less || part.op() == Op::floor) &&
             depends_on(part, unknown_variables);
    };
    return find_part(formula, jumps).has_value();
  }

  Expression
  smoothed(const Expression &formula, const JumpWidths &widths)
  {
    std::unordered_map<const void *, Expression> done;
    return widths.empty() ? formula : smoothed_part(formula, widths, done);
  }
} // namespace xhdg::internal
