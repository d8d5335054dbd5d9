#include <xhdg/base/error.h>
#include <xhdg/internal/app/declarations.h>
#include <xhdg/internal/app/read_flow.h>
#include <xhdg/internal/app/read_free_shapes.h>
#include <xhdg/internal/app/read_problem.h>
#include <xhdg/internal/app/read_properties.h>
#include <xhdg/internal/app/value_reader.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/field_data.h>

namespace xhdg::internal
{
  namespace
  {
    std::vector<std::pair<std::string, Condition>>
    condition_names()
    {
      return {{"diffusive flux", Condition::diffusive_flux},
              {"dirichlet", Condition::dirichlet},
              {"neumann", Condition::neumann},
              {"robin", Condition::robin},
              {"inflow", Condition::inflow},
              {"supply", Condition::supply}};
    }
    constexpr unsigned space_and_time = space_variables | time_variable;
    constexpr unsigned in_laws        = space_and_time | unknown_variables;

    class ProblemReader
    {
    public:
      ProblemReader(const Parameters &parameters, Scope &scope)
        : parameters(parameters)
        , scope(scope)
      {
        scope.dim = int(at("", "Dimension").integer(2, 3));
        for (const ValueReader &definition : at("", "Constants").parts(','))
          {
            const auto [name, value] =
              definition.halves("=", "'name = value' (write decimals with a point, not a comma)");
            if (!is_free_name(name.text))
              name.fail(in_quotes(name.text) + " cannot name a constant; use letters, digits and "
                                               "'_', and no name of a variable or function");
            if (!scope.constants.emplace(name.text, value.number()).second)
              name.fail(in_quotes(name.text) + " is defined twice; remove one");
          }
        for (const std::string &section : parameters.sections_of("Species"))
          if (scope.constants.count(scope.species.emplace_back(name_in(section))) > 0)
            throw InputError(
              parameters.located(section + " has the name of a constant; rename one of them"));
        files = read_files(parameters, scope);
        files.declare_in(scope);
      }

      Problem
      problem() const
      {
        Problem result;
        result.dimension = scope.dim;
        if (!at("Mesh", "Lower corner").is_empty())
          result.lower_corner = at("Mesh", "Lower corner").point();
        if (!at("Mesh", "Upper corner").is_empty())
          result.upper_corner = at("Mesh", "Upper corner").point();
        result.periodic = at("Mesh", "Periodic directions").directions();
        result.files    = files;
        fit_box(parameters, scope, result);
        result.coordinates = at("", "Coordinates")
                               .choice<Coordinates>({{"cartesian", Coordinates::cartesian},
                                                     {"axisymmetric", Coordinates::axisymmetric}});
        result.flow     = read_flow(parameters, scope);
        result.equation = whole_equation({"Equation"});
        for (const std::string &name : scope.species)
          result.species.push_back({name, whole_equation({"Species " + name, "Equation"})});
        for (const std::string &section : parameters.sections_of("Boundary"))
          result.boundaries.push_back(boundary(section));
        for (const std::string &section : parameters.sections_of("Material"))
          result.materials.push_back(material(section));
        for (const std::string &section : parameters.sections_of("Point source"))
          result.point_sources.push_back(point_source(section));
        read_wanted_results(result);
        return result;
      }

    private:
      ValueReader
      at(const std::string &section, const std::string &name) const
      {
        return {parameters.get(section, name), scope};
      }

      /// Reads the entries of subsection Output that ask for numbers.
      void
      read_wanted_results(Problem &problem) const
      {
        for (const ValueReader &probe : at("Output", "Probes").parts(';'))
          problem.probes.push_back(probe.point());
        for (const ValueReader &definition : at("Output", "Integrals").parts(';'))
          {
            const auto [name, integral] = definition.halves("=", "'name = expression'");
            const auto [integrand, on]  = integral.split_at_on();
            problem.integrals.push_back(
              {name.text, integrand.field(on.is_empty() ? in_laws : in_laws | normal_variables),
               on.text});
          }
        std::map<std::string, double> constants;
        for (const auto &[name, value] : scope.constants)
          constants[name] = value.number();
        for (const ValueReader &definition : at("Output", "Figures").parts(';'))
          {
            const auto [name, formula] = definition.halves("=", "'name = expression'");
            problem.figures.push_back({name.text, formula.text, constants});
          }
      }

