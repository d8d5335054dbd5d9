#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/program.h>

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

  std::optional<Expression>
  find_part(const Expression &whole, const std::function<bool(const Expression &)> &test)
  {
    std::optional<Expression> found;
    for_each_part(whole, [&](const Expression &part) {
      if (!found && test(part))
        found = part;
      return !found;
    });
    return found;
  }

  bool
  has_cases(const Op op)
  {
    return op == Op::abs || op == Op::floor || op >= Op::atan2;
  }

  bool
  has_cases(const Expression &e, const unsigned variables)
  {
    return find_part(e,
                     [&](const Expression &part) {
                       return has_cases(part.op()) && depends_on(part, variables);
                     })
      .has_value();
  }

  Expression
  with_part_replaced(const Expression &e, const Expression &part, const Expression &value)
  {
    return e.rewritten([&](const Expression &own) {
      return own.hash() == part.hash() ? std::optional(value) : std::nullopt;
    });
  }

  Expression
  substituted(const Expression &e, const int variable, const Expression &value)
  {
    return with_part_replaced(e, Expression::variable(variable), value);
  }

  Expression
  with_unknowns(const Expression &e, const std::function<Expression(int)> &value_of)
  {
    if (!depends_on(e, unknown_variables))
      return e;
    return e.rewritten([&](const Expression &part) {
      return part.op() == Op::variable && part.number() >= var_u ?
               std::optional(value_of(int(part.number()))) :
               std::nullopt;
    });
  }

  std::set<int>
  unknowns_in(const Expression &e)
  {
    std::set<int> found;
    for_each_part(e, [&](const Expression &part) {
      if (part.op() == Op::variable && part.number() >= n_variables)
        found.insert(int(part.number()));
      return depends_on(part, unknown_variables);
    });
    return found;
  }

  std::set<int>
  species_in(const Expression &e)
  {
    std::set<int> found;
    for (const int variable : unknowns_in(e))
      if (variable >= var_u && variable < first_flow_variable)
        found.insert(std::max(variable - first_species, 0));
    return found;
  }

  bool
  holds_flow(const Expression &e, const int first)
  {
    const std::set<int> variables = unknowns_in(e);
    return variables.lower_bound(first) != variables.end();
  }

  Expression
  length_from(const Expression &squares)
  {
    return root(squares + 1e-140);
  }

  std::array<Expression, 2>
  split_by_unknowns(const Expression &sum)
  {
    if (!depends_on(sum, unknown_variables))
      return {sum, 0};
    if (sum.op() != Op::add && sum.op() != Op::subtract)
      return {0, sum};
    const std::array<Expression, 2> a = split_by_unknowns(sum.argument(0));
    const std::array<Expression, 2> b = split_by_unknowns(sum.argument(1));
    return {Expression::make(sum.op(), a[0], b[0]), Expression::make(sum.op(), a[1], b[1])};
  }

  Interval
  bounds_of(const Expression &e, const Box &box, const Interval &time)
  {
    return Program({e}).bounds_on(box, time);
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
