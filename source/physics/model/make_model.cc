// From a Problem to a Model, with all checks of the input.

#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/fluids.h>
#include <xhdg/internal/physics/model/heat.h>
#include <xhdg/internal/physics/model/immobile.h>
#include <xhdg/internal/physics/model/model.h>
#include <xhdg/internal/physics/model/species.h>
#include <xhdg/internal/problem/limits.h>

#include <set>

namespace xhdg::internal
{
  namespace
  {
    /// In a box this narrow for its distance from the origin, nine digits of a coordinate are left.
    constexpr double least_relative_width = 1e-7;

    /// The number of the side with this name, or 6.
    int
    side_number(const std::string &name)
    {
      return int(std::find(side_names.begin(), side_names.end(), lower_case(name)) -
                 side_names.begin());
    }

    bool
    is_on_box(const std::string &name)
    {
      return side_number(name) < 6 || lower_case(name) == "box";
    }

    Box
    checked_box(const Problem &problem)
    {
      if (problem.dimension != 2 && problem.dimension != 3)
        throw InputError("Dimension must be 2 or 3");
      Box box;
      for (int d = 0; d < problem.dimension; ++d)
        {
          box.lower[d] = problem.lower_corner[d];
          box.upper[d] = problem.upper_corner[d];
          if (!(box.size(d) > 1e-50 && box.size(d) < 1e50))
            throw InputError("Mesh/Upper corner must lie above Mesh/Lower corner in every "
                             "direction, by 1e-50 to 1e50");
          if (box.size(d) < least_relative_width * std::abs(box.lower[d]))
            throw InputError("the box lies more than 1e7 widths from the origin, where its points "
                             "cannot be told apart; move it nearer");
        }
      return box;
    }

    template <typename Item>
    void
    check_names(const std::vector<Item> &items, const std::string &kind)
    {
      std::set<std::string> seen;
      for (const Item &item : items)
        if (item.name.empty() || !seen.insert(lower_case(item.name)).second)
          throw InputError("each " + kind + " needs a name of its own, and " +
                           in_quotes(item.name) + " is empty or used twice");
    }

    void
    check_boundary(const Boundary &boundary, const Model &model)
    {
      const std::string section  = "Boundary " + boundary.name;
      const bool        is_patch = !boundary.part_of.empty() || boundary.where;
      const int         side     = side_number(boundary.name);
      if (is_on_box(boundary.name) && (boundary.level_set || is_patch))
        throw InputError(section + " names the box's own sides, so it takes no Level set, Part of "
                                   "or Where; choose another name");
      if (side < 6 && side >= 2 * model.dim)
        throw InputError(section +
                         " is a side in z, but Dimension is 2; remove it or set Dimension = 3");
      if (side < 6 && !model.is_boundary(side))
        throw InputError(section +
                         " is a periodic side, which takes no condition; remove one or the other");
      if (!is_on_box(boundary.name) && !boundary.level_set && !is_patch)
        throw InputError(
          section + " is no side of the box (did you mean '" +
          nearest(boundary.name, {"left", "right", "bottom", "top", "back", "front", "box"}) +
          "'?), so it needs a Level set, or Part of and Where");
      if (is_patch && (boundary.level_set || boundary.part_of.empty() || !boundary.where))
        throw InputError(section +
                         " is a patch, so it needs both Part of and Where, and no Level set");
    }

    /// How messages call a section's entries for the model's species.
    std::string
    titled(const std::string &section, const Model &model)
    {
      if (model.species_name.empty())
        return section;
      return (section == "Equation" ? "" : section + "/") + "Species " + model.species_name;
    }

    void
    add_sides(const Problem &problem, Model &model)
    {
      const auto named = [&](const std::string &name) {
        return std::find_if(problem.boundaries.begin(), problem.boundaries.end(),
                            [&](const Boundary &b) { return lower_case(b.name) == name; });
      };
      for (int side = 0; side < 2 * model.dim; ++side)
        {
          auto given = named(side_names[side]);
          if (given == problem.boundaries.end())
            given = named("box");
          if (side == 0 && model.has_axis() && named("left") != problem.boundaries.end())
            model.has_condition_on_axis = given->condition != Condition::diffusive_flux ||
                                          !given->value.data().expression.is(0);
          const bool     is_side = model.is_boundary(side) && !(side == 0 && model.has_axis());
          const Boundary boundary =
            given == problem.boundaries.end() || !is_side ? Boundary() : *given;
          model.boundaries.emplace_back(boundary, titled("Boundary " + boundary.name, model)).name =
            side_names[side];
        }
    }

