#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/data/sampler.h>
#include <xhdg/internal/physics/custom/custom_terms.h>
#include <xhdg/internal/solvers/nonlinear/system_solver.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    Formulas
    each_field(CompiledForm &form, const int kind, const int n_fields, const int side = 0)
    {
      Formulas symbols(n_fields);
      for (int field = 0; field < n_fields; ++field)
        symbols[field] = form.of(kind, field, side);
      return symbols;
    }

    /// Visits the greatest parts of a formula that hold no field.
    void
    for_each_datum(const Formula &formula, const std::function<void(const Expression &)> &visit)
    {
      for_each_part(formula.expression(), [&](const Expression &part) {
        if (!depends_on(part, unknown_variables))
          visit(part);
        return depends_on(part, unknown_variables);
      });
    }

    void
    refuse_fields_in(const Formula &formula, const std::string &subject)
    {
      if (depends_on(formula.expression(), unknown_variables))
        throw InputError(
          subject + " holds a field or a gradient; write it in the position and the time alone");
    }
  } // namespace

  CustomTerms::CustomTerms(std::shared_ptr<const CustomEquation> equation, Domain domain)
    : equation(std::move(equation))
    , domain(std::move(domain))
    , names(this->equation->fields())
  {
    if (names.empty())
      throw InputError("the CustomEquation has no fields; return their names from fields()");
    for (int medium = 0; medium < this->domain.n_media(); ++medium)
      {
        CompiledForm              form;
        const PointState          inside  = sample_state(form, medium, false);
        const PointState          outside = sample_state(form, medium, true);
        std::vector<Coefficient> &own     = initial_values.emplace_back();
        for (int field = 0; field < n_fields(); ++field)
          {
            const std::string of_field =
              " of field " + std::to_string(field) + ", " + in_quotes(names[field]) + ",";
            const Balance balance = this->equation->balance(field, inside);
            const Formula initial = this->equation->initial_value(field, inside);
            refuse_fields_in(balance.capacity, "the capacity" + of_field);
            refuse_fields_in(initial, "the initial value" + of_field);
            own.emplace_back(FieldData{initial.expression()}, "the initial value" + of_field);

            std::vector<Formula> formulas = {balance.flux[0], balance.flux[1], balance.flux[2],
                                             balance.source, balance.capacity};
            for (int boundary = 0; boundary < this->domain.n_boundaries; ++boundary)
              {
                if (!this->domain.is_boundary(boundary))
                  continue;
                const BoundaryRule condition =
                  rule(field, {Place::surface, medium, -1, boundary}, outside);
                const std::string subject = "the condition" + of_field + " on " +
                                            in_quotes(this->domain.boundary_names[boundary]);
                if (condition.fixes_value)
                  refuse_fields_in(condition.formula, subject);
                for (const auto &gradient : outside.gradients)
                  for (const Formula &component : gradient)
                    if (const std::set<int> symbols = unknowns_in(component.expression());
                        !symbols.empty() &&
                        unknowns_in(condition.formula.expression()).count(*symbols.begin()) > 0)
                      throw InputError(
                        subject + " holds a gradient; write the flux in the values of the fields");
                formulas.push_back(condition.formula);
              }
            for (const Formula &formula : formulas)
              for_each_datum(formula, [&](const Expression &part) {
                if (depends_on(part, time_variable))
                  data_in_time.emplace_back(FieldData{part}, "a term" + of_field);
              });
          }
      }
  }

  PointState
  CustomTerms::state_of(CompiledForm   &form,
                        const Place    &place,
                        const int       side,
                        const Formulas &values) const
  {
    PointState state;
    state.time = Formula(Expression::variable(var_t));
    state.material =
      domain.material_names[domain.material_of[side == 0 ? place.medium : place.other]];
    const Formulas normal = normal_at(place, domain.dim);
    state.gradients.resize(n_fields());
    for (const Expression &value : values)
      state.values.emplace_back(value);
    for (int d = 0; d < domain.dim; ++d)
      {
        state.position[d] = Formula(Expression::variable(d));
        state.normal[d]   = Formula(place.is_surface() ? (1 - 2 * side) * normal[d] : 0);
        for (int field = 0; field < n_fields(); ++field)
          state.gradients[field][d] = Formula(-form.of(Quantity::flux + d, field, side));
      }
    return state;
  }

  PointState
  CustomTerms::sample_state(CompiledForm &form, const int medium, const bool is_on_boundary) const
  {
    return state_of(form, {is_on_boundary ? Place::surface : Place::volume, medium}, 0,
                    each_field(form, Quantity::value, n_fields()));
  }

  PointState
  CustomTerms::state_at(CompiledForm &form, const Place &place) const
  {
    return place.is_surface() ? sides_at(form, place)[0].state :
                                sample_state(form, place.medium, false);
  }

  std::vector<Unknown>
  CustomTerms::fields() const
  {
    CompiledForm         form;
    const PointState     state = sample_state(form, 0, true);
    std::vector<Unknown> all;
    for (int field = 0; field < n_fields(); ++field)
      {
        all.push_back({names[field], {}});
        for (int boundary = 0; boundary < domain.n_boundaries; ++boundary)
          all.back().is_fixed_on.push_back(
            domain.is_boundary(boundary) &&
            rule(field, {Place::surface, 0, -1, boundary}, state).fixes_value);
      }
    return all;
  }

  std::vector<CustomTerms::Side>
  CustomTerms::sides_at(CompiledForm &form, const Place &place) const
  {
    const bool        is_on_face = place.face >= 0;
    std::vector<Side> sides;
    for (int s = 0; s < (!is_on_face && place.other >= 0 ? 2 : 1); ++s)
      {
        Side side{
          {},
          each_field(form, is_on_face ? Quantity::jump : Quantity::eliminated_trace, n_fields(), s),
          {},
          {}};
        Formulas traces(n_fields());
        for (int field = 0; field < n_fields(); ++field)
          traces[field] = is_on_face ? form.of(Quantity::trace, field) :
                                       form.of(Quantity::value, field, s) - side.jumps[field];
        side.state = state_of(form, place, s, traces);
        Formulas normal(domain.dim);
        for (int d = 0; d < domain.dim; ++d)
          normal[d] = side.state.normal[d].expression();

        for (int field = 0; field < n_fields(); ++field)
          {
            const Balance balance = equation->balance(field, side.state);
            Formulas      components(domain.dim);
            for (int d = 0; d < domain.dim; ++d)
              components[d] = balance.flux[d].expression();
            const Expression flux  = dot(components, normal);
            const Expression speed = is_on_face ? flux.derivative(int(traces[field].number())) :
                                                  -flux.derivative(int(side.jumps[field].number()));
            Expression       nu;
            for (int d = 0; d < domain.dim; ++d)
              nu = nu +
                   normal[d] * flux.derivative(int(form.of(Quantity::flux + d, field, s).number()));
            form.require(nu, Coefficient::Sign::positive,
                         "the derivative of the flux of " + in_quotes(names[field]) +
                           " by minus its gradient is",
                         "make the flux fall as the gradient rises");
            const Stabilization &tau = domain.stabilization;
            side.fluxes.push_back(flux + (is_on_face ?
                                            tau.pointwise(speed, nu) :
                                            tau.on_cut_boundary(speed, nu, form.width())) *
                                           side.jumps[field]);
            side.diffusivities.push_back(nu);
          }
        sides.push_back(std::move(side));
      }

    for (int field = 0; field < n_fields() && !is_on_face; ++field)
      if (const Expression trace = sides[0].state.values[field].expression(); sides.size() == 2)
        {
          form.close(field, 0, trace - sides[1].state.values[field].expression());
          form.close(field, 1, sides[0].fluxes[field] + sides[1].fluxes[field]);
        }
      else
        {
          const BoundaryRule condition = rule(field, place, sides[0].state);
          form.close(field, 0,
                     (condition.fixes_value ? trace : sides[0].fluxes[field]) -
                       condition.formula.expression());
        }
    return sides;
  }

  void
  CustomTerms::write_residual(CompiledForm &form, const Place &place) const
  {
    if (!place.is_surface())
      {
        const PointState state = state_at(form, place);
        for (int field = 0; field < n_fields(); ++field)
          {
            const Balance    balance = equation->balance(field, state);
            const Expression change =
              form.of(Quantity::value, field) - form.of(Quantity::given, field);
            form.require(balance.capacity.expression(), Coefficient::Sign::positive,
                         "the capacity of " + in_quotes(names[field]) + " is", "make it positive");
            form.add({Quantity::value, field},
                     form.shift() * balance.capacity.expression() * change -
                       balance.source.expression());
            for (int d = 0; d < domain.dim; ++d)
              {
                form.add({Quantity::gradient + d, field}, -balance.flux[d].expression());
                form.add({Quantity::flux + d, field}, form.of(Quantity::flux + d, field) +
                                                        form.of(Quantity::gradient + d, field));
              }
          }
        return;
      }

    const std::vector<Side> sides = sides_at(form, place);
    for (int s = 0; s < int(sides.size()); ++s)
      for (int field = 0; field < n_fields(); ++field)
        {
          const Side &side = sides[s];
          if (place.kind == Place::boundary_face_piece)
            {
              const BoundaryRule condition = rule(field, place, side.state);
              const Expression  &given     = condition.formula.expression();
              form.add({Quantity::trace, field},
                       condition.fixes_value ? form.of(Quantity::trace, field) - given : given);
              continue;
            }
          form.add({place.face >= 0 ? Quantity::jump : Quantity::value, field, s},
                   side.fluxes[field]);
          form.add({Quantity::normal_flux, field, s}, -side.jumps[field]);
          if (place.face >= 0)
            form.add({Quantity::projected_jump, field},
                     domain.stabilization.projected(side.diffusivities[field], form.width()) *
                       form.of(Quantity::projected_jump, field));
        }
  }

  void
  CustomTerms::write_mass(CompiledForm &form, const Place &place) const
  {
    const PointState state = state_at(form, place);
    for (int field = 0; field < n_fields(); ++field)
      form.add({Quantity::value, field}, equation->balance(field, state).capacity.expression() *
                                           form.of(Quantity::given, field));
  }

  void
  CustomTerms::write_flux(CompiledForm &form, const Place & /*place*/) const
  {
    for (int field = 0; field < n_fields(); ++field)
      for (int d = 0; d < domain.dim; ++d)
        form.add({Quantity::flux + d, field}, -form.of(Quantity::gradient + d, field));
  }

  void
  CustomTerms::write_descent(CompiledForm &form, const Place & /*place*/) const
  {
    for (int field = 0; field < n_fields(); ++field)
      for (int d = 0; d < domain.dim; ++d)
        form.add({Quantity::flux + d, field}, form.of(Quantity::flux + d, field));
  }

  void
  CustomTerms::write_scales(CompiledForm &form, const Place & /*place*/) const
  {
    for (int field = 0; field < n_fields(); ++field)
      form.report({"diffusivity", field}, 1);
  }

  void
  CustomTerms::write_estimate(CompiledForm &form, const Place &place) const
  {
    if (place.is_surface())
      for (const Side &side : sides_at(form, place))
        for (int field = 0; field < n_fields(); ++field)
          form.report({"diffusive", field}, square(side.jumps[field]) / form.width());
    else
      for (int field = 0; field < n_fields(); ++field)
        {
          form.report({"square", field}, square(form.of(Quantity::value, field)));
          for (int d = 0; d < domain.dim; ++d)
            {
              const Expression q = form.of(Quantity::flux + d, field);
              form.report({"diffusive", field}, square(q + form.of(Quantity::gradient + d, field)));
              form.report({"energy", field}, square(q));
            }
        }
  }

  Coefficient
  CustomTerms::boundary_profile(const int boundary, const int medium) const
  {
    CompiledForm     form;
    const PointState state = sample_state(form, medium, true);
    Expression       sum;
    // The factors keep the data of different fields from cancelling.
    double factor = 1;
    for (int field = 0; field < n_fields() && domain.is_boundary(boundary); ++field)
      for_each_datum(rule(field, {Place::surface, medium, -1, boundary}, state).formula,
                     [&](const Expression &part) { sum = sum + (factor *= std::sqrt(2.)) * part; });
    return {{sum}, "the condition on " + in_quotes(domain.boundary_names[boundary])};
  }

  std::vector<const Coefficient *>
  CustomTerms::data() const
  {
    std::vector<const Coefficient *> all(data_in_time.size());
    std::iota(all.begin(), all.end(), data_in_time.data());
    return all;
  }

  void
  CustomTerms::project_initial_value(const SpatialDiscretization & /*discretization*/,
                                     const Batch &batch,
                                     Matrix      &u,
                                     Scratch     &scratch) const
  {
    for (Sampler at(batch, scratch, Sampler::Accuracy::fine); at.next();)
      for (int field = 0; field < n_fields(); ++field)
        {
          at.evaluate(initial_values[at.dofs().medium][field], scratch.values[0]);
          at.integrate(scratch.values[0], at.u(u, field), 1 / at.dofs().volume);
        }
  }

  CustomPhysics::CustomPhysics(const std::shared_ptr<CustomTerms> &custom,
                               const Settings                     &settings,
                               MPI_Comm                            comm)
    : Physics(static_cast<const Layout &>(custom->domain), {custom}, settings, comm)
    , custom(custom)
    , outputs(make_form([this](CompiledForm &form, const Place &place) {
      const std::map<std::string, Formula> all =
        this->custom->equation->outputs(this->custom->state_at(form, place));
      for (std::size_t i = 0; i < further_names.size(); ++i)
        if (const auto found = all.find(further_names[i]); found != all.end())
          form.report({"output", 0, int(i)}, found->second.expression());
    }))
  {
    eliminates_flux = false;
    CompiledForm form;
    for (const auto &[name, formula] : custom->equation->outputs(custom->state_at(form, {})))
      further_names.push_back(name);
  }

  std::unique_ptr<Solver>
  CustomPhysics::make_solver(std::shared_ptr<const CutDoFHandler> dof_handler)
  {
    return std::make_unique<SystemSolver>(*this, std::move(dof_handler));
  }

  std::vector<std::string>
  CustomPhysics::output_names() const
  {
    std::vector<std::string> all = custom->names;
    all.insert(all.end(), further_names.begin(), further_names.end());
    return all;
  }

  OutputRows
  CustomPhysics::output_values(const Batch            &batch,
                               const BatchState       &state,
                               const int               lane,
                               const int               piece,
                               const std::vector<Vec> &points) const
  {
    OutputRows    rows = Physics::output_values(batch, state, lane, piece, points);
    Evaluator     evaluator(batch, lane, piece,
                            Rule{points, std::vector<double>(points.size(), 1.), {}});
    const Reports values = outputs({Place::volume, batch.dof_ranges[piece].medium})
                             .evaluate(evaluator, shown_coefficients(batch, state), {time});
    for (int i = 0; i < int(further_names.size()); ++i)
      rows.push_back(values[{"output", 0, i}]);
    return rows;
  }
} // namespace xhdg::internal
