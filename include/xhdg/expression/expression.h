#pragma once

#include <xhdg/expression/operation.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>

namespace xhdg::internal
{
  /// The variables of an expression: position, time, and a boundary's outward normal.
  enum Variable
  {
    var_x,
    var_y,
    var_z,
    var_t,
    var_nx,
    var_ny,
    var_nz,
    n_variables
  };

  /// Sets of variables, one bit each.
  constexpr unsigned space_variables  = 0b0000111;
  constexpr unsigned time_variable    = 0b0001000;
  constexpr unsigned normal_variables = 0b1110000;
  /// All variables from n_variables on share this bit.
  constexpr unsigned unknown_variables = 0b10000000;

  /// Variable `first_input + i` takes its values from Points::inputs[i].
  constexpr int first_input = n_variables;
  /// What users write for the unknowns: `u`, and species j as `first_species + j`. These have no
  /// values, and are replaced before a formula is evaluated.
  constexpr int var_u         = 1 << 20;
  constexpr int first_species = var_u + 1;

  constexpr unsigned
  bit_of(const int variable)
  {
    return variable < n_variables ? 1U << unsigned(variable) : unknown_variables;
  }

  class Lookup;

  /// An immutable formula. Copies share their tree, and constant parts are folded as it is built.
  class Expression
  {
  public:
    Expression(double constant = 0);

    static Expression
    variable(int index);

    static Expression
    make(Op op, const Expression &a, const Expression &b = {}, const Expression &c = {});

    /// A function that is given by data.
    static Expression
    look_up(std::shared_ptr<const Lookup> lookup,
            const Expression             &a,
            const Expression             &b = {},
            const Expression             &c = {});

    /// Null unless op() is Op::lookup.
    const std::shared_ptr<const Lookup> &
    lookup() const
    {
      return node->lookup;
    }

    Op
    op() const
    {
      return node->op;
    }

    Expression
    argument(const int i) const
    {
      return Expression(node->arguments[i]);
    }

    /// The value of a constant, or the index of a variable.
    double
    number() const
    {
      return node->number;
    }

    bool
    is_constant() const
    {
      return op() == Op::constant;
    }

    bool
    is(const double value) const
    {
      return is_constant() && number() == value;
    }

    /// The variables that occur, one bit each.
    unsigned
    variables() const
    {
      return node->variables;
    }

    int
    depth() const
    {
      return node->depth;
    }

    /// Equal for trees of the same form.
    std::uint64_t
    hash() const
    {
      return node->hash;
    }

    /// The exact derivative. At a kink it is that of one side.
    Expression
    derivative(int variable) const;

    /// Rebuilds the tree from the bottom up; `rule` may put something else in a part's place.
    Expression
    rewritten(const std::function<std::optional<Expression>(const Expression &)> &rule) const;

    /// Identifies a shared part, so that a traversal can visit it once.
    const void *
    identity() const
    {
      return node.get();
    }

  private:
    struct Node
    {
      Op                                         op     = Op::constant;
      double                                     number = 0;
      std::array<std::shared_ptr<const Node>, 3> arguments;
      unsigned                                   variables = 0;
      int                                        depth     = 1;
      std::uint64_t                              hash      = 0;
      std::shared_ptr<const Lookup>              lookup    = nullptr;
    };

    explicit Expression(std::shared_ptr<const Node> node)
      : node(std::move(node))
    {
    }

    static std::shared_ptr<const Node>
    finish(Node node);

    std::shared_ptr<const Node> node;
  };

  inline Expression
  operator-(const Expression &a)
  {
    return Expression::make(Op::negate, a);
  }

  inline Expression
  operator+(const Expression &a, const Expression &b)
  {
    return Expression::make(Op::add, a, b);
  }

  inline Expression
  operator-(const Expression &a, const Expression &b)
  {
    return Expression::make(Op::subtract, a, b);
  }

  inline Expression
  operator*(const Expression &a, const Expression &b)
  {
    return Expression::make(Op::multiply, a, b);
  }

  inline Expression
  operator/(const Expression &a, const Expression &b)
  {
    return Expression::make(Op::divide, a, b);
  }

  inline Expression
  square(const Expression &a)
  {
    return Expression::make(Op::square, a);
  }

  inline Expression
  root(const Expression &a)
  {
    return Expression::make(Op::sqrt, a);
  }

  inline Expression
  maximum(const Expression &a, const Expression &b)
  {
    return Expression::make(Op::max, a, b);
  }

  inline Expression
  absolute(const Expression &a)
  {
    return Expression::make(Op::abs, a);
  }

  /// a < b ? yes : no
  inline double
  if_less(const double a, const double b, const double yes, const double no)
  {
    return a < b ? yes : no;
  }

  inline Expression
  if_less(const Expression &a, const Expression &b, const Expression &yes, const Expression &no)
  {
    return Expression::make(Op::select, Expression::make(Op::less, a, b), yes, no);
  }
} // namespace xhdg::internal
