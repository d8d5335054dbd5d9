// Each component of the velocity v has a q = -mu grad v and a trace, as a species has. The pressure
// p lies in the space of one component of q. With the weight W, which is 1 or 2 pi x, each piece
// has for all test functions z, w and r
//
//   (W (q / mu + grad v), z) + <W (ũ - v), z n>                                             = 0
//   (W (shift rho (v - start) + grad p - f), w) - (W (rho v v + s), grad w) + <W (F - p n), w> = 0
//   -(W v, grad r) + <W ũ.n, r>                                                             = 0
//
// The viscous flux s is q, or q + q^T. On a whole Cartesian cell q is eliminated.
// surface_flow_forms.cc has ũ and F.
// correct_convection_in_volume() says what is added to the convection.

#include <xhdg/internal/physics/flow/flow_forms.h>
#include <xhdg/internal/physics/transport/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// The size of a flow, of which estimate_fields() takes a share for round-off, is at least this
    /// share of what the pressure would drive across the box.
    constexpr double faint_drive = 1e-4;

    /// The formulas of the flow in the volume of the fluid.
    struct VolumeFlowTerms
    {
      VolumeFlowTerms(const FlowForms &forms, CompiledForm &form, const int medium)
        : at(forms, form, medium)
        , form(form)
        , weight(forms.weight)
        , v(at.vector(Quantity::value))
      {
      }

      /// Returns the pressure above Fluid::pressure_level.
      Expression
      pressure() const
      {
        return at.pressure() + at.fluid.hydrostatics.pressure();
      }

      /// Returns the force at rest, which holds no drag.
      Formulas
      force_at_rest() const
      {
        Formulas force = at(at.zone.force);
        for (Expression &component : force)
          for (const Expression &velocity : v)
            component = with_part_replaced(component, velocity, 0);
        return force;
      }

      /// Returns by how much the motion lessens the force, as it does in a porous material.
      Formulas
      drag() const
      {
        Formulas drag = force_at_rest();
        for (int d = 0; d < at.dim; ++d)
          drag[d] =
            holds_flow(at.zone.force[d].data().expression) ? drag[d] - at(at.zone.force[d]) : 0;
        return drag;
      }

      void
      add_tensor(const int kind, const Expression &factor, const FormulaRows &rows) const
      {
        for (int i = 0; i < at.dim; ++i)
          for (int j = 0; j < at.dim; ++j)
            form.add(at.test(kind + j, i), factor * rows[i][j]);
      }

      void
      write_residual(const bool has_q) const
      {
        const Formulas start = at.vector(Quantity::given);
        Formulas       force = at(at.zone.force);
        for (std::size_t k = 0; k < at.fluid.held_means.size(); ++k)
          {
            Expression &component = force[at.fluid.held_means[k].axis];
            component = component + form.of(at.fluid.globals[at.fluid.outlets.size() + k]);
          }
        const Expression mu = at.viscosity();
        Formulas         c  = at.convecting(v);
        for (Expression &component : c)
          component = weight * component;
        for (int i = 0; i < at.dim; ++i)
          {
            form.add(at.test(Quantity::value, i),
                     weight * (form.shift() * at.zone.density * (v[i] - start[i]) +
                               form.of(Quantity::multiplier_gradient + i, 0) -
                               (force[i] - at.fluid.hydrostatics.force(i))));
            for (int j = 0; j < at.dim; ++j)
              form.add(at.test(Quantity::gradient + j, i), -v[i] * c[j]);
            correct_convection_in_volume(form, at.test(Quantity::value, i).field, c);
            form.add({Quantity::multiplier_gradient + i}, -weight * v[i]);
          }
        // The hoop stress.
        if (at.fluid.is_axisymmetric)
          form.add(at.test(Quantity::value, 0), (at.fluid.has_full_stress ? 2 : 1) * weight * mu *
                                                  v[0] / square(Expression::variable(var_x)));
        if (!has_q)
          return;
        add_tensor(Quantity::gradient, -weight, at.viscous_flux(at.q(false)));
        add_tensor(Quantity::flux, weight / mu, at.q(false));
        add_tensor(Quantity::flux, weight, at.tensor(Quantity::gradient));
      }

      const FlowSymbols at;
      CompiledForm     &form;
      const Expression  weight;
      const Formulas    v;
    };

    /// A solid has no flow, and no surface has terms of the volume.
    bool
    is_in_fluid(const FlowForms &forms, const Place &place)
    {
      return !place.is_surface() && !forms.fluid->is_solid(place.medium);
    }
  } // namespace

  void
  FlowForms::write_residual(CompiledForm &form, const Place &place) const
  {
    if (place.is_surface())
      write_surface_residual(form, place);
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    if (place.kind == Place::collocation)
      terms.add_tensor(Quantity::lifted_gradient, -1, terms.at.viscous_flux(terms.at.q(true)));
    else
      terms.write_residual(!place.is_reduced);
  }

  void
  FlowForms::write_mass(CompiledForm &form, const Place &place) const
  {
    for (int field = first_field(); field < first_field() + fluid->dim && is_in_fluid(*this, place);
         ++field)
      form.add({Quantity::value, field},
               weight * fluid->zones.at(place.medium).density * form.of(Quantity::given, field));
  }

  void
  FlowForms::write_flux(CompiledForm &form, const Place &place) const
  {
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    terms.add_tensor(Quantity::flux, -terms.at.viscosity_at(terms.at.variable(var_shear_rate)),
                     terms.at.tensor(place.kind == Place::collocation ? Quantity::lifted_gradient :
                                                                        Quantity::gradient));
    // The pressure is stored with q, and stays as it is.
    form.add({Quantity::multiplier}, terms.at.pressure());
  }

  void
  FlowForms::write_descent(CompiledForm &form, const Place &place) const
  {
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    terms.add_tensor(Quantity::flux, 1 / terms.at.viscosity(), terms.at.q(false));
  }

  void
  FlowForms::write_scales(CompiledForm &form, const Place &place) const
  {
    for (int d = 0; d < fluid->dim && is_in_fluid(*this, place); ++d)
      form.report({"diffusivity", first_field() + d},
                  FlowSymbols(*this, form, place.medium).typical_viscosity());
  }

  void
  FlowForms::write_estimate(CompiledForm &form, const Place &place) const
  {
    if (place.is_surface())
      write_surface_estimate(form, place);
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    const Expression      mu       = terms.at.viscosity();
    const FormulaRows     q        = terms.at.q(false);
    const FormulaRows     gradient = terms.at.tensor(Quantity::gradient);
    for (int i = 0; i < fluid->dim; ++i)
      for (int j = 0; j < fluid->dim; ++j)
        {
          form.report({"diffusive", first_field()},
                      weight * square(q[i][j] + mu * gradient[i][j]) / mu);
          form.report({"energy", first_field()}, weight * square(q[i][j]) / mu);
        }
    form.report({"size", first_field()},
                weight * (mu * dot(terms.v, terms.v) +
                          square(faint_drive * length * terms.at.pressure()) / mu));
  }

  void
  FlowForms::write_figures(CompiledForm &form, const Place &place) const
  {
    if (place.is_surface())
      return write_surface_figures(form, place);
    form.report({"measure"}, weight);
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    form.report({"pressure"}, weight * terms.pressure());
    for (int d = 0; d < fluid->dim; ++d)
      form.report({"velocity", 0, d}, weight * terms.v[d]);
    if (terms.at.zone.has_drag())
      report_load(form, "force", "torque", terms.drag());
  }

  void
  FlowForms::write_errors(CompiledForm &form, const Place &place) const
  {
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    const Fluid::Zone    &zone = terms.at.zone;
    Formulas              miss = terms.at(zone.exact_velocity);
    for (std::size_t i = 0; i < miss.size(); ++i)
      miss[i] = terms.v[i] - miss[i];
    const Expression excess =
      zone.exact_pressure.empty() ?
        0 :
        terms.pressure() + fluid->pressure_level - terms.at(zone.exact_pressure[0]);
    form.report({"measure"}, weight);
    form.report({"velocity"}, weight * dot(miss, miss));
    form.report({"pressure"}, weight * square(excess));
    form.report({"excess"}, weight * excess);
  }

  void
  FlowForms::write_means(CompiledForm &form, const Place &place) const
  {
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    form.report({"measure"}, weight);
    // The preconditioner takes the viscosity that the present equations have.
    form.report({"viscosity"}, weight * terms.at.viscosity());
    const Formulas drag = terms.drag();
    for (int d = 0; d < fluid->dim; ++d)
      form.report({"drag"},
                  weight / fluid->dim * maximum(drag[d].derivative(int(terms.v[d].number())), 0));
    form.report({"speed"}, weight * root(dot(terms.v, terms.v)));
  }

  void
  FlowForms::write_magnitudes(CompiledForm &form, const Place &place) const
  {
    if (!is_in_fluid(*this, place))
      return;
    const VolumeFlowTerms terms(*this, form, place.medium);
    const Formulas        force = terms.force_at_rest();
    form.report({"measure"}, 1);
    form.report({"speed"}, dot(terms.v, terms.v));
    form.report({"force_square"}, dot(force, force));
    for (int d = 0; d < fluid->dim; ++d)
      form.report({"force", 0, d}, force[d]);
    for (const Formulas &row : terms.at.tensor(Quantity::gradient))
      form.report({"shear"}, dot(row, row));
    for (int k = 0; k < first_field(); ++k)
      {
        const Expression u = form.of(Quantity::value, k);
        Expression       stratification;
        for (int d = 0; d < fluid->dim; ++d)
          {
            const Expression derivative = force[d].derivative(int(u.number()));
            form.report({"gross_force"}, square(u * derivative));
            stratification = stratification + derivative * form.of(Quantity::gradient + d, k);
          }
        form.report({"top_heaviness"}, square(maximum(-stratification, 0)));
      }
  }
} // namespace xhdg::internal
