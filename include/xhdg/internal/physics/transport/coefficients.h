#pragma once

#include <xhdg/internal/physics/transport/transport.h>

namespace xhdg::internal
{

  /// The symbol of a quantity for each field.
  Formulas
  each_field(const Transport &transport, CompiledForm &form, int kind, int side = 0);

  /// Those, and then the variables of a computed flow at a place. Coefficients take such a list.
  Formulas
  with_flow(Formulas unknowns, const Transport &transport, CompiledForm &form, const Place &place);

  /// The velocity of a surface, which is zero unless it moves.
  Formulas
  wall_velocity(CompiledForm &form, const Place &place, int dim);

  /// Adds the term of Stabilization::sliver_penalty(), given that times the weight.
  void
  add_sliver_penalty(CompiledForm &form, int field, int side, const Expression &sliver_penalty);

  /// H(u) of an Energy that has terms, with no derivative. `u` is a symbol.
  Expression
  energy_at(CompiledForm &form, const Energy &energy, const Expression &u);

  /**
   * A computed flow c is free of divergence against degree p alone, so D(f) = <W c.n, f> - (W c,
   * grad f) is not zero for the products of a field u and its test function v. These subtract D(ū
   * v) + D((u - ū) (v - v̄)) / 2 from the conservative form, with the means ū and v̄ on the piece. A
   * constant then stays constant, convection makes no energy, and for v = 1 nothing changes. They
   * take W c, or W c.n.
   */
  void
  correct_convection_in_volume(CompiledForm &form, int field, const Formulas &c);

  void
  correct_convection_on_surface(CompiledForm &form, int field, int side, const Expression &c_n);

  /**
   * The same for a species whose velocity is a factor F times the flow. They take the flow itself,
   * or its normal component, and write the correction with F at the piece's means of the unknowns,
   * so that it vanishes for a flow that is free of divergence. Where F varies with the place, they
   * subtract D(F (u + ū) (v - v̄)) / 2.
   */
  void
  correct_carried_in_volume(
    const Transport &transport, CompiledForm &form, int field, int medium, const Formulas &flow);

  void
  correct_carried_on_surface(const Transport  &transport,
                             CompiledForm     &form,
                             int               field,
                             int               side,
                             int               medium,
                             const Expression &flow_n);

  /// The coefficients of one field in one medium as formulas of a CompiledForm, at given values of
  /// the unknowns. The law then refuses values that they must not have.
  class Coefficients
  {
  public:
    Coefficients(
      const Transport &transport, CompiledForm &form, int field, int medium, Formulas unknowns);

    /// At the exact solutions, which are taken a hair against a direction where they have cases.
    static Coefficients
    exact(const Transport &transport,
          CompiledForm    &form,
          int              field,
          int              medium,
          const Formulas  &direction = {});

    Expression
    operator()(const Coefficient &coefficient) const;

    /// Any formula of the user's.
    Expression
    unchecked(const Expression &formula) const;

    Expression
    u() const
    {
      return unknowns[field];
    }

    /// The coefficients at another value of the field's own unknown.
    Coefficients
    with_u(const Expression &value) const
    {
      Coefficients other    = *this;
      other.unknowns[field] = value;
      return other;
    }

    Formulas
    velocity() const;

    /// The computed flow, without its factor. It is zero unless it carries the field.
    Formulas
    flow() const;

    /// The derivative of the velocity by the field's own unknown.
    Formulas
    velocity_derivative() const;

    /// nu v
    Formulas
    conducted(const Formulas &v) const;

    /// nu^-1 v, or zero where the field does not move.
    Formulas
    resisted(const Formulas &v) const;

    /// Returns the diffusivity across a surface, n . nu n. With `is_averaged`, a scalar one that
    /// holds no unknowns is its mean on the face piece.
    Expression
    across(const Formulas &normal, bool is_averaged = false) const;

    /// The mean of nu's diagonal.
    Expression
    diffusivity() const
    {
      return (*this)(medium.diffusivity);
    }

    /// Of those that exact() makes: -nu grad u.
    Formulas
    exact_flux() const;

    const Model  &model;
    const Medium &medium;

  private:
    /// A matrix by rows, with its cofactors and its determinant.
    struct Tensor
    {
      std::vector<Formulas> rows;
      std::vector<Formulas> cofactors;
      Expression            determinant;
    };

    Tensor
    tensor() const;

    /// Beyond a pole, as that of u / (K + u), the equations have solutions that mean nothing.
    void
    forbid_poles(const Coefficient &coefficient) const;

    const Transport &transport;
    CompiledForm    &form;
    int              field;
    Formulas         unknowns;
    Formulas         exact_gradient;
  };
} // namespace xhdg::internal
