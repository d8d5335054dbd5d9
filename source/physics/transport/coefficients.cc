#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/transport/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// Entries across the diagonal that differ by this share of it are equal.
    constexpr double symmetry_tolerance = 1e-10;
    /// A hair, as a share of the box.
    constexpr double hair = 1e-11;

    /// The factor of the flow at the means of the unknowns on a piece. A dealii::Function need not
    /// have the gradient that the correction of convection takes, so it counts as zero, as does a
    /// factor that holds the flow.
    Expression
    mean_flow_factor(const Transport &transport,
                     CompiledForm    &form,
                     const int        field,
                     const int        side,
                     const int        medium)
    {
      const Coefficient &factor = transport.models[field].media[medium].flow_factor;
      if (factor.data().callback || holds_flow(factor.data().expression))
        return 0;
      if (!factor.has_unknowns())
        return factor.data().expression;
      return Coefficients(transport, form, field, medium,
                          each_field(transport, form, Quantity::mean, side))
        .unchecked(factor.data().expression);
    }
  } // namespace

  Formulas
  each_field(const Transport &transport, CompiledForm &form, const int kind, const int side)
  {
    Formulas symbols(transport.models.size());
    for (std::size_t field = 0; field < symbols.size(); ++field)
      symbols[field] = form.of(kind, int(field), side);
    return symbols;
  }

  Formulas
  with_flow(Formulas unknowns, const Transport &transport, CompiledForm &form, const Place &place)
  {
    if (transport.advecting_flow)
      for (const Expression &component : transport.advecting_flow->variables(form, place))
        unknowns.push_back(component);
    return unknowns;
  }

  Formulas
  wall_velocity(CompiledForm &form, const Place &place, const int dim)
  {
    Formulas velocity(dim);
    for (int d = 0; d < dim && place.moves; ++d)
      velocity[d] = form.wall_velocity(d);
    return velocity;
  }

  void
  add_sliver_penalty(CompiledForm     &form,
                     const int         field,
                     const int         side,
                     const Expression &sliver_penalty)
  {
    const Expression term = sliver_penalty * (form.of(Quantity::value, field, side) -
                                              form.of(Quantity::expected, field, side));
    form.add({Quantity::value, field, side}, term);
    form.add({Quantity::mean, field, side}, -term);
  }

  Expression
  energy_at(CompiledForm &form, const Energy &energy, const Expression &u)
  {
    Expression sum;
    for (const Energy::Term &term : energy.terms)
      sum = sum + form.of(term.factor) *
                    form.applied([integral = term.integral](
                                   Evaluator & /*evaluator*/,
                                   std::vector<double> &values) { (*integral)(values); },
                                 u);
    return sum;
  }

  void
  correct_convection_in_volume(CompiledForm &form, const int field, const Formulas &c)
  {
    const Expression middle =
      (form.of(Quantity::value, field) + form.of(Quantity::mean, field)) / 2;
    Expression along;
    for (int d = 0; d < int(c.size()); ++d)
      {
        form.add({Quantity::gradient + d, field}, c[d] * middle);
        along = along + c[d] * form.of(Quantity::gradient + d, field) / 2;
      }
    form.add({Quantity::value, field}, along);
    form.add({Quantity::mean, field}, -along);
  }

  void
  correct_convection_on_surface(CompiledForm     &form,
                                const int         field,
                                const int         side,
                                const Expression &c_n)
  {
    const Expression u    = form.of(Quantity::value, field, side);
    const Expression mean = form.of(Quantity::mean, field, side);
    form.add({Quantity::value, field, side}, -c_n * (u + mean) / 2);
    form.add({Quantity::mean, field, side}, c_n * (u - mean) / 2);
  }

  void
  correct_carried_in_volume(const Transport &transport,
                            CompiledForm    &form,
                            const int        field,
                            const int        medium,
                            const Formulas  &flow)
  {
    const Expression factor = mean_flow_factor(transport, form, field, 0, medium);
    Formulas         c(flow.size());
    Expression       along;
    for (int d = 0; d < int(c.size()); ++d)
      {
        c[d]  = transport.domain.weight * (factor * flow[d]);
        along = along + transport.domain.weight * flow[d] * factor.derivative(d);
      }
    correct_convection_in_volume(form, field, c);
    along = along * (form.of(Quantity::value, field) + form.of(Quantity::mean, field)) / 2;
    form.add({Quantity::value, field}, along);
    form.add({Quantity::mean, field}, -along);
  }

  void
  correct_carried_on_surface(const Transport  &transport,
                             CompiledForm     &form,
                             const int         field,
                             const int         side,
                             const int         medium,
                             const Expression &flow_n)
  {
    const Expression factor = mean_flow_factor(transport, form, field, side, medium);
    const Expression c_n    = transport.domain.weight * (factor * flow_n);
    correct_convection_on_surface(form, field, side, c_n);
    if (depends_on(factor, space_variables))
      form.add({Quantity::mean, field, side}, c_n * form.of(Quantity::mean, field, side));
  }

  Coefficients::Coefficients(const Transport &transport,
                             CompiledForm    &form,
                             const int        field,
                             const int        medium,
                             Formulas         unknowns)
    : model(transport.models[field])
    , medium(model.media[medium])
    , transport(transport)
    , form(form)
    , field(field)
    , unknowns(std::move(unknowns))
  {
  }

  Coefficients
  Coefficients::exact(const Transport &transport,
                      CompiledForm    &form,
                      const int        field,
                      const int        medium,
                      const Formulas  &direction)
  {
    const auto symbol = [&](const Coefficient &exact, const Medium &owner) {
      if (!owner.has_exact_solution)
        throw InputError(owner.source.label().substr(0, owner.source.label().rfind('/')) +
                         " has no Exact solution, which a Value that is 'exact' needs; set one");
      if (direction.empty() || !has_cases(owner.exact_solution.data().expression, space_variables))
        return form.of(exact);
      Expression formula = exact.data().expression;
      for (int d = 0; d < int(direction.size()); ++d)
        formula = substituted(formula, d,
                              Expression::variable(d) -
                                hair * norm(transport.domain.box.sizes()) * direction[d]);
      return formula;
    };

    const std::set<int> needed = transport.models[field].dependencies();
    Formulas            values;
    for (const Model &model : transport.models)
      values.push_back(&model == &transport.models[field] || needed.count(model.species) > 0 ?
                         symbol(model.media[medium].exact_solution, model.media[medium]) :
                         0);
    if (transport.advecting_flow)
      for (const Expression &component : transport.advecting_flow->exact_variables(form, medium))
        values.push_back(component);
    Coefficients result(transport, form, field, medium, values);
    for (const Coefficient &derivative : result.medium.exact_gradient)
      result.exact_gradient.push_back(symbol(derivative, result.medium));
    return result;
  }

  Expression
  Coefficients::unchecked(const Expression &formula) const
  {
    return with_unknowns(formula, [&](const int variable) {
      if (variable >= first_flow_variable)
        return unknowns.at(transport.models.size() + variable - first_flow_variable);
      return unknowns[std::find_if(
                        transport.models.begin(), transport.models.end(),
                        [&](const Model &m) { return first_species + m.species == variable; }) -
                      transport.models.begin()];
    });
  }

  Expression
  Coefficients::operator()(const Coefficient &coefficient) const
  {
    if (!coefficient.has_unknowns())
      return form.of(coefficient);
    // A capacity may jump, since its energy does not.
    const Expression &typed = coefficient.data().expression;
    Expression        formula =
      unchecked(&coefficient == &medium.capacity ? typed : smoothed(typed, transport.jump_widths));
    form.require(formula, coefficient);
    forbid_poles(coefficient);
    return formula;
  }

  void
  Coefficients::forbid_poles(const Coefficient &coefficient) const
  {
    const auto vanishes_at_zero = [](const Expression &e) {
      return with_unknowns(e, [](int /*variable*/) { return Expression(); }).is(0);
    };
    for_each_part(coefficient.data().expression, [&](const Expression &part) {
      if (part.op() == Op::divide && depends_on(part.argument(1), unknown_variables) &&
          !holds_flow(part.argument(1)) &&
          !(vanishes_at_zero(part.argument(0)) && vanishes_at_zero(part.argument(1))))
        {
          Formulas levels;
          for (const double &level : transport.first_means)
            levels.push_back(form.of(level));
          const Expression first =
            Coefficients(transport, form, field, int(&medium - model.media.data()), levels)
              .unchecked(part.argument(1));
          form.require(unchecked(part.argument(1)) * if_less(first, 0, -1, if_less(0, first, 1, 0)),
                       Coefficient::Sign::not_negative,
                       coefficient.data().origin + coefficient.label() +
                         " has a pole, which the unknowns pass by",
                       "write it with none, as in u/(K + abs(u)), or use more cells");
        }
      // A branch need not hold where its pole is.
      return part.op() != Op::select;
    });
  }

  Formulas
  Coefficients::velocity() const
  {
    Formulas c = flow();
    for (int d = 0; d < model.dim; ++d)
      c[d] = (*this)(medium.flow_factor) * c[d] + (*this)(medium.velocity[d]);
    return c;
  }

  Formulas
  Coefficients::flow() const
  {
    Formulas v(model.dim);
    for (int d = 0; d < model.dim && medium.is_carried(); ++d)
      v[d] = unknowns[transport.models.size() + d];
    return v;
  }

  Formulas
  Coefficients::velocity_derivative() const
  {
    const auto derivative_of = [&](const Coefficient &c) {
      return unchecked(c.data().expression.derivative(first_species + model.species));
    };
    Formulas derivative = flow();
    for (int d = 0; d < model.dim; ++d)
      derivative[d] =
        derivative_of(medium.flow_factor) * derivative[d] + derivative_of(medium.velocity[d]);
    return derivative;
  }

  Coefficients::Tensor
  Coefficients::tensor() const
  {
    const int dim = model.dim;
    // In 2D the third row and column are the identity's.
    Tensor nu{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {}, {}};
    for (int i = 0; i < dim * dim; ++i)
      nu.rows[i / dim][i % dim] = (*this)(medium.tensor[i]);
    const auto at = [&](const int i, const int j) { return nu.rows[i % 3][j % 3]; };
    nu.cofactors.assign(3, Formulas(3));
    for (int i = 0; i < 3; ++i)
      for (int j = 0; j < 3; ++j)
        nu.cofactors[i][j] =
          at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
    nu.determinant = dot(nu.rows[0], nu.cofactors[0]);

    const std::string name = medium.tensor[0].data().origin + medium.tensor[0].label();
    for (int i = 0; i < dim; ++i)
      for (int j = 0; j < i; ++j)
        if (medium.tensor[i * dim + j].data().callback ||
            medium.tensor[i * dim + j].data().expression.hash() !=
              medium.tensor[j * dim + i].data().expression.hash())
          form.require(
            symmetry_tolerance * absolute(at(i, i) + at(j, j)) - absolute(at(i, j) - at(j, i)),
            Coefficient::Sign::not_negative, name + " is not symmetric: two entries differ by",
            "make those across the diagonal equal");
    for (const Expression &minor : {at(0, 0), nu.cofactors[2][2], nu.determinant})
      form.require(minor, Coefficient::Sign::positive,
                   name + " is not positive definite: a leading minor is",
                   "make all its eigenvalues positive");
    return nu;
  }

  Formulas
  Coefficients::conducted(const Formulas &v) const
  {
    Formulas                    result(v.size());
    const std::vector<Formulas> rows =
      medium.tensor.empty() ? std::vector<Formulas>() : tensor().rows;
    for (std::size_t d = 0; d < v.size(); ++d)
      result[d] = rows.empty() ? diffusivity() * v[d] : dot(v, rows[d]);
    return result;
  }

  Expression
  Coefficients::across(const Formulas &normal, const bool is_averaged) const
  {
    if (!medium.tensor.empty())
      return dot(normal, conducted(normal));
    return is_averaged && !medium.diffusivity.has_unknowns() ? form.mean_of(medium.diffusivity) :
                                                               diffusivity();
  }

  Formulas
  Coefficients::resisted(const Formulas &v) const
  {
    Formulas result(v.size());
    if (medium.is_immobile)
      return result;
    const Tensor nu = medium.tensor.empty() ? Tensor() : tensor();
    for (std::size_t d = 0; d < v.size(); ++d)
      result[d] = nu.rows.empty() ? v[d] / diffusivity() : dot(v, nu.cofactors[d]) / nu.determinant;
    return result;
  }

  Formulas
  Coefficients::exact_flux() const
  {
    Formulas flux = conducted(exact_gradient);
    for (Expression &component : flux)
      component = -component;
    return flux;
  }
} // namespace xhdg::internal
