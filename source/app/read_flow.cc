#include <xhdg/internal/app/read_flow.h>
#include <xhdg/internal/app/read_properties.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/field_data.h>

#include <algorithm>
#include <set>

namespace xhdg::internal
{
  namespace
  {
    constexpr unsigned of_place_and_time = space_variables | time_variable;

    std::array<Field, 3>
    vector_of(const ValueReader &vector, const unsigned variables)
    {
      std::array<Field, 3> fields;
      if (lower_case(vector.text) == "exact")
        {
          fields.fill(vector.field(variables));
          return fields;
        }
      const std::vector<ValueReader> components = vector.components();
      for (std::size_t d = 0; d < components.size(); ++d)
        if ((fields[d] = components[d].field(variables)).data().is_exact)
          vector.fail("'exact' stands for the whole vector; write it once");
      return fields;
    }

    bool
    is_set(const Parameters::Entry &entry)
    {
      return !entry.value.empty() &&
             entry.value != Parameters().get(entry.section, entry.name).value;
    }

    bool
    is_of_flow(const Parameters::Entry &entry)
    {
      return entry.section == "Flow" || entry.name.rfind("Flow ", 0) == 0 ||
             entry.name == "Inflow rate";
    }

    bool
    is_of_transport(const Parameters::Entry &entry)
    {
      static const std::set<std::string> shared = {
        "Level set",  "Part of",     "Where",        "Substance",           "Density",
        "Kind",       "Viscosity",   "Permeability", "Inertial resistance", "Motion",
        "Body force", "Body torque", "Held",         "Front speed"};
      const auto is_in = [&](const char *const kind) { return entry.section.rfind(kind, 0) == 0; };
      return (is_in("Equation") || is_in("Point source") || is_in("Boundary") ||
              is_in("Material")) &&
             !is_of_flow(entry) && shared.count(entry.name) == 0;
    }
  } // namespace

  Flow
  read_flow(const Parameters &parameters, const Scope &scope)
  {
    const auto at = [&](const std::string &name) {
      return ValueReader(parameters.get("Flow", name), scope);
    };
    Flow flow;
    flow.model = at("Model").choice<FlowModel>({{"none", FlowModel::none},
                                                {"stokes", FlowModel::stokes},
                                                {"navier-stokes", FlowModel::navier_stokes}},
                                               3);
    for (const Parameters::Entry &entry : parameters.entries)
      if (is_of_flow(entry) && is_set(entry) && parameters.get("Flow", "Model").origin.empty())
        ValueReader(entry, scope)
          .fail("no flow is computed; set Flow/Model to 'stokes' or 'navier-stokes'");

    flow.viscosity = at("Viscosity").field(of_place_and_time | unknown_variables);
    flow.density   = at("Density").number();
    // A file with species may give the fluid's Substance to the one that is its temperature.
    Chain chain = parameters.sections_of("Species");
    chain.insert(chain.begin(), "Equation");
    const PropertyReader properties(parameters, scope, chain);
    if (!parameters.is_given("Flow", "Density"))
      flow.density = properties.density().value_or(flow.density);
    if (const Substance *const fluid = properties.first_substance();
        fluid != nullptr && !parameters.is_given("Flow", "Viscosity"))
      {
        if (!fluid->viscosity && flow.model != FlowModel::none)
          at("Model").fail("the Substance outside all materials is " + fluid->name +
                           ", which is a solid; give it to a Material, or set Flow/Viscosity");
        flow.viscosity = fluid->viscosity.value_or(1);
      }
    const std::vector<ValueReader> mean =
      at("Mean velocity").components(at("Mean velocity").parts(';').size() > 1 ? ';' : ',');
    if (!mean.empty())
      flow.mean_velocity.emplace();
    for (std::size_t d = 0; d < mean.size(); ++d)
      flow.mean_velocity.value()[d] = mean[d].number();
    const std::vector<ValueReader> gravity =
      at("Gravity").components(at("Gravity").parts(';').size() > 1 ? ';' : ',');
    for (std::size_t d = 0; d < gravity.size(); ++d)
      flow.gravity[d] = gravity[d].number();
    flow.force         = vector_of(at("Force"), of_place_and_time | unknown_variables);
    flow.starts_steady = lower_case(at("Initial velocity").text) == "steady";
    if (!flow.starts_steady)
      flow.initial_velocity = vector_of(at("Initial velocity"), of_place_and_time);
    if (!at("Exact velocity").is_empty() && lower_case(at("Exact velocity").text) != "none")
      flow.exact_velocity = vector_of(at("Exact velocity"), of_place_and_time);
    flow.exact_pressure = at("Exact pressure").optional_field(of_place_and_time);
    flow.is_steady      = at("Steady").flag();
    flow.is_alone =
      scope.species.empty() && std::none_of(parameters.entries.begin(), parameters.entries.end(),
                                            [](const Parameters::Entry &entry) {
                                              return is_of_transport(entry) && is_set(entry);
                                            });
    return flow;
  }

