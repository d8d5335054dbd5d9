#include <xhdg/expression/analysis.h>
#include <xhdg/expression/program.h>

#include <unordered_set>

namespace xhdg::internal
{
  void
  for_each_part(const Expression &whole, const std::function<bool(const Expression &)> &visit)
  {
    std::unordered_set<const void *> seen;
    for (std::vector<Expression> stack = {whole}; !stack.empty();)
      {
        const Expression part = stack.back();
        stack.pop_back();
        if (seen.insert(part.identity()).second && visit(part))
          for (int i = arity(part.op()) - 1; i >= 0; --i)
            stack.push_back(part.argument(i));
      }
  }

  bool
  has_cases(const Op op)
  {
    return op == Op::abs || op == Op::floor || op >= Op::atan2;
  }

  bool
  has_cases(const Expression &e, const unsigned variables)
  {
    bool found = false;
    for_each_part(e, [&](const Expression &part) {
      found = found || (has_cases(part.op()) && depends_on(part, variables));
      return !found;
    });
    return found;
  }

  Expression
  substituted(const Expression &e, const int variable, const Expression &value)
  {
    return e.rewritten([&](const Expression &part) {
      return part.op() == Op::variable && part.number() == variable ? std::optional(value) :
                                                                      std::nullopt;
    });
  }

  Interval
  bounds_of(const Expression &e, const Box &box, const Interval &time)
  {
    Interval result;
    Program({e}).evaluate(box, &result, time);
    return result;
  }

  Expression
  staircase(const Expression &a, const double least, const double most)
  {
    if (least == most)
      return least;
    const double middle = std::ceil((least + most) / 2);
    return if_less(a, middle, staircase(a, least, middle - 1), staircase(a, middle, most));
  }
} // namespace xhdg::internal
