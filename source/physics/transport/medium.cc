#include <xhdg/base/error.h>
#include <xhdg/physics/transport/medium.h>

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

    /// f = capacity du/dt + div(c u - nu grad u) + s u
    FieldData
    manufactured_source(const Equation    &equation,
                        const std::string &name,
                        const int          dim,
                        const bool         is_steady)
    {
      const auto formula = [&](const FieldData &field) {
        if (field.callback)
          throw InputError(
            name + " can be 'exact' only if the exact solution and all coefficients are formulas");
        return field.expression;
      };
      const Expression u = formula(exact_solution_for(equation.source, name, equation));
      Expression       f = formula(equation.reaction.data()) * u;
      if (!is_steady)
        f = f + formula(equation.capacity.data()) * u.derivative(var_t);
      for (int d = 0; d < dim; ++d)
        f = f + (formula(equation.velocity[d].data()) * u -
                 formula(equation.diffusivity.data()) * u.derivative(d))
                  .derivative(d);
      return {f, {}, false, equation.source.data().origin};
    }

    /// The sum over d of components[d] times the normal's component d.
    std::vector<double>
    normal_component(const std::vector<Coefficient> &components, const Points &points)
    {
      std::vector<double> sum(points.size());
      std::vector<double> values;
      for (std::size_t d = 0; d < components.size(); ++d)
        if (!components[d].is_zero())
          {
            components[d].evaluate(points, values);
            for (std::size_t i = 0; i < sum.size(); ++i)
              sum[i] += values[i] * points.normals[d][i];
          }
      return sum;
    }
  } // namespace

  Medium::Medium(const Equation    &equation,
                 const std::string &section,
                 const Box         &box,
                 const bool         is_steady)
    : diffusivity(
        equation.diffusivity.data(), section + "/Diffusivity", Coefficient::Sign::positive)
    , reaction(equation.reaction.data(), section + "/Reaction")
    , capacity(is_steady ? FieldData{1} : equation.capacity.data(),
               section + "/Capacity",
               Coefficient::Sign::positive)
  {
    const int dim = box.dimension();
    for (int d = 0; d < dim; ++d)
      velocity.emplace_back(equation.velocity[d].data(), section + "/Velocity");

    if (equation.exact_solution)
      {
        has_exact_solution = true;
        exact_solution     = {equation.exact_solution->data(), section + "/Exact solution"};
        check_gradient(equation.exact_solution->data(), section + "/Exact solution", box);
        for (int d = 0; d < dim; ++d)
          exact_gradient.push_back(exact_solution.derivative(d));
      }

    const std::string source_name = section + "/Source";
    const FieldData  &f           = equation.source.data();
    source = {f.is_exact ? manufactured_source(equation, source_name, dim, is_steady) : f,
              source_name};

    is_source_manufactured = f.is_exact;

    const std::string initial_name = section + "/Initial value";
    const FieldData  &u0           = equation.initial_value.data();
    initial_value                  = {
                       u0.is_exact ? exact_solution_for(equation.initial_value, initial_name, equation) : u0,
      initial_name};
  }

  std::vector<const Coefficient *>
  Medium::coefficients() const
  {
    std::vector<const Coefficient *> all = {&diffusivity, &reaction, &capacity};
    for (const Coefficient &component : velocity)
      all.push_back(&component);
    return all;
  }

  bool
  Medium::is_uniform() const
  {
    return diffusivity.is_uniform() && reaction.is_uniform() && capacity.is_uniform() &&
           std::all_of(velocity.begin(), velocity.end(), std::mem_fn(&Coefficient::is_uniform));
  }

  bool
  Medium::has_velocity() const
  {
    return !std::all_of(velocity.begin(), velocity.end(), std::mem_fn(&Coefficient::is_zero));
  }

  bool
  Medium::matrix_depends_on_time() const
  {
    return diffusivity.depends_on_time() || reaction.depends_on_time() ||
           capacity.depends_on_time() ||
           std::any_of(velocity.begin(), velocity.end(),
                       std::mem_fn(&Coefficient::depends_on_time));
  }

  void
  Medium::set_time(const double time)
  {
    for (Coefficient *const scalar :
         {&diffusivity, &reaction, &source, &capacity, &initial_value, &exact_solution})
      scalar->set_time(time);
    for (std::vector<Coefficient> *const vector : {&velocity, &exact_gradient})
      for (Coefficient &component : *vector)
        component.set_time(time);
  }

  std::vector<double>
  Medium::normal_velocity(const Points &points) const
  {
    return normal_component(velocity, points);
  }

  std::vector<double>
  Medium::exact_diffusive_flux(const Points &points) const
  {
    std::vector<double>       flux = normal_component(exact_gradient, points);
    const std::vector<double> nu   = diffusivity(points);
    for (std::size_t i = 0; i < flux.size(); ++i)
      flux[i] *= -nu[i];
    return flux;
  }

  std::vector<double>
  Medium::exact_total_flux(const Points &points) const
  {
    std::vector<double>       flux = exact_diffusive_flux(points);
    const std::vector<double> c_n  = normal_velocity(points);
    const std::vector<double> u    = exact_solution(points);
    for (std::size_t i = 0; i < flux.size(); ++i)
      flux[i] += c_n[i] * u[i];
    return flux;
  }
} // namespace xhdg::internal
