#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/operation.h>
#include <xhdg/internal/physics/flow/fluid.h>
#include <xhdg/internal/physics/model/fluids.h>
#include <xhdg/internal/physics/model/species.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    using Vector = std::array<Field, 3>;

    bool
    is_exact(const Vector &vector)
    {
      return vector[0].data().is_exact;
    }

    std::vector<Coefficient>
    coefficients_of(const Vector &vector, const int dim, const std::string &name)
    {
      std::vector<Coefficient> components;
      components.reserve(dim);
      for (int d = 0; d < dim; ++d)
        components.emplace_back(vector[d].data(), name);
      return components;
    }

    void
    refuse_unknowns(const std::vector<Coefficient> &formulas)
    {
      for (const Coefficient &formula : formulas)
        if (formula.has_unknowns())
          throw InputError(formula.data().origin + formula.label() +
                           " cannot depend on the unknowns; use x, y, z and t");
    }

    /// Throws InputError unless the exact velocity is given, and if need be the exact pressure.
    void
    require_exact(const Flow        &flow,
                  const Field       &user,
                  const std::string &name,
                  const bool         needs_pressure)
    {
      if (!flow.exact_velocity || (needs_pressure && !flow.exact_pressure))
        throw InputError(user.data().origin + name + " is 'exact', but there is no Flow/Exact " +
                         (flow.exact_velocity ? "pressure" : "velocity") + "; set one");
    }

    /// density (dv/dt + v . grad v) - div(viscosity (grad v + grad v^T)) + grad p
    Vector
    manufactured_force(const Flow    &flow,
                       const Problem &problem,
                       const Fluid   &fluid,
                       const bool     has_rate)
    {
      require_exact(flow, flow.force[0], "Flow/Force", true);
      const auto typed = [](const Field &field) {
        if (field.data().callback)
          throw InputError(
            "Flow/Force can be 'exact' only if the exact solutions and the viscosity are formulas");
        return field.data().expression;
      };
      const double     inertia = flow.model == FlowModel::navier_stokes ? flow.density : 0;
      const Expression mu      = with_unknowns(typed(flow.viscosity), [&](const int variable) {
        if (variable >= first_flow_variable)
          return exact_flow_variable(flow, variable, fluid.dim, fluid.is_axisymmetric);
        const std::optional<Field> exact =
          problem_of(problem, variable - first_species).equation.exact_solution;
        if (!exact)
          throw InputError("Flow/Force is 'exact' and Flow/Viscosity depends on the unknowns, so "
                                     "they need an Exact solution; set one");
        return typed(*exact);
      });
      const auto       v       = [&](const int d) { return typed(flow.exact_velocity.value()[d]); };
      const auto       stress  = [&](const int i, const int j) {
        return mu * (v(i).derivative(j) + v(j).derivative(i));
      };

      Vector force;
      for (int i = 0; i < fluid.dim; ++i)
        {
          Expression f = typed(flow.exact_pressure.value()).derivative(i) +
                         (has_rate ? flow.density : 0) * v(i).derivative(var_t);
          for (int j = 0; j < fluid.dim; ++j)
            f = f + inertia * v(j) * v(i).derivative(j) - stress(i, j).derivative(j);
          if (const Expression r = Expression::variable(var_x); fluid.is_axisymmetric)
            f = f - (stress(i, 0) - (i == 0 ? 2 * mu * v(0) / r : 0)) / r;
          force[i] = Field(FieldData{f, {}, false, flow.force[0].data().origin});
        }
      return force;
    }

    Fluid::Zone
    zone_of(const Flow &flow, const Problem &problem, const Fluid &fluid, const Box &box)
    {
      const int   dim = fluid.dim;
      Fluid::Zone zone;
      zone.density   = flow.density;
      zone.inertia   = flow.model == FlowModel::navier_stokes ? flow.density : 0;
      zone.viscosity = {flow.viscosity.data(), "Flow/Viscosity", Coefficient::Sign::positive};
      zone.force     = coefficients_of(is_exact(flow.force) ?
                                         manufactured_force(flow, problem, fluid, !fluid.is_steady) :
                                         flow.force,
                                   dim, "Flow/Force");
      if (flow.exact_velocity)
        zone.exact_velocity = coefficients_of(*flow.exact_velocity, dim, "Flow/Exact velocity");
      for (const Coefficient &component : zone.exact_velocity)
        {
          check_gradient(component.data(), component.label(), box);
          for (int d = 0; d < dim; ++d)
            zone.exact_gradient.push_back(component.derivative(d));
        }
      if (flow.exact_pressure)
        zone.exact_pressure.emplace_back(flow.exact_pressure->data(), "Flow/Exact pressure");
      if (is_exact(flow.initial_velocity))
        require_exact(flow, flow.initial_velocity[0], "Flow/Initial velocity", false);
      zone.initial_velocity =
        is_exact(flow.initial_velocity) ?
          zone.exact_velocity :
          coefficients_of(flow.initial_velocity, dim, "Flow/Initial velocity");
      for (const std::vector<Coefficient> *const list :
           {&zone.initial_velocity, &zone.exact_velocity, &zone.exact_pressure})
        refuse_unknowns(*list);
      return zone;
    }

    /// The entry that says what a boundary is to the flow, or null for a wall at rest.
    const Boundary *
    entry_of(const Problem &problem, const Domain &domain, const int id)
    {
      const auto named = [&](const std::string &name) -> const Boundary * {
        for (const Boundary &boundary : problem.boundaries)
          if (lower_case(boundary.name) == lower_case(name))
            return &boundary;
        return nullptr;
      };
      const Boundary *own = named(domain.boundary_names[id]);
      own                 = own == nullptr ? named("box") : own;
      if (own == nullptr || own->flow || own->part_of.empty())
        return own != nullptr && own->flow ? own : nullptr;

      std::set<const Boundary *> parents;
      for (const LevelSet &level_set : domain.level_sets)
        if (level_set.role == LevelSet::Role::patch && level_set.id == id)
          for (const int parent : level_set.parents)
            parents.insert(entry_of(problem, domain, parent));
      if (parents.size() != 1)
        throw InputError(
          "Boundary " + own->name +
          " lies on sides whose flow conditions differ; give it a Flow condition of its own");
      return *parents.begin();
    }

    /// Gives a wall its inlet, which is made unless an earlier wall has the same entry.
    void
    add_inlet(const Field          &rate,
              const std::string    &section,
              Fluid                &fluid,
              Fluid::WallCondition &wall)
    {
      const std::string name = section + "/Inflow rate";
      if (wall.condition != FlowCondition::velocity || wall.is_exact ||
          !std::all_of(wall.velocity.begin(), wall.velocity.end(),
                       std::mem_fn(&Coefficient::is_zero)))
        throw InputError(rate.data().origin + name +
                         " sets the velocity, so it cannot go with a Flow velocity or another Flow "
                         "condition; remove one of them");
      const auto known =
        std::find_if(fluid.inlets.begin(), fluid.inlets.end(),
                     [&](const auto &inlet) { return inlet->rate.label() == name; });
      wall.inlet = known != fluid.inlets.end() ?
                     *known :
                     fluid.inlets.emplace_back(std::make_shared<Fluid::Inlet>(
                       Fluid::Inlet{{checked_total(rate, name), name}}));
      for (int d = 0; d < fluid.dim; ++d)
        {
          const auto component = [inlet = wall.inlet, d](const Vec &x) {
            return inlet->direction[d] == 0 ?
                     0 :
                     inlet->direction[d] * inlet->present_rate * inlet->profile.value()(x);
          };
          wall.velocity[d] = {{0, Callback{fluid.dim, component, nullptr, nullptr}}, name};
        }
    }

    /// Does the same for an outlet. The order is that of the time steps.
    void
    add_outlet(const FlowResistance &resistance,
               const std::string    &section,
               const int             order,
               Fluid                &fluid,
               Fluid::WallCondition &wall)
    {
      const std::string name = section + "/Flow resistance";
      if (wall.condition != FlowCondition::pressure || wall.is_exact)
        throw InputError(name + " belongs to an open boundary whose pressure is not 'exact'; set "
                                "'Flow condition = pressure'");
      for (const double element : {resistance.proximal, resistance.compliance, resistance.distal})
        if (!(element >= 0 && std::isfinite(element)))
          throw InputError(name + " must be zero or positive");
      wall.outlet =
        int(std::find_if(fluid.outlets.begin(), fluid.outlets.end(),
                         [&](const Fluid::Outlet &outlet) { return outlet.name == name; }) -
            fluid.outlets.begin());
      if (wall.outlet == int(fluid.outlets.size()))
        fluid.outlets.push_back({name, {resistance, fluid.is_steady ? 0 : order}});
    }

    void
    take_mean_velocity(const Vec &mean, const Domain &domain, Fluid &fluid)
    {
      for (int d = 0; d < domain.dim; ++d)
        if (!std::isfinite(mean[d]) || (mean[d] != 0 && !domain.periodic[d]))
          throw InputError(
            std::string("Flow/Mean velocity has a component in ") + "xyz"[d] +
            ", so it must be finite and that must be one of Mesh/Periodic directions");
        else if (domain.periodic[d])
          fluid.held_means.push_back({d, mean[d]});
      if (fluid.held_means.empty())
        throw InputError("Flow/Mean velocity is held in periodic directions, and there is none; "
                         "set Mesh/Periodic directions");
    }

    Fluid::WallCondition
    wall_of(const Problem  &problem,
            const Settings &settings,
            const Domain   &domain,
            const int       id,
            Fluid          &fluid)
    {
      const Boundary *const entry = entry_of(problem, domain, id);
      FlowOnBoundary        given = entry != nullptr ? entry->flow.value() : FlowOnBoundary();
      if (id == 0 && domain.has_axis())
        given = {FlowCondition::slip};
      else if (!domain.is_boundary(id))
        given = {};
      const std::string section =
        "Boundary " + (entry != nullptr ? entry->name : domain.boundary_names[id]);

      const bool   is_open = given.condition == FlowCondition::pressure;
      const Field &datum   = is_open ? given.pressure : given.velocity[0];
      if (datum.data().is_exact)
        require_exact(problem.flow, datum,
                      section + (is_open ? "/Flow pressure" : "/Flow velocity"), is_open);
      Fluid::WallCondition wall{
        given.condition,
        datum.data().is_exact,
        coefficients_of(is_open || is_exact(given.velocity) ? Vector() : given.velocity, domain.dim,
                        section + "/Flow velocity"),
        {is_open && !datum.data().is_exact ? datum.data() : FieldData{},
         section + "/Flow pressure"}};
      if (given.inflow_rate)
        add_inlet(*given.inflow_rate, section, fluid, wall);
      if (const FlowResistance &beyond = given.resistance;
          beyond.proximal != 0 || beyond.compliance != 0 || beyond.distal != 0)
        add_outlet(beyond, section, settings.time.order, fluid, wall);
      wall.drags =
        !is_open && !wall.is_exact && !given.keeps_fluid_at_rest &&
        std::all_of(wall.velocity.begin(), wall.velocity.end(), std::mem_fn(&Coefficient::is_zero));
      refuse_unknowns(wall.velocity);
      refuse_unknowns({wall.pressure});
      return wall;
    }

    /// Takes the pressure of the first open boundary that has a number for the level. If none has,
    /// it takes a formula's value in the middle of the box at t = 0.
    void
    take_level(Fluid &fluid, const Box &box)
    {
      for (const Fluid::WallCondition &wall : fluid.walls)
        if (wall.condition == FlowCondition::pressure &&
            (wall.is_exact || wall.pressure.data().callback))
          return;
      std::optional<double> number;
      std::optional<double> middle;
      for (const Fluid::WallCondition &wall : fluid.walls)
        if (wall.condition == FlowCondition::pressure)
          {
            const Expression &g     = wall.pressure.data().expression;
            Expression        value = substituted(g, var_t, 0);
            for (int d = 0; d < fluid.dim; ++d)
              value = substituted(value, d, box.center()[d]);
            std::optional<double> &level = g.is_constant() ? number : middle;
            if (!level && value.is_constant() && std::isfinite(value.number()))
              level = value.number();
          }
      fluid.pressure_level = number.value_or(middle.value_or(0));
      for (Fluid::WallCondition &wall : fluid.walls)
        if (wall.condition == FlowCondition::pressure)
          {
            FieldData g   = wall.pressure.data();
            g.expression  = g.expression - fluid.pressure_level;
            wall.pressure = {g, wall.pressure.label()};
          }
    }

    void
    check_combinations(const Problem &problem, const Settings &settings, const Fluid &fluid)
    {
      for (const Material &material : problem.materials)
        for (const Boundary &boundary : problem.boundaries)
          if (material.name == boundary.name)
            throw InputError(
              "Material " + material.name +
              " has the name of a Boundary, and the flow reports forces on both; rename one");
      for (const Material &material : problem.materials)
        if (std::count(side_names.begin(), side_names.begin() + 2L * fluid.dim, material.name) > 0)
          throw InputError(
            "Material " + material.name +
            " has the name of a side, and the flow reports forces on both; rename it");

      for (const Coefficient *const datum : fluid.data())
        if (fluid.is_steady && datum->data().doubts.capital_t)
          throw InputError(datum->data().origin + datum->label() +
                           " uses 'T', which is read as the time 't', but the flow is steady. If "
                           "you mean the unknown, write 'u'");
        else if (fluid.is_steady && settings.time.end_time > 0 &&
                 (datum->has_species() || (!datum->data().callback && datum->depends_on_time())))
          throw InputError(datum->data().origin + datum->label() + " depends on " +
                           (datum->has_species() ? "the unknowns" : "t") +
                           ", so the flow changes with time; set Flow/Steady = false");
      if (problem.flow.is_steady && problem.flow.is_alone && settings.time.end_time > 0)
        throw InputError("Flow/Steady is true and nothing is transported, so nothing changes with "
                         "time; remove it, or Time/End time");
    }
  } // namespace

  Fluid::Fluid(const Problem &problem, const Settings &settings, const Domain &domain)
    : dim(domain.dim)
    , n_media(domain.n_media())
    , is_axisymmetric(domain.is_axisymmetric())
    , is_steady(problem.flow.is_steady || settings.time.end_time == 0)
  {
    if (!(problem.flow.density > 0 && std::isfinite(problem.flow.density)))
      throw InputError("Flow/Density must be positive");
    for (const auto &[medium, flow] : domain.flows)
      {
        const Zone &zone = zones[medium] = zone_of(flow, problem, *this, domain.box);
        density                          = std::max(density, zone.density);
        inertia                          = std::max(inertia, zone.inertia);
        has_full_stress |= !zone.viscosity.is_uniform();
        is_non_newtonian |= zone.is_non_newtonian();
      }
    for (int id = 0; id < domain.n_boundaries; ++id)
      {
        const WallCondition &wall =
          walls.emplace_back(wall_of(problem, settings, domain, id, *this));
        has_full_stress |= wall.condition == FlowCondition::slip &&
                           (domain.is_on_level_set(id) || wall.is_exact ||
                            !std::all_of(wall.velocity.begin(), wall.velocity.end(),
                                         std::mem_fn(&Coefficient::is_uniform)));
      }
    solids.resize(n_media);
    for (const LevelSet &front : domain.level_sets)
      if (front.freedom == LevelSet::Freedom::front)
        {
          for (int medium = 0; medium < n_media && front.role == LevelSet::Role::material; ++medium)
            solids[medium].drags = solids[medium].drags && domain.material_of[medium] != front.id;
          for (const LevelSet &own : domain.level_sets)
            if (front.role == LevelSet::Role::boundary &&
                (&own == &front || own.parents == std::vector{front.id}))
              walls[own.id].drags = false;
        }
    take_level(*this, domain.box);
    if (problem.flow.mean_velocity)
      take_mean_velocity(*problem.flow.mean_velocity, domain, *this);
    globals.resize(outlets.size() + held_means.size());
    check_combinations(problem, settings, *this);
    set_time(0);
    for (const LevelSet &level_set : domain.level_sets)
      if (level_set.moves && problem.flow.is_steady)
        throw InputError(level_set.name +
                         " moves, so the flow changes with time; set Flow/Steady = false");
  }

  int
  Fluid::body_at(const Place &place) const
  {
    if (place.boundary >= 0)
      return is_solid(place.medium) ? -1 : walls[place.boundary].body;
    if (place.other < 0 || is_solid(place.medium) == is_solid(place.other))
      return -1;
    return solids[is_solid(place.medium) ? place.medium : place.other].body;
  }

  std::vector<Unknown>
  Fluid::unknowns() const
  {
    Unknown component;
    for (const WallCondition &wall : walls)
      {
        component.is_fixed_on.push_back(wall.condition == FlowCondition::velocity);
        component.is_fixed_across.push_back(wall.condition == FlowCondition::slip);
      }
    for (int medium = 0; medium < n_media; ++medium)
      component.is_absent_in.push_back(is_solid(medium));
    std::vector<Unknown> all(dim, component);
    for (int d = 0; d < dim; ++d)
      {
        all[d].name = std::string("velocity.") + "xyz"[d];
        all[d].axis = d;
      }
    return all;
  }

  std::vector<const Coefficient *>
  Fluid::data() const
  {
    std::vector<const Coefficient *> all;
    const auto                       add_all = [&](const std::vector<Coefficient> &list) {
      for (const Coefficient &formula : list)
        all.push_back(&formula);
    };
    for (const auto &[medium, zone] : zones)
      {
        all.push_back(&zone.viscosity);
        add_all(zone.force);
        if (std::any_of(walls.begin(), walls.end(), std::mem_fn(&WallCondition::is_exact)))
          add_all(zone.exact_velocity);
      }
    for (const WallCondition &wall : walls)
      {
        add_all(wall.velocity);
        all.push_back(&wall.pressure);
      }
    for (const std::shared_ptr<Inlet> &inlet : inlets)
      all.push_back(&inlet->rate);
    return all;
  }

  bool
  Fluid::Zone::is_non_newtonian() const
  {
    return holds_flow(viscosity.data().expression, var_shear_rate);
  }

  bool
  Fluid::Zone::has_drag() const
  {
    return std::any_of(force.begin(), force.end(), [](const Coefficient &component) {
      return holds_flow(component.data().expression);
    });
  }

  bool
  Fluid::has_law_in(const int first) const
  {
    const std::vector<const Coefficient *> all = data();
    return std::any_of(all.begin(), all.end(), [&](const Coefficient *const datum) {
      return holds_flow(datum->data().expression, first);
    });
  }

  std::set<int>
  Fluid::dependencies() const
  {
    std::set<int> found;
    for (const Coefficient *const datum : data())
      found.merge(species_in(datum->data().expression));
    return found;
  }

  void
  Fluid::set_time(const double time)
  {
    for (auto &[medium, zone] : zones)
      {
        zone.viscosity.set_time(time);
        for (std::vector<Coefficient> *const list :
             {&zone.force, &zone.initial_velocity, &zone.exact_velocity, &zone.exact_gradient,
              &zone.exact_pressure})
          for (Coefficient &formula : *list)
            formula.set_time(time);
      }
    for (const std::shared_ptr<Inlet> &inlet : inlets)
      {
        inlet->rate.set_time(time);
        inlet->present_rate = inlet->rate.uniform_value();
      }
    for (WallCondition &wall : walls)
      {
        wall.pressure.set_time(time);
        for (Coefficient &component : wall.velocity)
          component.set_time(time);
      }
  }

  ConnectedComponents
  Fluid::closed_parts(const Communicator &comm, const CutDoFHandler &dof_handler) const
  {
    ConnectedComponents::Criteria criteria{
      {}, HUGE_VAL, std::vector<bool>(n_media), {}, dof_handler.n_scalars};
    for (int medium = 0; medium < n_media; ++medium)
      criteria.includes.push_back(!is_solid(medium));
    for (const WallCondition &wall : walls)
      criteria.boundary_anchors.push_back(wall.condition == FlowCondition::pressure);
    return {comm, dof_handler, criteria};
  }

  double
  Fluid::weight_at(const Vec &x) const
  {
    return is_axisymmetric ? 2 * pi * x[0] : 1;
  }
} // namespace xhdg::internal
