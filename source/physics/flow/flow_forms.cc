#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/data/sampler.h>
#include <xhdg/internal/physics/flow/flow_forms.h>
#include <xhdg/internal/physics/model/fluids.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// The shear rate in a viscosity is at least this share of the typical one. That changes the
    /// velocity by about the square of this share.
    constexpr double least_shear_rate = 1e-4;
    /// The stress is taken to be at least this share of the typical one, so that it has a
    /// logarithm.
    constexpr double least_stress = 1e-10;
  } // namespace

  std::shared_ptr<const AdvectingFlow>
  FlowForms::lent() const
  {
    const auto copy = std::make_shared<FlowForms>(*this);
    copy->is_lent   = true;
    return copy;
  }

  Formulas
  FlowForms::variables(CompiledForm &form, const Place &place) const
  {
    Formulas all(n_flow_variables);
    all.back() = length_from(0);
    if (place.is_surface())
      {
        const Formulas wetted = surface_variables(*this, place, form);
        return wetted.empty() ? all : wetted;
      }
    for (int k = 0; k < n_flow_variables && !fluid->is_solid(place.medium); ++k)
      all[k] = FlowSymbols(*this, form, place.medium).variable(first_flow_variable + k);
    return all;
  }

  Formulas
  FlowForms::exact_variables(CompiledForm &form, const int medium) const
  {
    Formulas all(n_flow_variables);
    all.back() = length_from(0);
    if (fluid->is_solid(medium))
      return all;
    const FlowSymbols at(*this, form, medium);
    const Formulas    v        = at(at.zone.exact_velocity);
    const Formulas    gradient = at(at.zone.exact_gradient);
    std::copy(v.begin(), v.end(), all.begin());
    if (!at.zone.exact_pressure.empty())
      all[var_flow_pressure - first_flow_variable] = at(at.zone.exact_pressure[0]);
    if (v.empty())
      return all;
    FormulaRows rows(at.dim);
    for (int i = 0; i < at.dim * at.dim; ++i)
      rows[i / at.dim].push_back(gradient[i]);
    all.back() = length_from(
      squared_shear_rate(rows, fluid->is_axisymmetric ? v[0] / Expression::variable(var_x) : 0));
    return all;
  }

  void
  FlowForms::write_variables(CompiledForm &form, const Place &place) const
  {
    const Formulas all = variables(form, place);
    for (int k = 0; k < n_flow_variables; ++k)
      form.report({"variable", 0, k}, all[k]);
  }

  void
  FlowForms::write_ports(CompiledForm &form, const Place &place) const
  {
    if (fluid->body_at(place) >= 0)
      report_body_loads(*this, place, form);
    if (fluid->is_solid(place.medium))
      return;
    if (const int outlet = place.boundary < 0 ? -1 : fluid->walls[place.boundary].outlet;
        outlet >= 0)
      form.report({"measured", 0, outlet},
                  weight * dot(normal_at(place, fluid->dim), variables(form, place)));
    for (std::size_t k = 0; k < fluid->held_means.size() && !place.is_surface(); ++k)
      form.report({"measured", 0, int(fluid->outlets.size() + k)},
                  weight * form.of(Quantity::value, first_field() + fluid->held_means[k].axis));
  }

  void
  FlowForms::project_initial_value(const SpatialDiscretization & /*discretization*/,
                                   const Batch &batch,
                                   Matrix      &u,
                                   Scratch     &scratch) const
  {
    for (Sampler at(batch, scratch); at.next();)
      for (int d = 0; d < fluid->dim && !fluid->is_solid(at.dofs().medium); ++d)
        if (const Coefficient &component = fluid->zones.at(at.dofs().medium).initial_velocity[d];
            !component.is_zero())
          {
            at.evaluate(component, scratch.values[0]);
            at.integrate(scratch.values[0], at.u(u, first_field() + d), 1 / at.dofs().volume);
          }
  }

  Coefficient
  FlowForms::boundary_profile(const int boundary, const int medium) const
  {
    if (fluid->is_solid(medium))
      return {};
    // The factors keep the components from cancelling.
    const Coefficient *named  = &fluid->walls[boundary].pressure;
    Expression         sum    = named->data().expression;
    double             factor = 1;
    for (const Coefficient &component : fluid->given_velocity(boundary, medium))
      {
        sum   = sum + (factor *= std::sqrt(2.)) * component.data().expression;
        named = component.is_uniform() ? named : &component;
      }
    return {{sum, {}, false, named->data().origin}, named->label()};
  }

  Formulas
  FlowSymbols::vector(const int kind) const
  {
    Formulas components(dim);
    for (int i = 0; i < dim; ++i)
      components[i] = form.of(kind, test(kind, i).field, side, forms.is_lent);
    return components;
  }

  FormulaRows
  FlowSymbols::tensor(const int kind) const
  {
    FormulaRows rows(dim, Formulas(dim));
    for (int j = 0; j < dim; ++j)
      {
        const Formulas column = vector(kind + j);
        for (int i = 0; i < dim; ++i)
          rows[i][j] = column[i];
      }
    return rows;
  }

  Expression
  FlowSymbols::hoop_strain() const
  {
    if (!fluid.is_axisymmetric)
      return 0;
    // On the axis it is the radial derivative.
    const Expression r = Expression::variable(var_x);
    return Expression::make(Op::select, r, vector(Quantity::value)[0] / r,
                            vector(Quantity::gradient)[0]);
  }

  Expression
  FlowSymbols::variable(const int number) const
  {
    if (number == var_shear_rate)
      return length_from(squared_shear_rate(tensor(Quantity::gradient), hoop_strain()));
    if (number == var_flow_pressure)
      return pressure() + fluid.hydrostatics.pressure() + fluid.pressure_level;
    return number - first_flow_variable < dim ?
             vector(Quantity::value)[number - first_flow_variable] :
             0;
  }

  Expression
  FlowSymbols::bound(const Expression &formula, const Expression &shear_rate) const
  {
    return with_unknowns(smoothed(formula, fluid.jump_widths), [&](const int number) {
      if (number >= first_flow_variable)
        return number == var_shear_rate ? shear_rate : variable(number);
      const auto place =
        std::find(forms.species.begin(), forms.species.end(), number - first_species);
      return form.of(Quantity::value, int(place - forms.species.begin()), side, forms.is_lent);
    });
  }

  Expression
  FlowSymbols::operator()(const Coefficient &coefficient) const
  {
    if (!coefficient.has_unknowns())
      return form.of(coefficient);
    Expression formula = bound(coefficient.data().expression, variable(var_shear_rate));
    form.require(formula, coefficient);
    return formula;
  }

  Expression
  FlowSymbols::viscosity_at(const Expression &shear_rate) const
  {
    if (!zone.is_non_newtonian())
      return (*this)(zone.viscosity);
    Expression formula = bound(
      zone.viscosity.data().expression,
      root(square(shear_rate) + square(least_shear_rate * form.of(fluid.typical_shear_rate))));
    form.require(formula, zone.viscosity);
    return formula;
  }

  Expression
  FlowSymbols::typical_viscosity() const
  {
    return viscosity_at(zone.is_non_newtonian() ? form.of(fluid.typical_shear_rate) : 0);
  }

  // The law is inverted at each point: the shear rate g is the root of mu(g) g = stress. So q stays
  // the stress, which is smooth where g is not, and the discrete operator is monotone wherever the
  // law is. The unknown of that equation is log(g / typical), in which a power law is linear.
  Expression
  FlowSymbols::viscosity() const
  {
    if (!zone.is_non_newtonian())
      return (*this)(zone.viscosity);
    const Expression typical   = form.of(fluid.typical_shear_rate);
    const Expression logarithm = form.of(Quantity::eliminated_trace, forms.first_field());
    const auto       rate_at   = [&](const Expression &exponent) {
      return typical * Expression::make(Op::exp, exponent);
    };
    const Expression mu = viscosity_at(rate_at(logarithm));
    const Expression squared_stress =
      squared_shear_rate(tensor(Quantity::flux), mu * hoop_strain()) +
      square(least_stress * typical_viscosity() * typical);
    form.close(forms.first_field(), 0,
               Expression::make(Op::log, square(mu * rate_at(logarithm)) / squared_stress));
    return viscosity_at(rate_at(form.of(forms.shear_share) * logarithm));
  }

  Formulas
  FlowSymbols::operator()(const std::vector<Coefficient> &components) const
  {
    Formulas formulas(components.size());
    std::transform(components.begin(), components.end(), formulas.begin(),
                   [&](const Coefficient &component) { return (*this)(component); });
    return formulas;
  }

  FormulaRows
  FlowSymbols::q(const bool is_eliminated) const
  {
    FormulaRows rows = tensor(is_eliminated ? Quantity::lifted_gradient : Quantity::flux);
    for (int i = 0; i < dim * dim && is_eliminated; ++i)
      rows[i / dim][i % dim] = -viscosity() * rows[i / dim][i % dim];
    return rows;
  }

  FormulaRows
  FlowSymbols::viscous_flux(const FormulaRows &q) const
  {
    FormulaRows rows = q;
    for (int i = 0; i < dim && fluid.has_full_stress; ++i)
      for (int j = 0; j < dim; ++j)
        rows[i][j] = q[i][j] + q[j][i];
    return rows;
  }

  Formulas
  FlowSymbols::convecting(const Formulas &symbols) const
  {
    Formulas c(dim);
    for (int i = 0; i < dim && zone.inertia > 0; ++i)
      {
        const Expression share = form.of(forms.newton_share);
        c[i]                   = zone.inertia * (share * symbols[i] +
                               (1 - share) * form.applied([](Evaluator                   &/*evaluator*/,
                                                             std::vector<double>                   &/*values*/) {},
                                                          symbols[i]));
      }
    return c;
  }
} // namespace xhdg::internal