    std::vector<int>
    parents_of(const Boundary &patch, const Model &model)
    {
      std::vector<int>         parents;
      std::vector<std::string> names    = {"box"};
      const auto               consider = [&](const int id, const bool is_side) {
        names.push_back(model.boundaries[id].name);
        if (lower_case(patch.part_of) == lower_case(names.back()) ||
            (is_side && lower_case(patch.part_of) == "box"))
          parents.push_back(id);
      };
      for (int side = 0; side < 2 * model.dim; ++side)
        if (model.is_boundary(side))
          consider(side, true);
      for (const LevelSet &level_set : model.level_sets)
        if (level_set.role == LevelSet::Role::boundary)
          consider(level_set.id, false);
      if (parents.empty())
        throw InputError("Boundary " + patch.name + "/Part of: " + in_quotes(patch.part_of) +
                         " is no level set and no side that is not periodic; did you mean '" +
                         nearest(patch.part_of, names) + "'?");
      return parents;
    }

    const FieldData &
    checked_shape(const Field &level_set, const std::string &name)
    {
      const FieldData &field = level_set.data();
      if (field.is_exact || depends_on(field.expression, ~(space_variables | time_variable)))
        throw InputError(field.origin + name + " may depend on x, y, z and t alone");
      return field;
    }

    void
    add_boundaries(const Problem &problem, Model &model)
    {
      add_sides(problem, model);
      std::vector<std::pair<int, const Boundary *>> patches;
      for (const Boundary &boundary : problem.boundaries)
        {
          check_boundary(boundary, model);
          if (is_on_box(boundary.name))
            continue;
          model.boundaries.emplace_back(boundary, titled("Boundary " + boundary.name, model));
          if (const std::string name = "Boundary " + boundary.name + "/Level set";
              boundary.level_set)
            model.add_boundary(checked_shape(*boundary.level_set, name), name);
          else
            patches.emplace_back(model.n_boundaries++, &boundary);
        }
      for (const auto &[id, patch] : patches)
        {
          const std::string name  = "Boundary " + patch->name + "/Where";
          const Field       where = patch->where.value_or(0);
          model.add_patch(id, checked_shape(where, name), name, parents_of(*patch, model));
        }
    }

    /// Checks and sets what holds for a species in all materials.
    void
    take_equation(const Problem &problem, Model &model)
    {
      const Equation   &equation = problem.equation;
      const std::string section  = titled("Equation", model);
      model.form                 = equation.form;
      model.bounds               = {equation.lower_bound.value_or(-HUGE_VAL),
                                    equation.upper_bound.value_or(HUGE_VAL)};
      if (!(model.bounds.lower < model.bounds.upper))
        throw InputError(section + "/Bounds must have the lower one first, as in '0, 1'");
      for (int d = 0; d < model.dim; ++d)
        {
          model.mean_gradient[d] = equation.mean_gradient[d];
          if (!std::isfinite(model.mean_gradient[d]) ||
              (model.mean_gradient[d] != 0 && !model.periodic[d]))
            throw InputError(
              section + "/Mean gradient has a component in " + "xyz"[d] +
              ", so it must be finite and that must be one of Mesh/Periodic directions");
        }
      check_names(problem.point_sources, "point source");
      for (const PointSource &source : problem.point_sources)
        {
          const std::string label    = titled("Point source " + source.name, model);
          const FieldData   strength = checked_total(source.strength, label + "/Strength");
          if (!strength.expression.is(0))
            model.point_sources.push_back(
              {label,
               {source.position[0], source.position[1], model.dim == 3 ? source.position[2] : 0},
               {strength, label + "/Strength"}});
        }
    }

