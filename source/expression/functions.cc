#include <xhdg/base/error.h>
#include <xhdg/internal/expression/functions.h>

#include <map>

namespace xhdg::internal
{
  namespace
  {
    using Argument  = const Expression &;
    using Arguments = std::vector<Expression>;

    struct Function
    {
      /// The number of arguments in 2D and in 3D. Zero allows any number.
      std::array<std::size_t, 2>                   counts;
      std::function<Expression(const Arguments &)> build;
      std::string                                  usage = {};
    };

    Function
    unary(const std::function<Expression(const Expression &)> &build)
    {
      return {{1, 1}, [build](const Arguments &a) { return build(a[0]); }};
    }

    Function
    direct(const Op op)
    {
      const std::size_t n = arity(op);
      return {{n, n}, [op](Arguments a) {
                a.resize(3);
                return Expression::make(op, a[0], a[1], a[2]);
              }};
    }

    /// Combines in pairs, so that a thousand arguments make a shallow tree.
    Expression
    reduce(const Op op, Arguments a)
    {
      for (std::size_t step = 1; step < a.size(); step *= 2)
        for (std::size_t i = 0; i + step < a.size(); i += 2 * step)
          a[i] = Expression::make(op, a[i], a[i + step]);
      return a[0];
    }

    Function
    variadic(const Op op)
    {
      return {{0, 0}, [op](const Arguments &a) { return reduce(op, a); }};
    }

    Expression
    round_down(const Expression &a)
    {
      return Expression::make(Op::floor, a);
    }

    Expression
    ball(const Arguments &a)
    {
      Expression sum;
      for (int d = 0; d + 1 < int(a.size()); ++d)
        sum = sum + square(Expression::variable(d) - a[d]);
      return root(sum) - a.back();
    }

    Expression
    box(const Arguments &a)
    {
      const int dim = int(a.size()) / 2;
      Arguments sides;
      for (int d = 0; d < dim; ++d)
        {
          sides.push_back(Expression::make(Op::min, a[d], a[dim + d]) - Expression::variable(d));
          sides.push_back(Expression::variable(d) - Expression::make(Op::max, a[d], a[dim + d]));
        }
      return reduce(Op::max, sides);
    }

    Expression
    cylinder(const Arguments &a)
    {
      const int  dim = int(a.size()) / 2;
      Expression length;
      for (int d = 0; d < dim; ++d)
        length = length + square(a[dim + d] - a[d]);
      length = root(length);

      std::array<Expression, 3> axis;
      std::array<Expression, 3> offset;
      Expression                along;
      for (int d = 0; d < dim; ++d)
        {
          axis[d]   = (a[dim + d] - a[d]) / length;
          offset[d] = Expression::variable(d) - a[d];
          along     = along + axis[d] * offset[d];
        }
      // The distance from the axis is the length of a cross product.
      Expression across;
      for (int d = 0; d < 3; ++d)
        across = across + square(axis[d] * offset[(d + 1) % 3] - axis[(d + 1) % 3] * offset[d]);
      return reduce(Op::max, {root(across) - a.back(), -along, along - length});
    }

    const std::map<std::string, Function> &
    functions()
    {
      static const std::map<std::string, Function> table = {
        {"abs", direct(Op::abs)},
        {"acos", direct(Op::acos)},
        {"acosh", direct(Op::acosh)},
        {"asin", direct(Op::asin)},
        {"asinh", direct(Op::asinh)},
        {"atan", direct(Op::atan)},
        {"atan2", direct(Op::atan2)},
        {"atanh", direct(Op::atanh)},
        {"avg", {{0, 0}, [](const Arguments &a) { return reduce(Op::add, a) / double(a.size()); }}},
        {"ball", {{3, 4}, ball, ": the centre's coordinates and the radius"}},
        {"box", {{4, 6}, box, ": the coordinates of two opposite corners"}},
        {"ceil", unary([](Argument a) { return -round_down(-a); })},
        {"cos", direct(Op::cos)},
        {"cosh", direct(Op::cosh)},
        {"cot", unary([](Argument a) { return 1 / Expression::make(Op::tan, a); })},
        {"csc", unary([](Argument a) { return 1 / Expression::make(Op::sin, a); })},
        {"cylinder", {{5, 7}, cylinder, ": the coordinates of the axis's two ends and the radius"}},
        {"erf", direct(Op::erf)},
        {"erfc", direct(Op::erfc)},
        {"exp", direct(Op::exp)},
        {"floor", direct(Op::floor)},
        {"if", direct(Op::select)},
        {"int", unary([](Argument a) {
           return if_less(a, 0, -round_down(0.5 - a), round_down(a + 0.5));
         })},
        {"ln", direct(Op::log)},
        {"log", direct(Op::log)},
        {"log10", unary([](Argument a) { return Expression::make(Op::log, a) / std::log(10); })},
        {"log2", unary([](Argument a) { return Expression::make(Op::log, a) / std::log(2); })},
        {"max", variadic(Op::max)},
        {"min", variadic(Op::min)},
        {"pow", direct(Op::power)},
        {"rint", unary([](Argument a) { return round_down(a + 0.5); })},
        {"sec", unary([](Argument a) { return 1 / Expression::make(Op::cos, a); })},
        {"sign", unary([](Argument a) { return if_less(a, 0, -1, if_less(0, a, 1, 0)); })},
        {"sin", direct(Op::sin)},
        {"sinh", direct(Op::sinh)},
        {"sqrt", direct(Op::sqrt)},
        {"sum", variadic(Op::add)},
        {"tan", direct(Op::tan)},
        {"tanh", direct(Op::tanh)}};
      return table;
    }
  } // namespace

  std::vector<std::string>
  function_names()
  {
    std::vector<std::string> names;
    for (const auto &entry : functions())
      names.push_back(entry.first);
    return names;
  }

  bool
  is_function(const std::string &name)
  {
    return functions().count(name) > 0;
  }

  Expression
  call_function(const std::string &name, const std::vector<Expression> &arguments, const int dim)
  {
    const Function   &function = functions().at(name);
    const std::size_t count    = function.counts[dim - 2];
    if (count != 0 && count != arguments.size())
      throw InputError("'" + name + "' takes " + std::to_string(count) +
                       (count == 1 ? " argument" : " arguments") + function.usage + ", but has " +
                       std::to_string(arguments.size()) +
                       " (the decimal mark is a point, not a comma)");
    return function.build(arguments);
  }
} // namespace xhdg::internal
