#include <xhdg/base/error.h>
#include <xhdg/internal/base/lattice.h>
#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/physics/model/fluids.h>

namespace xhdg::internal
{
  namespace
  {
    /// The place of a porous material is sampled at so many points a direction, in 2D and in 3D.
    constexpr std::array<int, 2> samples_of_pores = {300, 50};

    /// Returns the fluid of the earlier materials that holds most of a material's samples.
    int
    fluid_round(const Problem &problem, const std::size_t porous, const std::vector<int> &fluids)
    {
      if (std::none_of(fluids.begin(), fluids.end(), [](const int fluid) { return fluid > 0; }))
        return 0;
      Box box{problem.lower_corner, problem.upper_corner};
      if (problem.dimension == 2)
        box = box.flattened(2, 0);
      const auto inside = [&](const std::size_t m) {
        const FieldData &field = problem.materials[m].level_set.data();
        return [&field, program = Program({field.expression})](const Vec &x) {
          return (field.callback ? field.callback->value(x) : program.value_at(x)) < 0;
        };
      };
      std::vector<Vec> points = lattice_in(box, samples_of_pores[problem.dimension == 3 ? 1 : 0]);
      points.erase(std::partition(points.begin(), points.end(), inside(porous)), points.end());

      // A later material wins, so each takes its samples away from the earlier ones.
      std::vector<long> counts(fluids.size());
      for (std::size_t m = porous; m-- > 0;)
        {
          const auto rest = std::remove_if(points.begin(), points.end(), inside(m));
          if (fluids[m + 1] >= 0)
            counts[fluids[m + 1]] += points.end() - rest;
          points.erase(rest, points.end());
        }
      counts[0] += long(points.size());
      return int(std::max_element(counts.begin(), counts.end()) - counts.begin());
    }

    void
    check_kind(const Material &material)
    {
      const std::string section = "Material " + material.name;
      if (material.kind != MaterialKind::porous &&
          (material.permeability || !material.inertial_resistance.data().is(0)))
        throw InputError(
          section + " has a Permeability or an Inertial resistance, so it needs 'Kind = porous'");
      if (material.kind == MaterialKind::porous && !material.permeability)
        throw InputError(section + " is porous, so it needs a Permeability");
      if (material.kind != MaterialKind::fluid && material.viscosity)
        throw InputError(section + " has a Viscosity, so it needs 'Kind = fluid'");
      if (material.kind != MaterialKind::solid &&
          depends_on(material.level_set.data().expression, time_variable))
        throw InputError(section + " moves, which only a solid can; fill its whole way with it, "
                                   "and let a solid move in that");
    }

    /// Subtracts (viscosity / K + b density |v|) v from the force.
    void
    add_drag(const Material &material, const int dim, Flow &flow)
    {
      const std::string section = "Material " + material.name;
      const auto        formula = [&](const Field &field) {
        if (field.data().callback || field.data().is_exact)
          throw InputError(section + " is porous, so its resistances, Flow/Viscosity and "
                                                   "Flow/Force must be numbers or formulas");
        return field.data().expression;
      };
      const Expression permeability = formula(material.permeability.value());
      const Expression inertial     = formula(material.inertial_resistance);
      if ((permeability.is_constant() && !(permeability.number() > 0)) ||
          (inertial.is_constant() && !(inertial.number() >= 0)))
        throw InputError(
          section +
          " needs a positive Permeability, and an Inertial resistance that is not negative");
      if (holds_flow(formula(flow.viscosity), var_shear_rate))
        throw InputError(
          section +
          " is porous, and the shear rate within its pores is not known, so its fluid's Viscosity "
          "cannot hold 'flow.shear_rate'; give the drag as a Flow/Force in flow.x and flow.speed");
      Expression squares;
      for (int d = 0; d < dim; ++d)
        squares = squares + square(Expression::variable(first_flow_variable + d));
      const Expression drag =
        formula(flow.viscosity) / permeability + flow.density * inertial * length_from(squares);
      for (int d = 0; d < dim; ++d)
        flow.force[d] = Field(
          FieldData{formula(flow.force[d]) - drag * Expression::variable(first_flow_variable + d),
                    {},
                    false,
                    material.permeability.value().data().origin});
    }
  } // namespace

  std::vector<int>
  fluids_of(const Problem &problem)
  {
    std::vector<int> fluids = {0};
    for (std::size_t m = 0; m < problem.materials.size(); ++m)
      if (const MaterialKind kind = problem.materials[m].kind; kind == MaterialKind::porous)
        fluids.push_back(fluid_round(problem, m, fluids));
      else
        fluids.push_back(kind == MaterialKind::fluid ? int(m) + 1 : -1);
    return fluids;
  }

  std::vector<std::optional<Flow>>
  flows_of(const Problem &problem)
  {
    std::for_each(problem.materials.begin(), problem.materials.end(), check_kind);
    std::vector<std::optional<Flow>> flows(problem.materials.size() + 1);
    if (problem.flow.model == FlowModel::none)
      return flows;
    flows[0]                      = problem.flow;
    const std::vector<int> fluids = fluids_of(problem);
    for (std::size_t m = 1; m < flows.size(); ++m)
      if (const Material &material = problem.materials[m - 1]; material.kind == MaterialKind::fluid)
        {
          Flow &flow     = flows[m].emplace(problem.flow);
          flow.viscosity = material.viscosity.value_or(flow.viscosity);
          flow.density   = material.density.value_or(flow.density);
          if (material.density && !(flow.density > 0 && std::isfinite(flow.density)))
            throw InputError("Material " + material.name + "/Density must be positive");
        }
      else if (material.kind == MaterialKind::porous)
        add_drag(material, problem.dimension, flows[m].emplace(flows[fluids[m]].value()));
    return flows;
  }

  Expression
  squared_shear_rate(const std::vector<std::vector<Expression>> &gradient, const Expression &hoop)
  {
    Expression sum = 2 * square(hoop);
    for (std::size_t i = 0; i < gradient.size(); ++i)
      for (std::size_t j = 0; j <= i; ++j)
        sum = sum + (i == j ? 2 * square(gradient[i][i]) : square(gradient[i][j] + gradient[j][i]));
    return sum;
  }

  Expression
  exact_flow_variable(const Flow &flow,
                      const int   variable,
                      const int   dim,
                      const bool  is_axisymmetric)
  {
    const bool is_pressure = variable == var_flow_pressure;
    const auto formula     = [&](const int d) {
      if (is_pressure ? !flow.exact_pressure : !flow.exact_velocity)
        throw InputError(
              std::string(
                "'exact' stands with a formula that holds the flow, so it needs Flow/Exact ") +
              (is_pressure ? "pressure" : "velocity") + "; set that");
      const Field &field = is_pressure ? *flow.exact_pressure : flow.exact_velocity.value()[d];
      if (field.data().callback)
        throw InputError("'exact' stands with a formula that holds the flow, so the exact flow "
                                 "must be a formula too");
      return field.data().expression;
    };
    if (variable != var_shear_rate)
      return formula(variable - first_flow_variable);
    std::vector<std::vector<Expression>> gradient(dim);
    for (int i = 0; i < dim * dim; ++i)
      gradient[i / dim].push_back(formula(i / dim).derivative(i % dim));
    return length_from(
      squared_shear_rate(gradient, is_axisymmetric ? formula(0) / Expression::variable(var_x) : 0));
  }
} // namespace xhdg::internal
