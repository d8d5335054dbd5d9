#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/immobile.h>
#include <xhdg/internal/physics/model/species.h>

#include <set>

namespace xhdg::internal
{
  namespace
  {
    template <typename Item>
    void
    check_entries(const std::vector<Item> &items, const std::string &kind, const Problem &problem)
    {
      std::vector<std::string> names;
      names.reserve(problem.species.size());
      for (const Species &species : problem.species)
        names.push_back(species.name);
      for (const Item &item : items)
        for (const auto &entry : item.species)
          if (std::count(names.begin(), names.end(), entry.first) == 0)
            throw InputError(
              kind + " " + item.name + "/Species " + entry.first + " names no species; " +
              (names.empty() ? "declare it in a subsection at the top level" :
                               "did you mean '" + nearest(entry.first, names) + "'?"));
    }

    void
    refuse_unknowns(const Field &field, const std::string &name)
    {
      if (depends_on(field.data().expression, unknown_variables))
        throw InputError(field.data().origin + name +
                         " cannot depend on the unknowns; use x, y, z and t");
    }
  } // namespace

  std::vector<std::string>
  species_names(const Problem &problem)
  {
    check_entries(problem.materials, "Material", problem);
    check_entries(problem.boundaries, "Boundary", problem);
    check_entries(problem.point_sources, "Point source", problem);
    if (problem.species.empty())
      return {"u"};

    // The arrays of the field files and the columns of lines.csv.
    std::set<std::string> taken = {"material", "estimate", "boundary", "line",
                                   "time",     "cycle",    "distance", "pi"};
    if (problem.flow.model != FlowModel::none)
      taken.insert({"velocity", "pressure", "traction"});
    std::vector<std::string> names;
    for (const Species &species : problem.species)
      {
        bool is_free = is_free_name(species.name);
        for (const char *const ending : {"", "_q", "_star", "_normal_flux"})
          is_free = taken.insert(species.name + ending).second && is_free;
        if (!is_free)
          throw InputError("Species " + species.name +
                           " needs another name: use letters, digits and '_', and no name of a "
                           "variable, a function, another species or an array of the output");
        names.push_back(species.name);
      }
    return names;
  }

  std::optional<Field>
  given_flow_factor(const Equation &equation)
  {
    if (equation.flow_factor_field)
      return equation.flow_factor_field;
    return equation.flow_factor ? std::optional(Field(*equation.flow_factor)) : std::nullopt;
  }

  Field
  flow_factor_in_fluid(const Equation &equation)
  {
    const auto is_zero = [](const Field &c) { return c.data().is(0); };
    const bool follows_flow =
      !has_zero_diffusivity(equation) &&
      std::all_of(equation.velocity.begin(), equation.velocity.end(), is_zero);
    return given_flow_factor(equation).value_or(follows_flow ? 1 : 0);
  }

  std::vector<std::pair<std::string, Field *>>
  forms_of(Equation &equation)
  {
    std::vector<std::pair<std::string, Field *>> forms = {{"Diffusivity", &equation.diffusivity},
                                                          {"Reaction", &equation.reaction},
                                                          {"Capacity", &equation.capacity}};
    for (Field &component : equation.velocity)
      forms.emplace_back("Velocity", &component);
    if (equation.flow_factor_field)
      forms.emplace_back("Velocity", &*equation.flow_factor_field);
    for (std::vector<Field> &row : equation.diffusivity_tensor)
      for (Field &entry : row)
        forms.emplace_back("Diffusivity", &entry);
    forms.emplace_back("Solubility", &equation.solubility);
    forms.emplace_back("Source", &equation.source);
    return forms;
  }

  std::vector<Field *>
  fields_of(Flow &flow)
  {
    std::vector<Field *> all = {&flow.viscosity};
    for (std::array<Field, 3> *const vector :
         {&flow.force, &flow.initial_velocity,
          flow.exact_velocity ? &*flow.exact_velocity : nullptr})
      for (int d = 0; d < 3 && vector != nullptr; ++d)
        all.push_back(&(*vector)[d]);
    if (flow.exact_pressure)
      all.push_back(&*flow.exact_pressure);
    return all;
  }

  Field
  with_own_unknown(const Field &field, const int species, const int n_species)
  {
    FieldData data  = field.data();
    data.expression = with_unknowns(data.expression, [&](const int variable) {
      if (variable >= first_species + n_species && variable < first_flow_variable)
        throw InputError("a formula has more species than the problem; give Field::formula() the "
                         "names of Problem::species");
      return Expression::variable(variable == var_u ? first_species + species : variable);
    });
    return Field(data);
  }

  Problem
  problem_of(const Problem &problem, const int species)
  {
    const int         n_species = std::max(int(problem.species.size()), 1);
    const std::string name      = problem.species.empty() ? "" : problem.species[species].name;
    const auto bind = [&](Field &field) { field = with_own_unknown(field, species, n_species); };
    const auto bind_all = [&](Equation &equation) {
      for (const auto &form : forms_of(equation))
        bind(*form.second);
      if (equation.specific_heat)
        bind(*equation.specific_heat);
      refuse_unknowns(equation.initial_value, "Initial value");
      refuse_unknowns(equation.exact_solution.value_or(0), "Exact solution");
    };

    Problem own = problem;
    if (!problem.species.empty())
      own.equation = problem.species[species].equation;
    bind_all(own.equation);
    for (Field *const field : fields_of(own.flow))
      *field = with_own_unknown(*field, 0, n_species);
    for (Material &material : own.materials)
      {
        if (!material.density)
          material.density = material.equation.density;
        if (const auto entry = material.species.find(name); entry != material.species.end())
          {
            material.equation           = entry->second.equation;
            material.contact_resistance = entry->second.contact_resistance;
            material.supply             = entry->second.supply;
            material.surface_source     = entry->second.surface_source;
          }
        bind(material.surface_source);
        for (std::optional<Field> *const field : {&material.viscosity, &material.permeability})
          if (*field)
            *field = with_own_unknown(**field, 0, n_species);
        material.inertial_resistance = with_own_unknown(material.inertial_resistance, 0, n_species);
        material.equation.form       = own.equation.form;
        bind_all(material.equation);
      }
    for (Boundary &boundary : own.boundaries)
      {
        if (const auto entry = boundary.species.find(name); entry != boundary.species.end())
          {
            boundary.condition         = entry->second.condition;
            boundary.value             = entry->second.value;
            boundary.coefficient       = entry->second.coefficient;
            boundary.lets_flow_through = entry->second.lets_flow_through;
          }
        bind(boundary.value);
        bind(boundary.coefficient);
      }
    for (PointSource &source : own.point_sources)
      if (const auto entry = source.species.find(name); entry != source.species.end())
        {
          source.position = entry->second.position;
          source.strength = entry->second.strength;
        }
    return own;
  }
} // namespace xhdg::internal