      static std::string
      name_in(const std::string &section)
      {
        return section.substr(declaration_of(section).name.size() + 1);
      }

      Parameters::Entry
      entry(const Chain &chain, const std::string &name) const
      {
        return parameters.get(*std::find_if(chain.begin(), chain.end() - 1,
                                            [&](const std::string &section) {
                                              return !parameters.get(section, name).value.empty();
                                            }),
                              name);
      }

      ValueReader
      first_in(const Chain &chain, const std::string &name) const
      {
        return {entry(chain, name), scope};
      }

      /// For each species, the sections that say what one section is to it.
      std::map<std::string, Chain>
      chains_of(const std::string &section) const
      {
        std::map<std::string, Chain> chains;
        for (const std::string &name : scope.species)
          chains[name] = {section};
        for (const std::string &nested :
             parameters.sections_of(declaration_of(section).name + nested_species))
          if (enclosing_section(nested) == section)
            {
              const std::string typed = nested.substr(section.size() + nested_species.size() + 1);
              const auto        name  = std::find_if(
                        scope.species.begin(), scope.species.end(),
                        [&](const std::string &known) { return lower_case(known) == lower_case(typed); });
              if (name == scope.species.end())
                throw InputError(parameters.located(
                  nested + " names no species; " +
                  (scope.species.empty() ?
                     "" :
                     "did you mean '" + nearest(typed, scope.species) + "'? If not, ") +
                  "declare it in a subsection Species at the top level"));
              chains[*name] = {nested, section};
            }
        return chains;
      }

      void
      read_diffusivity(const ValueReader &diffusivity, Equation &equation) const
      {
        if (diffusivity.parts(';').size() < 2)
          {
            equation.diffusivity = diffusivity.field(in_laws);
            return;
          }
        const std::vector<ValueReader> rows        = diffusivity.components();
        const bool                     is_diagonal = rows[0].parts(',').size() == 1;
        equation.diffusivity_tensor.assign(scope.dim, std::vector<Field>(scope.dim));
        for (int i = 0; i < scope.dim; ++i)
          {
            const std::vector<ValueReader> entries = rows[i].parts(',');
            if (int(entries.size()) != (is_diagonal ? 1 : scope.dim))
              diffusivity.fail("row " + std::to_string(i + 1) + " has " +
                               std::to_string(entries.size()) +
                               " entries; write a diagonal as 'a; b' and a matrix as 'a, b; b, c', "
                               "and decimals with a point");
            for (std::size_t j = 0; j < entries.size(); ++j)
              equation.diffusivity_tensor[i][is_diagonal ? i : j] = entries[j].field(in_laws);
          }
      }

      /// `species` is the section of the species, if there is one.
      Equation
      equation(const Chain &chain, const std::string &species) const
      {
        Equation             result;
        const PropertyReader properties(parameters, scope, chain, species);
        read_diffusivity(properties.conductivity(), result);
        if (const std::optional<ValueReader> specific_heat = properties.specific_heat())
          result.specific_heat = specific_heat->field(in_laws);
        result.density          = properties.density();
        result.reaction         = first_in(chain, "Reaction").field(in_laws);
        result.source           = first_in(chain, "Source").field(in_laws);
        result.capacity         = properties.capacity().field(in_laws);
        result.solubility       = first_in(chain, "Solubility").field(in_laws);
        result.initial_value    = first_in(chain, "Initial value").field(space_and_time);
        result.exact_solution   = first_in(chain, "Exact solution").optional_field(space_and_time);
        const ValueReader given = first_in(chain, "Velocity");
        if ((result.flow_factor_field = flow_factor(given)) || given.is_empty())
          return result;
        result.flow_factor                      = 0;
        const std::vector<ValueReader> velocity = given.components();
        for (std::size_t d = 0; d < velocity.size(); ++d)
          result.velocity[d] = velocity[d].field(in_laws);
        return result;
      }