    void
    take_coordinates(const Problem &problem, Model &model)
    {
      if (problem.coordinates == Coordinates::cartesian)
        return;
      if (model.dim != 2)
        throw InputError("Coordinates: 'axisymmetric' is for Dimension = 2, with the radius x and "
                         "the axis y; change one or the other");
      if (model.box.lower[0] < 0)
        throw InputError("Mesh/Lower corner puts the box across the axis, but with Coordinates = "
                         "axisymmetric x is the radius; begin at x = 0 or beyond");
      if (model.periodic[0])
        throw InputError("Mesh/Periodic directions has x, but with Coordinates = axisymmetric that "
                         "is the radius; remove it");
      model.weight = 2 * pi * Expression::variable(var_x);
    }

    /// The fields of all species in one material. Those whose jumps make its zones come first.
    struct MaterialFields
    {
      MaterialFields(std::vector<Equation> &equations, Flow &flow, const MediumSetting &setting)
      {
        std::vector<Field *> others;
        for (Equation &equation : equations)
          {
            if (setting.is_steady)
              equation.capacity = 1;
            for (const auto &[name, field] : forms_of(equation))
              // A source that is known has rules of its own for its jumps.
              if (field == &equation.source &&
                  !depends_on(field->data().expression, unknown_variables))
                others.push_back(field);
              else
                {
                  all.push_back(field);
                  leading_names.push_back(name);
                }
            others.push_back(&equation.initial_value);
            if (equation.exact_solution)
              others.push_back(&*equation.exact_solution);
          }
        const std::vector<Field *> of_flow =
          setting.flow != nullptr ? fields_of(flow) : std::vector<Field *>();
        for (std::size_t i = 0; i < of_flow.size(); ++i)
          (i < n_flow_forms ? all : others).push_back(of_flow[i]);
        n_leading = all.size();
        all.insert(all.end(), others.begin(), others.end());
      }

      std::vector<Field *> all;
      std::size_t          n_leading;
      /// Of the species' fields among those.
      std::vector<std::string> leading_names;
    };

    void
    split_at_jumps(std::vector<Equation>        equations,
                   const std::vector<Integral> &integrals,
                   const int                    material,
                   const std::string           &section,
                   const MediumSetting         &setting,
                   const double                 n_cells,
                   Model                       &model)
    {
      Flow                     flow = setting.flow != nullptr ? *setting.flow : Flow();
      const MaterialFields     fields(equations, flow, setting);
      std::vector<std::string> names;
      Zones::Formulas          formulas;
      for (const Integral &integral : integrals)
        {
          names.emplace_back("Output/Integrals");
          formulas.push_back(integral.integrand.data().expression);
        }
      for (const std::string &name : fields.leading_names)
        names.push_back(std::string(section).append("/").append(name));
      names.resize(integrals.size() + fields.n_leading, "Flow/Viscosity or Flow/Force");
      for (const Field *const field : fields.all)
        formulas.push_back(field->data().expression);

      Zones zones(formulas, names.size(), model.box, n_cells);
      zones.tree.name = "The jump in " + names[zones.first_jumper];
      if (zones.are_too_many)
        model.remarks.push_back(
          {names[zones.first_jumper] +
           " has too many jumps for them to cut the cells. Unless they lie on the faces of the "
           "mesh, the error falls only as the cell size does. Choose Mesh/Cells to put them "
           "there, or compare with a finer mesh."});
      model.add_zones(material, zones.tree, int(zones.branches.size()));
      for (const Zones::Formulas &branches : zones.branches)
        {
          std::vector<Equation> own      = equations;
          Flow                  own_flow = flow;
          const MaterialFields  own_fields(own, own_flow, setting);
          auto                  branch = branches.begin() + long(integrals.size());
          for (std::size_t f = 0; f < fields.all.size(); ++f, ++branch)
            {
              FieldData data = fields.all[f]->data();
              if (branch->hash() != data.expression.hash())
                data.all_branches = data.expression;
              data.expression    = *branch;
              *own_fields.all[f] = Field(data);
            }
          MediumSetting own_setting = setting;
          if (setting.flow != nullptr)
            own_setting.flow = &(model.flows[int(model.media.size())] = own_flow);
          model.media.emplace_back(own, titled(section, model), own_setting).material = material;
        }
    }

