#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/fluids.h>
#include <xhdg/internal/physics/model/immobile.h>
#include <xhdg/internal/physics/model/medium.h>
#include <xhdg/internal/physics/model/species.h>

namespace xhdg::internal
{
  namespace
  {
    const FieldData &
    exact_solution_for(const Field &user, const std::string &name, const Equation &equation)
    {
      if (!equation.exact_solution)
        throw InputError(user.data().origin + name +
                         " is 'exact', but there is no Exact solution; set one");
      return equation.exact_solution->data();
    }

    Field
    flow_factor_of(const Equation &equation, const MediumSetting &setting)
    {
      return setting.flow == nullptr ? 0 : flow_factor_in_fluid(equation);
    }

    /// f = capacity du/dt + div(c u - nu grad u) + s u, or the same in the advective form.
    FieldData
    manufactured_source(const std::vector<Equation> &equations,
                        const std::string           &name,
                        const MediumSetting         &setting)
    {
      const Equation &equation = equations[setting.species];
      const auto      typed    = [&](const FieldData &field) {
        if (field.callback)
          throw InputError(
                    name + " can be 'exact' only if the exact solution and all coefficients are formulas");
        return field.expression;
      };
      const auto exact = [&](const int variable) -> Expression {
        if (variable >= first_flow_variable)
          return setting.flow == nullptr ?
                   length_from(0) :
                   exact_flow_variable(*setting.flow, variable, setting.box.dimension(),
                                       !setting.weight.is(1));
        return typed(
          exact_solution_for(equation.source, name, equations[variable - first_species]));
      };
      const auto formula = [&](const Field &field) {
        return with_unknowns(typed(field.data()), exact);
      };

      const int        dim = setting.box.dimension();
      const Expression u   = exact(first_species + setting.species);
      Expression       f   = formula(equation.reaction) * u;
      if (!setting.is_steady)
        f = f + formula(equation.capacity) * u.derivative(var_t);
      for (int d = 0; d < dim; ++d)
        {
          Expression c = formula(equation.velocity[d]);
          if (const Expression factor = formula(flow_factor_of(equation, setting)); !factor.is(0))
            {
              if (!setting.flow->exact_velocity)
                throw InputError(
                  name +
                  " is 'exact' in a computed flow, so it needs Flow/Exact velocity; set that");
              c = c + factor * formula(setting.flow->exact_velocity.value()[d]);
            }
          Expression flux;
          if (equation.form == Form::advective)
            f = f + c * u.derivative(d);
          else
            flux = c * u;
          if (equation.diffusivity_tensor.empty())
            flux = flux - formula(equation.diffusivity) * u.derivative(d);
          else
            for (int e = 0; e < dim; ++e)
              flux = flux - formula(equation.diffusivity_tensor[d][e]) * u.derivative(e);
          f = f + flux.derivative(d) + setting.weight.derivative(d) / setting.weight * flux;
        }
      return {f, {}, false, equation.source.data().origin};
    }

    FieldData
    weighted(FieldData field, const Expression &weight)
    {
      if (field.callback && !weight.is(1))
        field.callback->value = [value = field.callback->value, program = Program({weight})](
                                  const Vec &x) { return program.value_at(x) * value(x); };
      field.expression = field.expression * weight;
      if (field.all_branches)
        field.all_branches = *field.all_branches * weight;
      return field;
    }

    /// Sets the tensor, and the mean of its diagonal.
    void
    take_tensor(const std::vector<std::vector<Field>> &rows,
                const std::string                     &name,
                const int                              dim,
                Medium                                &medium)
    {
      const auto fits = [&](const std::vector<Field> &row) { return int(row.size()) == dim; };
      if (int(rows.size()) != dim || !std::all_of(rows.begin(), rows.end(), fits))
        throw InputError(name + " must have as many rows and columns as there are dimensions");
      FieldData mean = rows[0][0].data();
      mean.all_branches.reset();
      for (int d = 0; d < dim; ++d)
        {
          for (const Field &entry : rows[d])
            medium.tensor.emplace_back(entry.data(), name);
          if (d > 0)
            mean.expression = mean.expression + rows[d][d].data().expression;
        }
      mean.expression    = mean.expression / dim;
      medium.diffusivity = {mean, name, Coefficient::Sign::positive};
    }
  } // namespace

