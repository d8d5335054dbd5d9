#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/boundary_condition.h>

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
  {
    if (condition != Condition::supply)
      return;
    supply    = checked_total(boundary.value, value.label());
    condition = Condition::diffusive_flux;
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
} // namespace xhdg::internal
