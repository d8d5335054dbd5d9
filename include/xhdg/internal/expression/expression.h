#pragma once

#include <xhdg/internal/expression/operation.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>

// Symbolic formulas. Users' coefficients, level sets and the integrands of weak forms are all trees
// of this kind, so the library can differentiate and bound them exactly. To evaluate a formula,
// compile it to a Program.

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

  /// Sets of variables are bit masks, with one bit for each variable.
  constexpr unsigned space_variables  = 0b0000111;
  constexpr unsigned time_variable    = 0b0001000;
  constexpr unsigned normal_variables = 0b1110000;
  /// All variables from n_variables on share this bit.
  constexpr unsigned unknown_variables = 0b10000000;

  /// Variable `first_input + i` takes its values from Points::inputs[i].
  constexpr int first_input = n_variables;
  /// The variables for the unknowns in users' formulas: `u`, and species j as `first_species + j`.
  /// They have no values, so they must be replaced before a formula is evaluated.
  constexpr int var_u         = 1 << 20;
  constexpr int first_species = var_u + 1;
  /// The variables of a computed flow in users' formulas, which count as unknowns too: three
  /// components of the velocity, the pressure and the shear rate.
  constexpr int first_flow_variable = var_u + (1 << 19);
  constexpr int var_flow_pressure   = first_flow_variable + 3;
  constexpr int var_shear_rate      = first_flow_variable + 4;
  constexpr int n_flow_variables    = 5;
  /// The variables of the laws of free shapes: a front's flux and curvature, and the three
  /// coordinates of a body's centroid. The parser accepts them only with a bit of their own.
  constexpr int      var_front_flux       = first_flow_variable + n_flow_variables;
  constexpr int      var_front_curvature  = var_front_flux + 1;
  constexpr int      first_body_variable  = var_front_curvature + 1;
  constexpr unsigned free_shape_variables = 0b100000000;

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

    /// Applies an operation to as many arguments as it takes.
    static Expression
    make(Op op, const Expression &a, const Expression &b = {}, const Expression &c = {});

    /// Returns a call of a function that is given by data.
    static Expression
    look_up(std::shared_ptr<const Lookup> lookup,
            const Expression             &a,
            const Expression             &b = {},
            const Expression             &c = {});

    /// Returns the function that is called, or null unless op() is Op::lookup.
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

    /// Returns the value of a constant, or the index of a variable.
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

    /// Returns the set of the variables that occur, with one bit for each.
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

    /// Returns a hash that is equal for trees of the same form.
    std::uint64_t
    hash() const
    {
      return node->hash;
    }

    /// Returns the exact partial derivative. At a kink it is the derivative from one side.
    Expression
    derivative(int variable) const;

    /// Rebuilds the tree from the bottom up. Where `rule` returns an expression for a node, that
    /// expression takes the node's place.
    Expression
    rewritten(const std::function<std::optional<Expression>(const Expression &)> &rule) const;

    /// Identifies a node that several trees share, so that a traversal can visit it only once.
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

  /// Returns `a < b ? yes : no`.
  inline Expression
  if_less(const Expression &a, const Expression &b, const Expression &yes, const Expression &no)
  {
    return Expression::make(Op::select, Expression::make(Op::less, a, b), yes, no);
  }
} // namespace xhdg::internal