    /// Takes the problem of each species.
    void
    add_media(const std::vector<Problem> &problems,
              const MediumSetting        &setting,
              const double                n_cells,
              Model                      &model)
    {
      const Problem &problem     = problems[model.species];
      const int      n_materials = int(problem.materials.size()) + 1;
      const auto     section_of  = [&](const int m) {
        return m == 0 ? "Equation" : "Material " + problem.materials[m - 1].name;
      };
      const auto equations_in = [&](const int m) {
        std::vector<Equation> equations;
        equations.reserve(problems.size());
        for (const Problem &each : problems)
          equations.push_back(m == 0 ? each.equation : each.materials[m - 1].equation);
        return equations;
      };
      const std::vector<std::optional<Flow>> flows      = flows_of(problem);
      const auto                             setting_in = [&](const int m) {
        MediumSetting own = setting;
        own.flow          = flows[m] ? &*flows[m] : nullptr;
        return own;
      };

      model.fluids = fluids_of(problem);
      for (int m = 0; m < n_materials; ++m)
        if (flows[m])
          model.flows[m] = *flows[m];
      if (const Field factor = given_flow_factor(problem.equation).value_or(0);
          !flows[0] && (factor.data().callback || !factor.data().expression.is(0)))
        throw InputError(titled("Equation", model) +
                         "/Velocity is the flow, but none is computed; set Flow/Model");

      for (const Problem &other : problems)
        for (std::size_t m = 0; m < other.materials.size(); ++m)
          model.resistances_differ |=
            other.materials[m].contact_resistance != problem.materials[m].contact_resistance;

      for (int m = 0; m < n_materials; ++m)
        {
          const std::string section = section_of(m);
          Medium           &medium =
            model.media.emplace_back(equations_in(m), titled(section, model), setting_in(m));
          if (m == 0)
            continue;
          const Material &material = problem.materials[m - 1];
          if (!(material.contact_resistance >= 0 && std::isfinite(material.contact_resistance)))
            throw InputError(titled(section, model) +
                             "/Contact resistance must be zero or positive");
          model.add_material(checked_shape(material.level_set, section + "/Level set"),
                             section + "/Level set",
                             model.resistances_differ ? m : material.contact_resistance);
          medium.material           = m;
          medium.name               = material.name;
          medium.contact_resistance = material.contact_resistance;
          model.supplies.push_back(
            checked_total(material.supply, titled(section, model) + "/Supply"));
          model.surface_sources.emplace_back(material.surface_source.data(),
                                             titled(section, model) + "/Surface source");
        }
      for (int m = 0; m < n_materials; ++m)
        split_at_jumps(equations_in(m), problem.integrals, m, section_of(m), setting_in(m), n_cells,
                       model);
    }

    /// Marks the level sets that the solution moves, and takes the melting points.
    void
    mark_free_shapes(const Problem &problem, Model &model)
    {
      using Freedom = LevelSet::Freedom;
      for (LevelSet &level_set : model.level_sets)
        if (level_set.role == LevelSet::Role::material)
          {
            const Material &own = problem.materials[level_set.id - 1];
            level_set.freedom   = own.body                       ? Freedom::body :
                                  own.front_speed || own.melting ? Freedom::front :
                                                                   Freedom::none;
            if (!own.melting || model.species > 0)
              continue;
            const std::string section = "Material " + own.name;
            const FieldData  &point   = own.melting->melting_point.data();
            if (!(own.melting->latent_heat > 0 && std::isfinite(own.melting->latent_heat)))
              throw InputError(section + "/Latent heat must be positive");
            if (point.callback || point.is_exact ||
                depends_on(substituted(point.expression, var_front_curvature, 0),
                           ~(space_variables | time_variable)))
              throw InputError(
                point.origin + section +
                "/Melting point must be a formula in x, y, z, t and front.curvature alone");
            if (own.contact_resistance != 0)
              throw InputError(section + " melts, so both sides of its surface are at the Melting "
                                         "point; remove its Contact resistance");
            model.melting_points[level_set.id] = point.expression;
          }
        else
          for (const Boundary &own : problem.boundaries)
            if (const bool is_patch = level_set.role == LevelSet::Role::patch;
                own.name == model.boundaries[is_patch ? level_set.parents[0] : level_set.id].name)
              level_set.freedom = own.body                     ? Freedom::body :
                                  own.front_speed && !is_patch ? Freedom::front :
                                                                 Freedom::none;
    }

