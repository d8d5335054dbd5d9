#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/coupling/free_shapes.h>
#include <xhdg/internal/physics/model/species.h>
#include <xhdg/internal/problem/limits.h>

namespace xhdg::internal
{
  namespace
  {
    /// A solid is told to be too hot from the first share of the range of u on, unless that is
    /// below the second share of u.
    constexpr double noticeable_superheat = 0.2;
    constexpr double least_superheat      = 1e-6;

    /// Throws InputError unless a Boundary or a Material may be free in the way that it is.
    template <typename Entry>
    void
    check_freedom(const Entry                &entry,
                  const std::string          &title,
                  const std::optional<Field> &level_set,
                  const bool                  melts,
                  const Problem              &problem,
                  const Settings             &settings)
    {
      const int n_ways =
        int(entry.body.has_value()) + int(entry.front_speed.has_value()) + int(melts);
      const auto refuse = [&](const std::string &text) { throw InputError(title + text); };
      if (n_ways == 0)
        return;
      if (n_ways > 1)
        refuse(
          " can have only one of 'Motion = free', Front speed and Latent heat; remove the others");
      if (!level_set)
        refuse(" has no Level set, so the solution cannot move it; give it one");
      if (settings.time.end_time == 0)
        refuse(" is moved by the solution, but the run is steady; set Time/End time");
      if (depends_on(level_set.value().data().expression, time_variable))
        refuse(" is moved by the solution, so its Level set gives the shape at the start alone; "
               "remove 't'");
      if (entry.body && problem.flow.model == FlowModel::none)
        refuse(" is a free body, but no flow is computed that could move it; set Flow/Model");
      if (!entry.front_speed)
        return;
      const FieldData    &speed     = entry.front_speed->data();
      const std::set<int> variables = unknowns_in(speed.expression);
      if (speed.callback || speed.is_exact ||
          variables.lower_bound(first_body_variable) != variables.end())
        refuse("/Front speed must be a formula in the place, the time, the normal, the unknowns, "
               "front.flux and front.curvature");
      if (problem.flow.model == FlowModel::none &&
          variables.lower_bound(first_flow_variable) != variables.lower_bound(var_front_flux))
        refuse("/Front speed holds a variable of the flow, but none is computed; set Flow/Model");
      with_own_unknown(*entry.front_speed, 0, int(species_names(problem).size()));
    }

    /// Returns whether any shape is free.
    bool
    check_free_shapes(const Problem &problem, const Settings &settings)
    {
      bool has_body  = false;
      bool has_front = false;
      for (const Boundary &own : problem.boundaries)
        {
          check_freedom(own, "Boundary " + own.name, own.level_set, false, problem, settings);
          has_body  = has_body || own.body;
          has_front = has_front || own.front_speed;
        }
      for (const Material &own : problem.materials)
        {
          check_freedom(own, "Material " + own.name, own.level_set, own.melting.has_value(),
                        problem, settings);
          if ((own.body || own.front_speed || own.melting) && own.kind != MaterialKind::solid)
            throw InputError(
              "Material " + own.name +
              " is moved by the solution, which only a solid can be; remove its Kind");
          has_body  = has_body || own.body;
          has_front = has_front || own.front_speed || own.melting;
        }
      if (problem.flow.gravity != Vec{} && !has_body)
        throw InputError("Flow/Gravity pulls free bodies alone, and there is none; for buoyancy in "
                         "the fluid, set Flow/Force");
      return has_body || has_front;
    }

    Vec
    wall_cell_of(const Domain &domain, const Settings &settings)
    {
      Vec cell{};
      for (int d = 0; d < domain.dim; ++d)
        cell[d] = std::ldexp(domain.box.size(d) / settings.mesh.cells[d],
                             -settings.mesh.boundary_refinements);
      return cell;
    }

    /// Lets the equation of a material carry its unknown at a velocity.
    void
    carry(const std::array<Expression, 3> &velocity, const std::string &title, Equation &equation)
    {
      if (equation.capacity.data().callback)
        throw InputError(title + " is a free body, so its Capacity must be a number or a formula");
      // A specific heat becomes a factor of the velocity later.
      for (int d = 0; d < 3; ++d)
        equation.velocity[d] = Field(FieldData{equation.capacity.data().expression * velocity[d]});
    }

    std::string
    state_name(const std::string &title)
    {
      return title + "/Trajectory";
    }
  } // namespace