  Medium::Medium(const std::vector<Equation> &equations,
                 const std::string           &section,
                 const MediumSetting         &setting)
  {
    const Equation &equation = equations[setting.species];
    const Box      &box      = setting.box;
    const int       dim      = box.dimension();
    is_immobile              = has_zero_diffusivity(equation);
    diffusivity              = {equation.diffusivity.data(), section + "/Diffusivity",
                   is_immobile ? Coefficient::Sign::any : Coefficient::Sign::positive};
    solubility = {equation.solubility.data(), section + "/Solubility", Coefficient::Sign::positive};
    reaction   = {equation.reaction.data(), section + "/Reaction"};
    capacity = {setting.is_steady ? FieldData{1} : equation.capacity.data(), section + "/Capacity",
                Coefficient::Sign::positive};
    if (!equation.diffusivity_tensor.empty())
      take_tensor(equation.diffusivity_tensor, section + "/Diffusivity", dim, *this);
    for (int d = 0; d < dim; ++d)
      velocity.emplace_back(equation.velocity[d].data(), section + "/Velocity");
    flow_factor = {flow_factor_of(equation, setting).data(), section + "/Velocity"};

    if (equation.exact_solution)
      {
        has_exact_solution = true;
        exact_solution     = {equation.exact_solution->data(), section + "/Exact solution"};
        check_gradient(equation.exact_solution->data(), section + "/Exact solution", box);
        for (int d = 0; d < dim; ++d)
          exact_gradient.push_back(exact_solution.derivative(d));
      }

    const std::string source_name = section + "/Source";
    is_source_manufactured        = equation.source.data().is_exact;
    FieldData f = is_source_manufactured ? manufactured_source(equations, source_name, setting) :
                                           equation.source.data();
    if (const auto [given, rest] = split_by_unknowns(f.expression);
        depends_on(f.expression, unknown_variables))
      {
        feedback     = {{rest, {}, false, f.origin, f.doubts}, source_name};
        f.expression = given;
      }

    source                = {weighted(f, setting.weight), source_name};
    source_without_supply = source.data();

    const std::string initial_name = section + "/Initial value";
    const FieldData  &u0           = equation.initial_value.data();
    initial_value                  = {
                       u0.is_exact ? exact_solution_for(equation.initial_value, initial_name, equation) : u0,
      initial_name};
    if (is_immobile)
      examine_immobile(*this, setting);
  }

  std::vector<const Coefficient *>
  Medium::coefficients() const
  {
    std::vector<const Coefficient *> all = {&diffusivity, &reaction, &capacity};
    for (const std::vector<Coefficient> *const list : {&velocity, &tensor})
      for (const Coefficient &component : *list)
        all.push_back(&component);
    all.insert(all.end(), {&solubility, &feedback, &flow_factor});
    return all;
  }

  std::vector<Coefficient *>
  Medium::formulas()
  {
    std::vector<Coefficient *> all = {&diffusivity,   &solubility,     &reaction,
                                      &feedback,      &source,         &capacity,
                                      &initial_value, &exact_solution, &flow_factor};
    for (std::vector<Coefficient> *const list : {&velocity, &tensor, &exact_gradient})
      for (Coefficient &component : *list)
        all.push_back(&component);
    return all;
  }

  bool
  Medium::has_velocity() const
  {
    return is_carried() ||
           !std::all_of(velocity.begin(), velocity.end(), std::mem_fn(&Coefficient::is_zero));
  }

  std::vector<double>
  Medium::wall_flux(const Points &points) const
  {
    std::vector<double> speeds = points.wall_speeds();
    if (!speeds.empty())
      std::transform(speeds.begin(), speeds.end(), capacity(points).begin(), speeds.begin(),
                     std::multiplies<>());
    return speeds;
  }

  std::vector<double>
  Medium::normal_velocity(const Points &points) const
  {
    std::vector<double> c_n(points.size());
    std::vector<double> values;
    for (std::size_t d = 0; d < velocity.size(); ++d)
      if (!velocity[d].is_zero())
        {
          velocity[d].evaluate(points, values);
          for (std::size_t i = 0; i < c_n.size(); ++i)
            c_n[i] += values[i] * points.normals[d][i];
        }

    const std::vector<double> swept = wall_flux(points);
    for (std::size_t i = 0; i < swept.size(); ++i)
      c_n[i] -= swept[i];
    return c_n;
  }
} // namespace xhdg::internal