    /// Where the velocity is a uniform multiple of the computed flow, the two forms are one
    /// equation, and the conservative one is stable. Otherwise they differ.
    void
    choose_form(const Equation &equation, Model &model)
    {
      const auto has_no_divergence = [](const Medium &medium) {
        return medium.flow_factor.is_uniform() &&
               std::all_of(medium.velocity.begin(), medium.velocity.end(),
                           std::mem_fn(&Coefficient::is_zero));
      };
      if (model.is_carried() &&
          std::all_of(model.media.begin(), model.media.end(), has_no_divergence))
        model.form = Form::conservative;

      if (const Coefficient &factor = model.media[0].flow_factor;
          model.form == Form::conservative && !equation.specific_heat && factor.has_unknowns() &&
          factor.data().expression.hash() == equation.capacity.data().expression.hash())
        model.remarks.push_back(
          {factor.label() +
           " has the Capacity as the factor of the flow, so the flow carries "
           "capacity times u. That is not the energy where the capacity depends on the unknowns. "
           "For heat, give a Specific heat and a Density in their place, or set Form = "
           "advective."});
    }
  } // namespace

  Model::Model(const Problem &problem, const Settings &settings, const int species)
    : Domain(checked_box(problem), settings.discretization)
    , species(species)
    , species_name(problem.species.empty() ? "" : problem.species[species].name)

  {
    const bool is_steady = settings.time.end_time == 0;
    periodic             = problem.periodic;
    check_names(problem.boundaries, "boundary");
    check_names(problem.materials, "material");
    check_names(problem.integrals, "integral");
    std::vector<Problem> problems(species_names(problem).size());
    for (std::size_t j = 0; j < problems.size(); ++j)
      problems[j] = with_heat_capacities(problem_of(problem, int(j)), int(j));

    const Expression region = settings.mesh.refinement_region.value_or(0).data().expression;
    if (depends_on(region, unknown_variables))
      throw InputError("Mesh/Refinement region cannot depend on the unknowns; use Adaptivity");
    if (depends_on(region, time_variable))
      throw InputError("Mesh/Refinement region cannot move; use Adaptivity/Every");
    take_coordinates(problem, *this);
    take_equation(problems[species], *this);
    add_boundaries(problems[species], *this);
    add_media(problems, {box, is_steady, weight, species}, finest_cell_count(settings.mesh, dim),
              *this);
    mark_free_shapes(problems[species], *this);
    set_in_motion(settings.time.end_time);

    choose_form(problems[species].equation, *this);
    review_immobile(problem, problems[species], *this);
    has_manufactured_jumps =
      has_exact_solution() &&
      (std::any_of(media.begin(), media.end(), std::mem_fn(&Medium::is_source_manufactured)) ||
       std::any_of(boundaries.begin(), boundaries.end(),
                   std::mem_fn(&BoundaryCondition::is_exact)));
    for (const BoundaryCondition &boundary : boundaries)
      boundary_names.push_back(boundary.name);
    for (int material = 0; material < n_materials(); ++material)
      material_names.push_back(media[material].name);
    set_time(0);
    // Until there is a mesh, a supply needs only to show how it changes with time.
    spread_supplies(std::vector<double>(n_materials(), 1.), std::vector<double>(n_boundaries, 1.));
    for (const Coefficient *const datum : data())
      if (flows.empty() && holds_flow(datum->data().expression))
        throw InputError(datum->data().origin + datum->label() +
                         " holds a variable of the flow, but none is computed; set Flow/Model");
    std::vector<std::string> names = internal::doubtful(data(), &Doubts::capital_t);
    if (names.empty())
      names = doubtful(&Doubts::capital_t);
    if (is_steady && !names.empty())
      throw InputError(names[0] +
                       " uses 'T', which is read as the time 't', but the run is steady. If you "
                       "mean the unknown, write 'u'. If you mean a number, define T in Constants");
  }
} // namespace xhdg::internal