  FreeShapes::FreeShapes(const Problem &given, const Settings &settings)
    : problem(given)
  {
    if (!check_free_shapes(given, settings))
      return;
    const Model domain(given, settings);
    check_settings(settings, domain.dim);
    for (int k = 0; k < int(domain.level_sets.size()); ++k)
      {
        const LevelSet &level_set = domain.level_sets[k];
        if (level_set.role == LevelSet::Role::patch || level_set.freedom == LevelSet::Freedom::none)
          continue;
        Material *const    material = level_set.role == LevelSet::Role::material ?
                                        &problem.materials[level_set.id - 1] :
                                        nullptr;
        const std::string &name =
          material != nullptr ? material->name : domain.boundary_names[level_set.id];
        Boundary *const boundary =
          material != nullptr ?
            nullptr :
            &*std::find_if(problem.boundaries.begin(), problem.boundaries.end(),
                           [&](const Boundary &own) { return own.name == name; });
        const std::string title = (material != nullptr ? "Material " : "Boundary ") + name;

        FieldData field = level_set.field;
        if (level_set.freedom == LevelSet::Freedom::body)
          {
            add_body(domain, k, (material != nullptr ? material->body : boundary->body).value(),
                     settings);
            body_titles.push_back(title);
            field.expression =
              bodies.back()->placing.carried(field.expression, material != nullptr ? 1 : -1);
          }
        else
          {
            const std::optional<Field> &speed =
              material != nullptr ? material->front_speed : boundary->front_speed;
            field = add_front(domain,
                              {k, speed ? std::optional(speed->data()) : std::nullopt,
                               speed ? 0 : material->melting.value().latent_heat},
                              settings);
            front_titles.push_back(title);
          }
        field.origin = level_set.field.origin;
        if (material != nullptr)
          material->level_set = Field(field);
        else
          boundary->level_set = Field(field);
      }
    follow({});
  }

  void
  FreeShapes::add_body(const Domain   &domain,
                       const int       number,
                       const FreeBody &given,
                       const Settings &settings)
  {
    const LevelSet    &level_set = domain.level_sets[number];
    const BodyPlacing &placing =
      bodies
        .emplace_back(std::make_shared<const RigidBody>(domain, level_set, given, problem.flow,
                                                        wall_cell_of(domain, settings)))
        ->placing;
    body_level_sets.push_back(number);
    if (level_set.role == LevelSet::Role::material)
      {
        Material &material = problem.materials[level_set.id - 1];
        carry(placing.velocity(), "Material " + material.name, material.equation);
        for (auto &[species, own] : material.species)
          carry(placing.velocity(), "Material " + material.name, own.equation);
        return;
      }
    for (Boundary &own : problem.boundaries)
      if (own.where && lower_case(own.part_of) == lower_case(domain.boundary_names[level_set.id]))
        {
          FieldData where = own.where->data();
          if (where.callback)
            throw InputError("Boundary " + own.name +
                             " lies on a free body, so its Where must be a formula");
          where.expression = placing.carried(where.expression, 1);
          own.where        = Field(where);
        }
  }

  FieldData
  FreeShapes::add_front(const Domain &domain, const FrontLaw &law, const Settings &settings)
  {
    const Front &front = *fronts.emplace_back(
      std::make_shared<Front>(domain, domain.level_sets[law.level_set], settings));
    laws.push_back(law);
    if (!front.remark.empty())
      remarks.push_back({front.remark, true});
    const std::set<int> variables =
      law.speed ? unknowns_in(law.speed->expression) : std::set<int>{var_u};
    if (variables.count(var_front_flux) > 0 ||
        variables.begin() != variables.lower_bound(first_flow_variable))
      problem.flow.is_alone = false;
    return front.level_set();
  }

  void
  FreeShapes::attach(const CoupledSystem &system)
  {
    coupled_system = &system;
    if (bodies.empty())
      return;
    const Vec cell = wall_cell_of(system.domain, system.discretization().settings);
    dynamics.emplace(system.domain, *system.flow->fluid, bodies, body_level_sets,
                     cell[longest_axis(cell)]);
  }

  std::vector<Trajectory>
  FreeShapes::first_trajectories() const
  {
    std::vector<Trajectory> all;
    all.reserve(bodies.size() + fronts.size());
    for (const std::shared_ptr<const RigidBody> &body : bodies)
      all.push_back(body->first);
    for (const std::shared_ptr<Front> &front : fronts)
      all.push_back(front->first);
    return all;
  }

  bool
  FreeShapes::follow(const std::vector<Trajectory> &trajectories)
  {
    const std::vector<Trajectory> before =
      std::exchange(followed, trajectories.empty() ? first_trajectories() : trajectories);
    for (std::size_t k = 0; k < followed.size(); ++k)
      if (k < bodies.size())
        *bodies[k]->placing.trajectory = followed[k];
      else
        fronts[k - bodies.size()]->follow(followed[k]);
    if (dynamics)
      dynamics->hold();
    return !before.empty() && &before[0][0] != &followed[0][0] &&
           (followed[0].size() == 1 || &before[0][0] != &followed[0][1]);
  }

