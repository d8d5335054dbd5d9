#include <xhdg/expression/analysis.h>
#include <xhdg/physics/flow/flow_laws.h>

#include <algorithm>

namespace xhdg::internal
{
  std::shared_ptr<const Carrier>
  FlowLaws::lent() const
  {
    const auto copy = std::make_shared<FlowLaws>(*this);
    copy->is_lent   = true;
    return copy;
  }

  Formulas
  FlowLaws::velocity(Law &law, const Place &place) const
  {
    if (place.kind >= Place::port)
      return surface_velocity(*this, place, law);
    return fluid->is_solid(place.medium) ?
             Formulas(fluid->dim) :
             FlowSymbols(*this, law, place.medium).vector(Quantity::value);
  }

  Formulas
  FlowLaws::exact_velocity(Law &law, const int medium) const
  {
    Formulas v;
    if (!fluid->is_solid(medium))
      v = FlowSymbols(*this, law, medium)(fluid->zones.at(medium).exact_velocity);
    v.resize(fluid->dim);
    return v;
  }

  void
  FlowLaws::write(const Purpose purpose, const Place &place, Law &law) const
  {
    if (!is_lent)
      (place.kind < Place::port ? write_volume_flow_law : write_surface_flow_law)(*this, purpose,
                                                                                  place, law);
  }

  Expression
  FlowLaws::profile(const int boundary, const int medium) const
  {
    if (fluid->is_solid(medium))
      return 0;
    // The factors keep the components from cancelling.
    Expression sum    = fluid->walls[boundary].pressure.data().expression;
    double     factor = 1;
    for (const Coefficient &component : fluid->given_velocity(boundary, medium))
      sum = sum + (factor *= std::sqrt(2.)) * component.data().expression;
    return sum;
  }

  Formulas
  FlowSymbols::vector(const int kind) const
  {
    Formulas components(dim);
    for (int i = 0; i < dim; ++i)
      components[i] = law.of(kind, test(kind, i).field, side, laws.is_lent);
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
  FlowSymbols::operator()(const Coefficient &coefficient) const
  {
    if (!coefficient.has_unknowns())
      return law.of(coefficient);
    Expression formula = with_unknowns(
      smoothed(coefficient.data().expression, fluid.jump_widths), [&](const int variable) {
        const auto place =
          std::find(laws.species.begin(), laws.species.end(), variable - first_species);
        return law.of(Quantity::value, int(place - laws.species.begin()), side, laws.is_lent);
      });
    law.require(formula, coefficient);
    return formula;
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
      rows[i / dim][i % dim] = -(*this)(zone.viscosity) * rows[i / dim][i % dim];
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
    for (int i = 0; i < dim && fluid.inertia > 0; ++i)
      {
        const Expression share = law.of(laws.newton_share);
        c[i]                   = fluid.inertia *
               (share * symbols[i] +
                (1 - share) * law.applied([](std::vector<double> & /*values*/) {}, symbols[i]));
      }
    return c;
  }
} // namespace xhdg::internal