  std::optional<FlowOnBoundary>
  read_flow_condition(const Parameters &parameters, const Scope &scope, const std::string &section)
  {
    const ValueReader condition(parameters.get(section, "Flow condition"), scope);
    const ValueReader velocity(parameters.get(section, "Flow velocity"), scope);
    const ValueReader pressure(parameters.get(section, "Flow pressure"), scope);
    if (condition.is_empty() && !pressure.is_empty() &&
        parameters.get(section, "Flow resistance").value.empty())
      pressure.fail("it belongs to an open boundary; set 'Flow condition = pressure' too");
    const ValueReader rate(parameters.get(section, "Inflow rate"), scope);
    const ValueReader resistance(parameters.get(section, "Flow resistance"), scope);
    if (condition.is_empty() && velocity.is_empty() && rate.is_empty() && resistance.is_empty())
      return {};

    FlowOnBoundary result;
    result.inflow_rate = rate.optional_field(of_place_and_time);
    if (const std::vector<ValueReader> elements = resistance.parts(','); elements.size() == 3)
      result.resistance = {elements[0].number(), elements[1].number(), elements[2].number()};
    else if (elements.size() == 1)
      result.resistance.proximal = resistance.number();
    else if (!elements.empty())
      resistance.fail("write it as 'R', or as 'Rp, C, Rd', and decimals with a point");
    if (!resistance.is_empty())
      result.condition = FlowCondition::pressure;
    if (!condition.is_empty())
      result.condition = condition.choice<FlowCondition>({{"velocity", FlowCondition::velocity},
                                                          {"slip", FlowCondition::slip},
                                                          {"pressure", FlowCondition::pressure}},
                                                         3);
    result.velocity            = vector_of(velocity, of_place_and_time | normal_variables);
    result.keeps_fluid_at_rest = !velocity.is_empty();
    if (!pressure.is_empty())
      result.pressure = pressure.field(of_place_and_time | normal_variables);
    return result;
  }

  void
  read_material_flow(const Parameters  &parameters,
                     const Scope       &scope,
                     const std::string &section,
                     Material          &material)
  {
    const auto at = [&](const std::string &name) {
      return ValueReader(parameters.get(section, name), scope);
    };
    material.kind      = at("Kind").choice<MaterialKind>({{"solid", MaterialKind::solid},
                                                          {"fluid", MaterialKind::fluid},
                                                          {"porous", MaterialKind::porous}});
    material.viscosity = at("Viscosity").optional_field(of_place_and_time | unknown_variables);
    material.permeability =
      at("Permeability").optional_field(of_place_and_time | unknown_variables);
    material.inertial_resistance =
      at("Inertial resistance").field(of_place_and_time | unknown_variables);

    // A fluid that states no density or viscosity of its own has those of the flow.
    const PropertyReader properties(parameters, scope, {section});
    material.density           = properties.density();
    const Substance *const own = properties.first_substance();
    if (material.kind != MaterialKind::fluid || own == nullptr || material.viscosity)
      return;
    if (!own->viscosity)
      at("Substance").fail("it is a solid, so a fluid of it needs a Viscosity");
    material.viscosity = *own->viscosity;
  }

  std::optional<Field>
  flow_factor(const ValueReader &velocity)
  {
    if (lower_case(velocity.text) == "flow")
      return Field(1);
    const std::size_t times = velocity.text.rfind('*');
    if (times == std::string::npos || velocity.parts(';').size() > 1 ||
        lower_case(trimmed(velocity.text.substr(times + 1))) != "flow")
      return {};
    // With the flow set to 1 and to 0, a sum shows itself.
    ValueReader factor = velocity;
    factor.text        = velocity.text.substr(0, times) + "*0";
    if (!factor.field(of_place_and_time | unknown_variables).data().expression.is(0))
      velocity.fail("write the flow's factor in brackets, as in '(a + b) * flow'");
    factor.text.back() = '1';
    return factor.field(of_place_and_time | unknown_variables);
  }
} // namespace xhdg::internal
