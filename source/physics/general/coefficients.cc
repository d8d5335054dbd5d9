#include <xhdg/base/error.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/physics/general/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// Entries across the diagonal that differ by this share of it are equal.
    constexpr double symmetry_tolerance = 1e-10;
    /// A hair, as a share of the box.
    constexpr double hair = 1e-11;

    /// The factor of the flow at the means of the unknowns on a piece. A dealii::Function need not
    /// have the gradient that the correction of convection takes, so it counts as zero.
    Expression
    mean_flow_factor(
      const LawBook &book, Law &law, const int field, const int side, const int medium)
    {
      const Coefficient &factor = book.models[field].media[medium].flow_factor;
      if (!factor.has_unknowns())
        return factor.data().callback ? 0 : factor.data().expression;
      return Coefficients(book, law, field, medium, each_field(book, law, Quantity::mean, side))
        .unchecked(factor.data().expression);
    }
  } // namespace

  Expression
  dot(const Formulas &a, const Formulas &b)
  {
    Expression sum;
    for (std::size_t d = 0; d < a.size(); ++d)
      sum = sum + a[d] * b[d];
    return sum;
  }

  Formulas
  each_field(const LawBook &book, Law &law, const int kind, const int side)
  {
    Formulas symbols(book.models.size());
    for (std::size_t field = 0; field < symbols.size(); ++field)
      symbols[field] = law.of(kind, int(field), side);
    return symbols;
  }

  Formulas
  with_flow(Formulas unknowns, const LawBook &book, Law &law, const Place &place)
  {
    if (book.carrier)
      for (const Expression &component : book.carrier->velocity(law, place))
        unknowns.push_back(component);
    return unknowns;
  }

  Formulas
  wall_velocity(Law &law, const Place &place, const int dim)
  {
    Formulas velocity(dim);
    for (int d = 0; d < dim && place.moves; ++d)
      velocity[d] = law.wall_velocity(d);
    return velocity;
  }

  void
  add_hold(Law &law, const int field, const int side, const Expression &hold)
  {
    const Expression term =
      hold * (law.of(Quantity::value, field, side) - law.of(Quantity::expected, field, side));
    law.add({Quantity::value, field, side}, term);
    law.add({Quantity::mean, field, side}, -term);
  }

  Expression
  energy_at(Law &law, const Energy &energy, const Expression &u)
  {
    Expression sum;
    for (const Energy::Term &term : energy.terms)
      sum = sum + law.of(term.factor) *
                    law.applied([integral = term.integral](
                                  std::vector<double> &values) { (*integral)(values); },
                                u);
    return sum;
  }

  Formulas
  components(const LawBook &book, Law &law, const int kind, const int field)
  {
    Formulas symbols(book.shape.dim);
    for (std::size_t d = 0; d < symbols.size(); ++d)
      symbols[d] = law.of(kind + int(d), field);
    return symbols;
  }

  void
  correct_convection_in_volume(Law &law, const int field, const Formulas &c)
  {
    const Expression middle = (law.of(Quantity::value, field) + law.of(Quantity::mean, field)) / 2;
    Expression       along;
    for (int d = 0; d < int(c.size()); ++d)
      {
        law.add({Quantity::gradient + d, field}, c[d] * middle);
        along = along + c[d] * law.of(Quantity::gradient + d, field) / 2;
      }
    law.add({Quantity::value, field}, along);
    law.add({Quantity::mean, field}, -along);
  }

  void
  correct_convection_on_surface(Law &law, const int field, const int side, const Expression &c_n)
  {
    const Expression u    = law.of(Quantity::value, field, side);
    const Expression mean = law.of(Quantity::mean, field, side);
    law.add({Quantity::value, field, side}, -c_n * (u + mean) / 2);
    law.add({Quantity::mean, field, side}, c_n * (u - mean) / 2);
  }

  void
  correct_carried_in_volume(
    const LawBook &book, Law &law, const int field, const int medium, const Formulas &flow)
  {
    const Expression factor = mean_flow_factor(book, law, field, 0, medium);
    Formulas         c(flow.size());
    Expression       along;
    for (int d = 0; d < int(c.size()); ++d)
      {
        c[d]  = book.shape.weight * (factor * flow[d]);
        along = along + book.shape.weight * flow[d] * factor.derivative(d);
      }
    correct_convection_in_volume(law, field, c);
    along = along * (law.of(Quantity::value, field) + law.of(Quantity::mean, field)) / 2;
    law.add({Quantity::value, field}, along);
    law.add({Quantity::mean, field}, -along);
  }

  void
  correct_carried_on_surface(const LawBook    &book,
                             Law              &law,
                             const int         field,
                             const int         side,
                             const int         medium,
                             const Expression &flow_n)
  {
    const Expression factor = mean_flow_factor(book, law, field, side, medium);
    const Expression c_n    = book.shape.weight * (factor * flow_n);
    correct_convection_on_surface(law, field, side, c_n);
    if (depends_on(factor, space_variables))
      law.add({Quantity::mean, field, side}, c_n * law.of(Quantity::mean, field, side));
  }

  Coefficients::Coefficients(
    const LawBook &book, Law &law, const int field, const int medium, Formulas unknowns)
    : model(book.models[field])
    , medium(model.media[medium])
    , book(book)
    , law(law)
    , field(field)
    , unknowns(std::move(unknowns))
  {
  }

  Coefficients
  Coefficients::exact(
    const LawBook &book, Law &law, const int field, const int medium, const Formulas &direction)
  {
    const auto symbol = [&](const Coefficient &exact, const Medium &owner) {
      if (!owner.has_exact_solution)
        throw InputError(owner.source.label().substr(0, owner.source.label().rfind('/')) +
                         " has no Exact solution, which a Value that is 'exact' needs; set one");
      if (direction.empty() || !has_cases(owner.exact_solution.data().expression, space_variables))
        return law.of(exact);
      Expression formula = exact.data().expression;
      for (int d = 0; d < int(direction.size()); ++d)
        formula = substituted(
          formula, d, Expression::variable(d) - hair * norm(book.shape.box.sizes()) * direction[d]);
      return formula;
    };

    const std::set<int> needed = book.models[field].dependencies();
    Formulas            values;
    for (const Model &model : book.models)
      values.push_back(&model == &book.models[field] || needed.count(model.species) > 0 ?
                         symbol(model.media[medium].exact_solution, model.media[medium]) :
                         0);
    if (book.carrier)
      for (const Expression &component : book.carrier->exact_velocity(law, medium))
        values.push_back(component);
    Coefficients result(book, law, field, medium, values);
    for (const Coefficient &derivative : result.medium.exact_gradient)
      result.exact_gradient.push_back(symbol(derivative, result.medium));
    return result;
  }

  Expression
  Coefficients::unchecked(const Expression &formula) const
  {
    return with_unknowns(formula, [&](const int variable) {
      return unknowns[std::find_if(
                        book.models.begin(), book.models.end(),
                        [&](const Model &m) { return first_species + m.species == variable; }) -
                      book.models.begin()];
    });
  }

  Expression
  Coefficients::operator()(const Coefficient &coefficient) const
  {
    if (!coefficient.has_unknowns())
      return law.of(coefficient);
    // A capacity may jump, since its energy does not.
    const Expression &typed = coefficient.data().expression;
    Expression        formula =
      unchecked(&coefficient == &medium.capacity ? typed : smoothed(typed, book.jump_widths()));
    law.require(formula, coefficient);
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
          !(vanishes_at_zero(part.argument(0)) && vanishes_at_zero(part.argument(1))))
        {
          Formulas levels;
          for (const double &level : book.levels)
            levels.push_back(law.of(level));
          const Expression first =
            Coefficients(book, law, field, int(&medium - model.media.data()), levels)
              .unchecked(part.argument(1));
          law.require(unchecked(part.argument(1)) * if_less(first, 0, -1, if_less(0, first, 1, 0)),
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
      v[d] = unknowns[book.models.size() + d];
    return v;
  }

  Formulas
  Coefficients::velocity_slope() const
  {
    const auto slope_of = [&](const Coefficient &c) {
      return unchecked(c.data().expression.derivative(first_species + model.species));
    };
    Formulas slope = flow();
    for (int d = 0; d < model.dim; ++d)
      slope[d] = slope_of(medium.flow_factor) * slope[d] + slope_of(medium.velocity[d]);
    return slope;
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
          law.require(
            symmetry_tolerance * absolute(at(i, i) + at(j, j)) - absolute(at(i, j) - at(j, i)),
            Coefficient::Sign::not_negative, name + " is not symmetric: two entries differ by",
            "make those across the diagonal equal");
    for (const Expression &minor : {at(0, 0), nu.cofactors[2][2], nu.determinant})
      law.require(minor, Coefficient::Sign::positive,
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
