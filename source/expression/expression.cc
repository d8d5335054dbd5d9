#include <xhdg/internal/expression/expression.h>
#include <xhdg/internal/expression/lookup.h>

#include <algorithm>
#include <unordered_map>

namespace xhdg::internal
{
  namespace
  {
    std::optional<Expression>
    simplified(const Op op, const Expression &a, const Expression &b, const Expression &c)
    {
      switch (op)
        {
          case Op::negate:
            if (a.op() == Op::negate)
              return a.argument(0);
            break;
          case Op::sqrt:
            if (a.op() == Op::square)
              return Expression::make(Op::abs, a.argument(0));
            break;
          case Op::add:
            if (a.is(0) || b.is(0))
              return a.is(0) ? b : a;
            break;
          case Op::subtract:
            if (a.is(0) || b.is(0))
              return b.is(0) ? a : -b;
            break;
          case Op::multiply:
            if (a.is(0) || b.is(0))
              return 0.;
            if (a.is(1) || b.is(1))
              return a.is(1) ? b : a;
            if (a.hash() == b.hash())
              return square(a);
            break;
          case Op::divide:
            if (a.is(0) || b.is(1))
              return a;
            break;
          case Op::power:
            if (b.is(0))
              return 1.;
            if (b.is(1))
              return a;
            if (b.is(2))
              return square(a);
            if (b.is(0.5))
              return root(a);
            // Products are quicker than pow(), and their bounds are as tight.
            if (b.is(3))
              return square(a) * a;
            if (b.is(4))
              return square(square(a));
            break;
          case Op::select:
            if (a.is_constant() && !std::isnan(a.number()))
              return a.is(0) ? c : b;
            if (b.hash() == c.hash())
              return b;
            break;
          default:
            break;
        }
      return {};
    }

    /// Returns the derivative of f = op(a) with respect to a.
    Expression
    outer_derivative(const Expression &f)
    {
      const Expression a        = f.argument(0);
      const auto       gaussian = [&] {
        return 2 / std::sqrt(pi) * Expression::make(Op::exp, -square(a));
      };
      // clang-format off
      switch (f.op())
        {
          case Op::square: return 2 * a;
          case Op::sqrt:   return 0.5 / f;
          case Op::exp:    return f;
          case Op::log:    return 1 / a;
          case Op::sin:    return Expression::make(Op::cos, a);
          case Op::cos:    return -Expression::make(Op::sin, a);
          case Op::tan:    return 1 + square(f);
          case Op::asin:   return 1 / root(1 - square(a));
          case Op::acos:   return -1 / root(1 - square(a));
          case Op::atan:   return 1 / (1 + square(a));
          case Op::sinh:   return Expression::make(Op::cosh, a);
          case Op::cosh:   return Expression::make(Op::sinh, a);
          case Op::tanh:   return 1 - square(f);
          case Op::asinh:  return 1 / root(square(a) + 1);
          case Op::acosh:  return 1 / root(square(a) - 1);
          case Op::atanh:  return 1 / (1 - square(a));
          case Op::erf:    return gaussian();
          case Op::erfc:   return -gaussian();
          case Op::abs:    return if_less(a, 0, -1, 1);
          default:         return 0;
        }
      // clang-format on
    }

    /// Returns the derivative of f by the chain rule, given the derivatives d of its arguments.
    Expression
    chain_rule(const Expression &f, const std::array<Expression, 3> &d)
    {
      if (f.op() == Op::negate)
        return -d[0];
      if (f.op() == Op::lookup)
        {
          Expression sum;
          for (int i = 0; i < 3; ++i)
            sum = d[i].is(0) ? sum : sum + f.lookup()->slope(f, i) * d[i];
          return sum;
        }
      if (arity(f.op()) == 1)
        return outer_derivative(f) * d[0];
      const Expression a = f.argument(0);
      const Expression b = f.argument(1);
      // clang-format off
      switch (f.op())
        {
          case Op::add:      return d[0] + d[1];
          case Op::subtract: return d[0] - d[1];
          case Op::multiply: return d[0] * b + a * d[1];
          case Op::divide:   return (d[0] - f * d[1]) / b;
          case Op::power:    return b * Expression::make(Op::power, a, b - 1) * d[0] +
                                    f * Expression::make(Op::log, a) * d[1];
          case Op::atan2:    return (b * d[0] - a * d[1]) / (square(a) + square(b));
          case Op::min:      return if_less(a, b, d[0], d[1]);
          case Op::max:      return if_less(b, a, d[0], d[1]);
          case Op::select:   return Expression::make(Op::select, a, d[1], d[2]);
          default:           return 0;
        }
      // clang-format on
    }

