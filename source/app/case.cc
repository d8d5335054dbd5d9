#include <xhdg/app/case.h>
#include <xhdg/app/value_reader.h>
#include <xhdg/base/text.h>
#include <xhdg/problem/limits.h>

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
              {"robin", Condition::robin}};
    }
    constexpr unsigned space_and_time = space_variables | time_variable;

    class CaseReader
    {
    public:
      explicit CaseReader(const Parameters &parameters)
        : parameters(parameters)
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
        for (const ValueReader &direction : at("Mesh", "Periodic directions").parts(','))
          {
            const int axis = direction.choice<int>({{"x", 0}, {"y", 1}, {"z", 2}, {"none", -1}}, 3);
            if (axis >= scope.dim)
              direction.fail("'z' is used, but Dimension is 2; remove it or set Dimension = 3");
            if (axis >= 0)
              result.periodic[axis] = true;
          }
        result.equation = equation("Equation");
        for (const std::string &section : parameters.sections_of("Boundary"))
          result.boundaries.push_back(boundary(section));
        for (const std::string &section : parameters.sections_of("Material"))
          {
            const ValueReader level_set = at(section, "Level set");
            if (level_set.is_empty())
              level_set.fail("a material needs a level set");
            result.materials.push_back({name_in(section), level_set.field(space_variables),
                                        equation(section),
                                        at(section, "Contact resistance").number()});
          }
        return result;
      }

      Settings
      settings() const
      {
        Settings                       result;
        const ValueReader              cells  = at("Mesh", "Cells");
        const std::vector<ValueReader> counts = cells.parts(',');
        if (counts.size() != 1 && int(counts.size()) != scope.dim)
          cells.fail("it has " + std::to_string(counts.size()) + " components, but Dimension is " +
                     std::to_string(scope.dim) + "; give one count, or one for each direction");
        for (int d = 0; d < scope.dim; ++d)
          result.mesh.cells[d] = int(counts[d % counts.size()].integer(1, max_cells_per_direction));
        result.mesh.boundary_refinements = int(at("Mesh", "Boundary refinements").integer());
        result.mesh.refinement_region =
          optional_field(at("Mesh", "Refinement region"), space_variables);
        result.mesh.region_refinements = int(at("Mesh", "Region refinements").integer());

        result.discretization = {
          int(at("Discretization", "Degree").integer()),
          at("Discretization", "Scheme")
            .choice<Scheme>({{"enriched", Scheme::enriched}, {"classic", Scheme::classic}}, 2),
          at("Discretization", "Flux")
            .choice<Flux>(
              {{"upwind", Flux::upwind}, {"centered", Flux::centered}, {"centred", Flux::centered}},
              2),
          at("Discretization", "Length scale").number()};
        result.time       = {at("Time", "End time").number(), at("Time", "Step").number(),
                             int(at("Time", "Order").integer()), at("Time", "Tolerance").number(),
                             at("Time", "Max step").number()};
        result.adaptivity = {int(at("Adaptivity", "Cycles").integer()),
                             at("Adaptivity", "Max unknowns").integer(0, 1L << 50U),
                             at("Adaptivity", "Tolerance").number()};
        result.solver     = {at("Solver", "Method")
                               .choice<Method>({{"auto", Method::automatic},
                                                {"iterative", Method::iterative},
                                                {"direct", Method::direct}},
                                           3),
                             at("Solver", "Tolerance").number()};
        return result;
      }

      OutputSettings
      output() const
      {
        OutputSettings result;
        result.fields = at("Output", "Fields")
                          .choice<bool>({{"true", true},
                                         {"false", false},
                                         {"yes", true},
                                         {"no", false},
                                         {"on", true},
                                         {"off", false}},
                                        2);
        result.interval = at("Output", "Interval").number();
        if (result.interval < 0)
          at("Output", "Interval").fail("it must be zero or positive");
        result.checkpoint_every = at("Time", "Checkpoint every").integer(0);
        for (const ValueReader &probe : at("Output", "Probes").parts(';'))
          result.probes.push_back(probe.point());
        for (const ValueReader &line : at("Output", "Lines").parts(';'))
          {
            const auto [from, to] = line.halves("->", "'0, 0.5 -> 1, 0.5'");
            result.lines.push_back({from.point(), to.point()});
          }
        result.line_points = int(at("Output", "Line points").integer(2, 100000));
        return result;
      }

    private:
      ValueReader
      at(const std::string &section, const std::string &name) const
      {
        return {parameters.get(section, name), scope};
      }

      static std::string
      name_in(const std::string &section)
      {
        return section.substr(section.find(' ') + 1);
      }

      static std::optional<Field>
      optional_field(const ValueReader &value, const unsigned variables)
      {
        return value.is_empty() || lower_case(value.text) == "none" ?
                 std::nullopt :
                 std::optional(value.field(variables));
      }

      Equation
      equation(const std::string &section) const
      {
        const auto inherited = [&](const std::string &name) {
          return at(at(section, name).is_empty() ? "Equation" : section, name);
        };
        Equation result;
        result.diffusivity    = inherited("Diffusivity").field(space_and_time);
        result.reaction       = inherited("Reaction").field(space_and_time);
        result.source         = inherited("Source").field(space_and_time);
        result.capacity       = inherited("Capacity").field(space_and_time);
        result.initial_value  = inherited("Initial value").field(space_and_time);
        result.exact_solution = optional_field(inherited("Exact solution"), space_and_time);

        const ValueReader              velocity   = inherited("Velocity");
        const std::vector<ValueReader> components = velocity.parts(';');
        if (!components.empty() && int(components.size()) != scope.dim)
          velocity.fail("it has " + std::to_string(components.size()) +
                        (components.size() == 1 ? " component" : " components") +
                        ", but Dimension is " + std::to_string(scope.dim) +
                        "; separate components with semicolons, and write decimals with a point");
        for (std::size_t d = 0; d < components.size(); ++d)
          result.velocity[d] = components[d].field(space_and_time);
        return result;
      }

      Boundary
      boundary(const std::string &section) const
      {
        return {name_in(section),
                optional_field(at(section, "Level set"), space_variables),
                parameters.get(section, "Part of").value,
                optional_field(at(section, "Where"), space_variables),
                at(section, "Condition").choice(condition_names(), condition_names().size()),
                at(section, "Value").field(space_and_time | normal_variables),
                at(section, "Coefficient").field(space_and_time | normal_variables),
                !parameters.get(section, "Condition").origin.empty()};
      }

      const Parameters &parameters;
      Scope             scope;
    };
  } // namespace

  Case::Case(const Parameters &parameters)
  {
    const CaseReader reader(parameters);
    problem  = reader.problem();
    settings = reader.settings();
    output   = reader.output();
    check_settings(settings, problem.dimension);
  }
} // namespace xhdg::internal
