#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/physics/transport/model.h>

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
          const Boundary boundary =
            given == problem.boundaries.end() || !model.is_boundary(side) ? Boundary() : *given;
          model.boundaries.emplace_back(boundary, "Boundary " + boundary.name).name =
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
    still(const Field &level_set, const std::string &name)
    {
      const FieldData &field = level_set.data();
      if (field.is_exact || (field.expression.variables() & ~space_variables) != 0)
        throw InputError(field.origin + name +
                         " may depend on x, y and z alone: the geometry cannot change with time");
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
          model.boundaries.emplace_back(boundary, "Boundary " + boundary.name);
          if (const std::string name = "Boundary " + boundary.name + "/Level set";
              boundary.level_set)
            model.add_boundary(still(*boundary.level_set, name), name);
          else
            patches.emplace_back(model.n_boundaries++, &boundary);
        }
      for (const auto &[id, patch] : patches)
        {
          const std::string name  = "Boundary " + patch->name + "/Where";
          const Field       where = patch->where.value_or(0);
          model.add_patch(id, still(where, name), name, parents_of(*patch, model));
        }
    }

    /// An equation's fields. The coefficients come first, and their jumps make its zones.
    std::vector<Field *>
    fields_of(Equation &e)
    {
      std::vector<Field *> fields = {&e.diffusivity, &e.reaction,    &e.capacity, e.velocity.data(),
                                     &e.velocity[1], &e.velocity[2], &e.source,   &e.initial_value};
      if (e.exact_solution)
        fields.push_back(&*e.exact_solution);
      return fields;
    }

    void
    split_at_jumps(Equation           equation,
                   const int          material,
                   const std::string &section,
                   const bool         is_steady,
                   Model             &model)
    {
      const std::array<std::string, 6> coefficients = {"Diffusivity", "Reaction", "Capacity",
                                                       "Velocity",    "Velocity", "Velocity"};
      if (is_steady)
        equation.capacity = 1;
      Zones::Formulas formulas;
      for (const Field *const field : fields_of(equation))
        formulas.push_back(field->data().expression);
      Zones zones(formulas, coefficients.size(), model.box);
      zones.tree.name = "The jump in " + section + "/" + coefficients[zones.first_jumper];
      model.add_zones(material, zones.tree, int(zones.branches.size()));

      for (const Zones::Formulas &branches : zones.branches)
        {
          Equation own    = equation;
          auto     branch = branches.begin();
          for (Field *const field : fields_of(own))
            {
              FieldData data = field->data();
              if (branch->hash() != data.expression.hash())
                data.all_branches = data.expression;
              data.expression = *branch++;
              *field          = Field(data);
            }
          model.media.emplace_back(own, section, model.box, is_steady).material = material;
        }
    }
  } // namespace

  Model::Model(const Problem &problem, const Settings &settings)
    : Layout(checked_box(problem))
    , stabilization(settings.discretization, box)
  {
    const bool is_steady = settings.time.end_time == 0;
    periodic             = problem.periodic;
    check_names(problem.boundaries, "boundary");
    check_names(problem.materials, "material");
    add_boundaries(problem, *this);

    media.emplace_back(problem.equation, "Equation", box, is_steady);
    bool uses_exact = problem.equation.source.data().is_exact;
    for (const Material &material : problem.materials)
      {
        const std::string section = "Material " + material.name;
        if (!(material.contact_resistance >= 0 && std::isfinite(material.contact_resistance)))
          throw InputError(section + "/Contact resistance must be zero or positive");
        add_material(still(material.level_set, section + "/Level set"), section + "/Level set",
                     material.contact_resistance);
        Medium &medium            = media.emplace_back(material.equation, section, box, is_steady);
        medium.material           = int(media.size()) - 1;
        medium.name               = material.name;
        medium.contact_resistance = material.contact_resistance;
        uses_exact |= material.equation.source.data().is_exact;
      }
    for (const BoundaryCondition &boundary : boundaries)
      uses_exact |= boundary.is_exact;
    has_manufactured_jumps = uses_exact && has_exact_solution();
    split_at_jumps(problem.equation, 0, "Equation", is_steady, *this);
    for (int m = 1; m < n_materials(); ++m)
      split_at_jumps(problem.materials[m - 1].equation, m, "Material " + media[m].name, is_steady,
                     *this);
    set_time(0);
    if (const std::vector<std::string> names = capital_times(); is_steady && !names.empty())
      throw InputError(
        names[0] +
        " uses 'T', which is read as the time 't', but the run is steady. If you mean the unknown "
        "'u': data cannot depend on it. If you mean a number, define T in Constants");
  }

  std::vector<const Coefficient *>
  Model::data() const
  {
    std::vector<const Coefficient *> all;
    for (const Medium &medium : media)
      {
        const std::vector<const Coefficient *> coefficients = medium.coefficients();
        all.insert(all.end(), coefficients.begin(), coefficients.end());
        all.push_back(&medium.source);
        if (has_manufactured_jumps || std::any_of(boundaries.begin(), boundaries.end(),
                                                  std::mem_fn(&BoundaryCondition::is_exact)))
          all.push_back(&medium.exact_solution);
      }
    for (const BoundaryCondition &boundary : boundaries)
      {
        all.push_back(&boundary.value);
        if (boundary.condition == Condition::robin)
          all.push_back(&boundary.coefficient);
      }
    return all;
  }

  std::vector<std::string>
  Model::capital_times() const
  {
    std::vector<std::string> names;
    for (const Coefficient *const datum : data())
      if (const std::string name = datum->data().origin + datum->label();
          datum->data().has_capital_t && std::count(names.begin(), names.end(), name) == 0)
        names.push_back(name);
    return names;
  }

  void
  Model::set_time(const double new_time)
  {
    time = new_time;
    for (Medium &medium : media)
      medium.set_time(time);
    for (BoundaryCondition &boundary : boundaries)
      boundary.set_time(time);
  }

  bool
  Model::matrix_depends_on_time() const
  {
    return std::any_of(media.begin(), media.end(), std::mem_fn(&Medium::matrix_depends_on_time)) ||
           std::any_of(boundaries.begin(), boundaries.end(),
                       std::mem_fn(&BoundaryCondition::matrix_depends_on_time));
  }

  bool
  Model::data_depends_on_time() const
  {
    return std::any_of(media.begin(), media.end(), [&](const Medium &medium) {
      return medium.source.depends_on_time() ||
             (has_manufactured_jumps && media.size() > 1 &&
              medium.exact_solution.depends_on_time()) ||
             std::any_of(boundaries.begin(), boundaries.end(),
                         [&](const BoundaryCondition &boundary) {
                           return boundary.datum_depends_on_time(medium);
                         });
    });
  }

  bool
  Model::has_exact_solution() const
  {
    return std::all_of(media.begin(), media.end(),
                       [](const Medium &medium) { return medium.has_exact_solution; });
  }
} // namespace xhdg::internal