    /// Calls combine(part, results of its arguments) once for each part, from the bottom up.
    template <typename Combine>
    Expression
    fold(const Expression                             &e,
         const Combine                                &combine,
         std::unordered_map<const void *, Expression> &done)
    {
      if (const auto known = done.find(e.identity()); known != done.end())
        return known->second;
      std::array<Expression, 3> results;
      for (int i = 0; i < arity(e.op()); ++i)
        results[i] = fold(e.argument(i), combine, done);
      return done.emplace(e.identity(), combine(e, results)).first->second;
    }
  } // namespace

  std::shared_ptr<const Expression::Node>
  Expression::finish(Node node)
  {
    node.hash = mixed(
      mixed(node.lookup ? node.lookup->hash : 0, static_cast<std::uint64_t>(node.op)), node.number);
    for (int i = 0; i < arity(node.op); ++i)
      {
        node.variables |= node.arguments[i]->variables;
        node.depth = std::max(node.depth, node.arguments[i]->depth + 1);
        node.hash  = mixed(node.hash, node.arguments[i]->hash);
      }
    return std::make_shared<const Node>(std::move(node));
  }

  Expression::Expression(const double constant)
  {
    static const std::shared_ptr<const Node> zero = finish({});
    node = constant == 0 ? zero : finish({Op::constant, constant, {}});
  }

  Expression
  Expression::variable(const int index)
  {
    return Expression(finish({Op::variable, double(index), {}, bit_of(index)}));
  }

  Expression
  Expression::make(const Op op, const Expression &a, const Expression &b, const Expression &c)
  {
    if (a.is_constant() && b.is_constant() && c.is_constant())
      return apply(op, a.number(), b.number(), c.number());
    if (const std::optional<Expression> simple = simplified(op, a, b, c))
      return *simple;
    return Expression(finish({op, 0, {a.node, b.node, c.node}}));
  }

  Expression
  Expression::look_up(std::shared_ptr<const Lookup> lookup,
                      const Expression             &a,
                      const Expression             &b,
                      const Expression             &c)
  {
    if (a.is_constant() && b.is_constant() && c.is_constant())
      return looked_up(*lookup, a.number(), b.number(), c.number());
    return Expression(
      finish({Op::lookup, 0, {a.node, b.node, c.node}, 0, 1, 0, std::move(lookup)}));
  }

  Expression
  Expression::derivative(const int variable) const
  {
    std::unordered_map<const void *, Expression> done;
    const auto                                   differentiate = [&](const Expression                &part,
                                   const std::array<Expression, 3> &d) -> Expression {
      if ((part.variables() & bit_of(variable)) == 0)
        return 0;
      return part.op() == Op::variable ? double(part.number() == variable) : chain_rule(part, d);
    };
    return fold(*this, differentiate, done);
  }

  Expression
  Expression::rewritten(
    const std::function<std::optional<Expression>(const Expression &)> &rule) const
  {
    std::unordered_map<const void *, Expression> done;
    const auto rebuild = [&](const Expression &part, const std::array<Expression, 3> &a) {
      const Expression rebuilt = arity(part.op()) == 0 ? part :
                                 part.lookup()         ? look_up(part.lookup(), a[0], a[1], a[2]) :
                                                         make(part.op(), a[0], a[1], a[2]);
      return rule(rebuilt).value_or(rebuilt);
    };
    return fold(*this, rebuild, done);
  }
} // namespace xhdg::internal
