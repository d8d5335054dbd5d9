#include <xhdg/base/error.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/physics/transport/boundary_condition.h>

namespace xhdg::internal
{

  BoundaryCondition::BoundaryCondition(const Boundary &boundary, const std::string &section)
    : name(boundary.name)
    , condition(boundary.condition)
    , is_exact(boundary.value.data().is_exact)
    , lets_flow_through(boundary.lets_flow_through)
    , value(is_exact ? FieldData{} : boundary.value.data(), section + "/Value")
    , coefficient(
        boundary.coefficient.data(), section + "/Coefficient", Coefficient::Sign::not_negative)
    , label(boundary.value.data().origin + section + "/Value")
  {
  }

  std::vector<double>
  BoundaryCondition::slope(const Points &points, const Medium &medium) const
  {
    if (condition == Condition::dirichlet || condition == Condition::neumann)
      return std::vector<double>(points.size());

    // Diffusive flux: F = (c.n) u + g. Robin: F = (c.n + a) u - a g.
    std::vector<double> result = medium.normal_velocity(points);
    if (condition == Condition::robin)
      {
        const std::vector<double> a = coefficient(points);
        for (std::size_t i = 0; i < result.size(); ++i)
          result[i] += a[i];
      }
    return result;
  }

  std::vector<double>
  BoundaryCondition::datum(const Points &points, const Medium &medium) const
  {
    if (!is_exact)
      {
        std::vector<double> result = value(points);
        if (condition == Condition::robin)
          {
            const std::vector<double> a = coefficient(points);
            for (std::size_t i = 0; i < result.size(); ++i)
              result[i] *= -a[i];
          }
        return result;
      }

    if (!medium.has_exact_solution)
      throw InputError(label +
                       " is 'exact', but there is no Exact solution beside this boundary; set one");
    std::vector<double> u = medium.exact_solution(points);
    if (fixes_value())
      return u;
    std::vector<double>       result = medium.exact_total_flux(points);
    const std::vector<double> factor = slope(points, medium);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] -= factor[i] * u[i];
    return result;
  }

  bool
  BoundaryCondition::anchors() const
  {
    return fixes_value() ||
           (condition == Condition::robin && coefficient.is_uniform() && !coefficient.is_zero());
  }

  double
  BoundaryCondition::uniform_transfer() const
  {
    return condition == Condition::robin && coefficient.is_uniform() ? coefficient.uniform_value() :
                                                                       0;
  }

  Expression
  BoundaryCondition::profile(const Medium &medium) const
  {
    const Expression &g = (is_exact ? medium.exact_solution : value).data().expression;
    const Expression &a = coefficient.data().expression;
    if (condition != Condition::robin || coefficient.is_uniform())
      return g;
    return depends_on(g, ~time_variable) ? a + a * g : a;
  }

  bool
  BoundaryCondition::matrix_depends_on_time() const
  {
    return condition == Condition::robin && coefficient.depends_on_time();
  }

  bool
  BoundaryCondition::datum_depends_on_time(const Medium &medium) const
  {
    return matrix_depends_on_time() || value.depends_on_time() ||
           (is_exact &&
            (medium.exact_solution.depends_on_time() || medium.matrix_depends_on_time()));
  }

  void
  BoundaryCondition::set_time(const double time)
  {
    value.set_time(time);
    coefficient.set_time(time);
  }
} // namespace xhdg::internal