      /// Reads an equation together with the entries that hold in all materials.
      Equation
      whole_equation(const Chain &chain) const
      {
        Equation result = equation(chain, chain.size() > 1 ? chain[0] : "");
        result.form =
          first_in(chain, "Form")
            .choice<Form>({{"conservative", Form::conservative}, {"advective", Form::advective}});
        const ValueReader              gradient = first_in(chain, "Mean gradient");
        const std::vector<ValueReader> components =
          gradient.components(gradient.parts(';').size() > 1 ? ';' : ',');
        for (std::size_t d = 0; d < components.size(); ++d)
          result.mean_gradient[d] = components[d].number();

        const ValueReader bounds = first_in(chain, "Bounds");
        if (!bounds.is_empty() && split(bounds.text, ',').size() != 2)
          bounds.fail("write it as 'low, high', of which either may be empty");
        const std::vector<ValueReader> ends = bounds.parts(',');
        for (std::size_t i = 0; i < ends.size(); ++i)
          if (!ends[i].is_empty())
            (i == 0 ? result.lower_bound : result.upper_bound) = ends[i].number();
        return result;
      }

      Material
      material(const std::string &section) const
      {
        const ValueReader level_set = at(section, "Level set");
        if (level_set.is_empty())
          level_set.fail("a material needs a level set");
        Material result{name_in(section), level_set.field(space_and_time),
                        equation({section, "Equation"}, ""),
                        at(section, "Contact resistance").number()};
        result.supply         = at(section, "Supply").field(space_and_time);
        result.surface_source = at(section, "Surface source").field(in_laws);
        read_material_flow(parameters, scope, section, result);
        read_free_shape(parameters, scope, section, result);
        for (auto &[name, chain] : chains_of(section))
          {
            SpeciesInMaterial &own =
              result.species[name] = {{},
                                      first_in(chain, "Contact resistance").number(),
                                      first_in(chain, "Supply").field(space_and_time),
                                      first_in(chain, "Surface source").field(in_laws)};
            chain.insert(chain.end(), {"Species " + name, "Equation"});
            own.equation = equation(chain, "Species " + name);
          }
        return result;
      }

      SpeciesOnBoundary
      condition(const Chain &chain) const
      {
        return {first_in(chain, "Condition").choice(condition_names()),
                first_in(chain, "Value").field(in_laws | normal_variables),
                first_in(chain, "Coefficient").field(in_laws | normal_variables),
                !entry(chain, "Condition").origin.empty()};
      }

      Boundary
      boundary(const std::string &section) const
      {
        const SpeciesOnBoundary own = condition({section});
        Boundary                result{name_in(section),
                        at(section, "Level set").optional_field(space_and_time),
                        parameters.get(section, "Part of").value,
                        at(section, "Where").optional_field(space_and_time),
                        own.condition,
                        own.value,
                        own.coefficient,
                        own.lets_flow_through};
        for (const auto &[name, chain] : chains_of(section))
          result.species[name] = condition(chain);
        result.flow = read_flow_condition(parameters, scope, section);
        read_free_shape(parameters, scope, section, result);
        return result;
      }

      PointSource
      point_source(const std::string &section) const
      {
        const auto read = [&](const Chain &chain) {
          const ValueReader position = first_in(chain, "Position");
          const Field       strength = first_in(chain, "Strength").field(space_and_time);
          if (position.is_empty() && !strength.data().expression.is(0))
            position.fail("a point source needs a position");
          return SpeciesAtPoint{position.is_empty() ? Vec{} : position.point(), strength};
        };
        PointSource result{name_in(section)};
        for (const auto &[name, chain] : chains_of(section))
          result.species[name] = read(chain);
        if (scope.species.empty())
          {
            const SpeciesAtPoint own = read({section});
            result.position          = own.position;
            result.strength          = own.strength;
          }
        return result;
      }

      const Parameters &parameters;
      Scope            &scope;
      Files             files;
    };
  } // namespace

  Problem
  read_problem(const Parameters &parameters, Scope &scope)
  {
    return ProblemReader(parameters, scope).problem();
  }
} // namespace xhdg::internal
