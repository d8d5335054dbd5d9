#pragma once

#include <xhdg/internal/physics/flow/fluid.h>
#include <xhdg/internal/physics/transport/transport.h>

namespace xhdg::internal
{
  /// The terms of incompressible flow, which is a sibling of Transport. volume_flow_forms.cc and
  /// surface_flow_forms.cc have its weak form.
  class FlowForms : public Terms, public AdvectingFlow
  {
  public:
    /// `species` are those that are solved for with the flow, and stand before it.
    FlowForms(std::shared_ptr<Fluid> fluid, const Domain &shape, std::vector<int> species)
      : fluid(std::move(fluid))
      , stabilization(shape.stabilization)
      , weight(shape.weight)
      , has_axis(shape.has_axis())
      , length(norm(shape.box.sizes()))
      , species(std::move(species))
    {
    }

    /// Returns the same flow for a system that is solved after it.
    std::shared_ptr<const AdvectingFlow>
    lent() const;

    Formulas
    variables(CompiledForm &form, const Place &place) const override;

    Formulas
    exact_variables(CompiledForm &form, int medium) const override;

    std::vector<Unknown>
    fields() const override
    {
      return fluid->unknowns();
    }

    void
    write_residual(CompiledForm &form, const Place &place) const override;
    void
    write_mass(CompiledForm &form, const Place &place) const override;
    void
    write_flux(CompiledForm &form, const Place &place) const override;
    void
    write_descent(CompiledForm &form, const Place &place) const override;
    void
    write_scales(CompiledForm &form, const Place &place) const override;
    void
    write_estimate(CompiledForm &form, const Place &place) const override;

    /// Reports the integrands of the flow's figures, in the volume and on the walls that the fluid
    /// wets.
    void
    write_figures(CompiledForm &form, const Place &place) const;

    /// Reports the squares of the errors of the "velocity" and of the "pressure", and the
    /// pressure's "excess" itself.
    void
    write_errors(CompiledForm &form, const Place &place) const;

    /// Reports each of variables() as a component of "variable".
    void
    write_variables(CompiledForm &form, const Place &place) const;

    /// Reports what measure_ports() integrates, as the components of "measured".
    void
    write_ports(CompiledForm &form, const Place &place) const;

    /// Reports the "measure" of the fluid, and its integrals of "viscosity", "speed" and the "drag"
    /// for a unit of velocity.
    void
    write_means(CompiledForm &form, const Place &place) const;

    /// Reports the integrands of FlowScales.
    void
    write_magnitudes(CompiledForm &form, const Place &place) const;

    /// Reports the "velocity", the "pressure", the "traction" and the "wall_shear" on the fluid's
    /// side of a surface.
    void
    write_surface_values(CompiledForm &form, const Place &place) const;

    Coefficient
    boundary_profile(int boundary, int medium) const override;

    std::vector<const Coefficient *>
    data() const override
    {
      return fluid->data();
    }

    void
    set_time(const double time) override
    {
      fluid->set_time(time);
    }

    void
    project_initial_value(const SpatialDiscretization &discretization,
                          const Batch                 &batch,
                          Matrix                      &u,
                          Scratch                     &scratch) const override;

    /// Returns the number of the velocity's first component.
    int
    first_field() const
    {
      return int(species.size());
    }

    const std::shared_ptr<Fluid> fluid;
    const Stabilization          stabilization;
    const Expression             weight;
    const bool                   has_axis;
    /// The box's diagonal.
    const double           length;
    const std::vector<int> species;
    bool                   is_lent = false;

    /// 1 for Newton's method. With 0, the velocity that convects has no derivative, as in Picard's.
    /// Set it between loops over cells.
    double newton_share = 1;
    /// 1 for the true viscosity. With 0, a fluid has the viscosity of its typical shear rate
    /// everywhere. Set it between loops over cells.
    double shear_share = 1;

  private:
    /// Reports the components of a force for each area or volume, and of its torque about the
    /// origin.
    void
    report_load(CompiledForm    &form,
                std::string_view force_name,
                std::string_view torque_name,
                Formulas         force) const;

    void
    write_surface_residual(CompiledForm &form, const Place &place) const;
    void
    write_surface_estimate(CompiledForm &form, const Place &place) const;
    void
    write_surface_figures(CompiledForm &form, const Place &place) const;
  };

  /// A tensor by rows.
  using FormulaRows = std::vector<Formulas>;

  /// The symbols of the flow on one side of a place.
  class FlowSymbols
  {
  public:
    FlowSymbols(const FlowForms &forms, CompiledForm &form, int medium, int side = 0)
      : forms(forms)
      , fluid(*forms.fluid)
      , zone(fluid.zones.at(medium))
      , dim(fluid.dim)
      , form(form)
      , side(side)
    {
    }

    /// That of a component as a test function.
    Quantity
    test(const int kind, const int component) const
    {
      return {kind, int(forms.species.size()) + component, side};
    }

    /// A quantity for each component.
    Formulas
    vector(int kind) const;

    /// A gradient or q, with a row for each component.
    FormulaRows
    tensor(int kind) const;

    Expression
    pressure() const
    {
      return form.of(Quantity::multiplier, 0, side, forms.is_lent);
    }

    /// A variable of the flow in users' formulas, from the polynomials of the cell.
    Expression
    variable(int number) const;

    /// Returns the viscosity at a shear rate. The rate is kept above a small share of the typical
    /// rate, since a power law is zero or infinite at rest.
    Expression
    viscosity_at(const Expression &shear_rate) const;

    /// The viscosity at the typical shear rate, which the penalties take.
    Expression
    typical_viscosity() const;

    /// The viscosity in the volume. One that depends on the shear rate is a function of the stress
    /// in q.
    Expression
    viscosity() const;

    /// The force, at the values in the cell.
    Expression
    operator()(const Coefficient &coefficient) const;

    Formulas
    operator()(const std::vector<Coefficient> &components) const;

    /// q, or with q eliminated, minus the viscosity times the lifted gradient.
    FormulaRows
    q(bool is_eliminated) const;

    /// The flux of momentum by viscosity: q, plus its transpose if the stress is full.
    FormulaRows
    viscous_flux(const FormulaRows &q) const;

    /// The density times the velocity whose symbols these are, as it convects; see
    /// FlowForms::newton_share.
    Formulas
    convecting(const Formulas &symbols) const;

    const FlowForms   &forms;
    const Fluid       &fluid;
    const Fluid::Zone &zone;
    const int          dim;

  private:
    /// Returns a formula with symbols in the place of its unknowns.
    Expression
    bound(const Expression &formula, const Expression &shear_rate) const;

    /// Returns v_r / r in axisymmetry, and otherwise zero.
    Expression
    hoop_strain() const;

    CompiledForm &form;
    int           side;
  };

  /// Reports the fluid's load on each motion of a free body, on a wall of it, for
  /// FlowForms::write_ports().
  void
  report_body_loads(const FlowForms &forms, const Place &place, CompiledForm &form);

  /// Returns FlowForms::variables() on a surface, where the velocity is ũ.
  Formulas
  surface_variables(const FlowForms &forms, const Place &place, CompiledForm &form);
} // namespace xhdg::internal