  bool
  FreeShapes::begin_step(const BackwardDifferences &formula, const double time)
  {
    return !dynamics || dynamics->begin_step(formula, time);
  }

  std::vector<Trajectory>
  FreeShapes::moved(const Solution            &from,
                    const BackwardDifferences &formula,
                    const Solution            &next) const
  {
    const Domain                 &domain = coupled_system->domain;
    const Communicator           &comm   = coupled_system->discretization().comm;
    std::vector<Trajectory::Node> nodes =
      dynamics ? dynamics->next_nodes() : std::vector<Trajectory::Node>();
    const bool moves_alone =
      std::count_if(domain.level_sets.begin(), domain.level_sets.end(), [](const LevelSet &own) {
        return own.moves && own.role != LevelSet::Role::patch;
      }) == 1;
    for (std::size_t k = 0; k < fronts.size(); ++k)
      {
        FrontSpeeds found = speeds_of(*coupled_system, laws[k], next);
        if (const int material = domain.level_sets[laws[k].level_set].id;
            !laws[k].speed && moves_alone)
          found.volumes = {
            from.time == 0 ? material_volume(domain, comm, *from.dof_handler, material) : NAN,
            material_volume(domain, comm, *next.dof_handler, material)};
        nodes.push_back(fronts[k]->next_node(comm, found, formula, next.time));
      }

    std::vector<Trajectory> all;
    all.reserve(nodes.size());
    for (Trajectory::Node &node : nodes)
      {
        node.time  = next.time;
        node.until = std::max(next.time, next.dof_handler->geometry->time);
        node.order = std::min({node.order, int(formula.ages.size()) - 1,
                               coupled_system->discretization().settings.time.order});
        all.push_back(followed[all.size()].continued(std::move(node)));
      }
    return all;
  }

  double
  FreeShapes::longest_step(const std::vector<Trajectory> &trajectories) const
  {
    double longest = HUGE_VAL;
    for (std::size_t k = 0; k < trajectories.size(); ++k)
      longest = std::min(longest, k < bodies.size() ? FreeBodies::longest_step(trajectories[k][0]) :
                                                      Front::longest_step(trajectories[k][0]));
    return longest;
  }

  std::vector<BodyResult>
  FreeShapes::body_results(const Solution &solution) const
  {
    std::vector<BodyResult> results;
    results.reserve(bodies.size());
    for (std::size_t b = 0; b < bodies.size(); ++b)
      {
        const Trajectory &course = solution.shapes.empty() ? bodies[b]->first : solution.shapes[b];
        const Screw       v      = RigidBody::velocities_at(course[0]);
        results.push_back({body_titles[b].substr(body_titles[b].find(' ') + 1),
                           Pose(course, solution.time).position,
                           {v[0], v[1], v[2]},
                           {v[3], v[4], v[5]}});
      }
    return results;
  }

  std::vector<Remark>
  FreeShapes::remarks_on(const Results &results) const
  {
    std::vector<Remark> list;
    for (std::size_t m = 0; m < problem.materials.size(); ++m)
      if (const Material &own = problem.materials[m];
          own.melting && own.melting->melting_point.data().expression.is_constant())
        if (const double excess = results.materials[m].max.value_or(NAN) -
                                  own.melting->melting_point.data().expression.number();
            excess > noticeable_superheat * (results.max - results.min) &&
            excess > least_superheat * std::abs(results.max))
          list.push_back(
            {"Material " + in_quotes(own.name) + " is up to " + rounded_text(excess, 3) +
             " above its Melting point, since it melts at its front alone. Where a wall or a "
             "source heats it, let it start with a layer of melt. Otherwise use more cells."});
    return list;
  }

  void
  FreeShapes::store(const std::vector<Trajectory> &trajectories, NamedStates &states) const
  {
    for (std::size_t k = 0; k < trajectories.size(); ++k)
      states[state_name(k < bodies.size() ? body_titles[k] : front_titles[k - bodies.size()])] =
        trajectories[k].numbers();
  }

  std::vector<Trajectory>
  FreeShapes::stored(const NamedStates &states) const
  {
    std::vector<Trajectory> all = first_trajectories();
    for (std::size_t k = 0; k < all.size(); ++k)
      {
        const std::string &title =
          k < bodies.size() ? body_titles[k] : front_titles[k - bodies.size()];
        const auto       found = states.find(state_name(title));
        const Trajectory own =
          found == states.end() ? Trajectory() : Trajectory::from_numbers(found->second);
        if (own.size() == 0 || own[0].state.size() != all[k][0].state.size() ||
            own[0].memory.size() < all[k][0].memory.size())
          throw InputError("the checkpoint does not have " + title +
                           " as a free shape of this kind and on these cells; restore the "
                           "parameters, or run without --resume");
        all[k] = own;
      }
    return all;
  }
} // namespace xhdg::internal
