#include <xhdg/internal/physics/free/free_bodies.h>

namespace xhdg::internal
{
  namespace
  {
    /// In cells at the walls: the gap at which a body stops, the gaps that are watched, and the gap
    /// that counts as none at the start.
    constexpr double contact_clearance = 0.2;
    constexpr double contact_reach     = 1.5;
    constexpr double no_gap            = 1e-4;
    constexpr double steps_to_close    = 3;
    /// The damper is so many times as stiff as a body's inertia and drag.
    constexpr double damper_factor = 1e6;
    /// A body turns by at most this angle in a step.
    constexpr double greatest_turn_a_step = 0.25;

    /// After the numbers of a RigidBody, a node has the longest step, and then the label of each
    /// held contact, plus 1. That is negative if the contact would pull.
    constexpr std::size_t longest_entry = RigidBody::n_remembered;
  } // namespace

  FreeBodies::FreeBodies(const Domain                                 &domain,
                         Fluid                                        &fluid,
                         std::vector<std::shared_ptr<const RigidBody>> all_bodies,
                         const std::vector<int>                       &level_sets,
                         const double                                  cell)
    : fluid(fluid)
    , bodies(std::move(all_bodies))
    , cell(cell)
    , search(domain, bodies, level_sets, no_gap * cell)
  {
    for (std::size_t b = 0; b < bodies.size(); ++b)
      {
        fluid.bodies.push_back(
          {bodies[b]->motions, fluid.globals.size(), bodies[b]->placing.arm()});
        fluid.globals.resize(fluid.globals.size() + bodies[b]->motions.size());
        const LevelSet &own = domain.level_sets[level_sets[b]];
        for (int medium = 0; medium < domain.n_media(); ++medium)
          if (own.role == LevelSet::Role::material && domain.material_of[medium] == own.id)
            fluid.solids[medium].body = int(b);
        for (const LevelSet &other : domain.level_sets)
          if (own.role == LevelSet::Role::boundary &&
              (&other == &own || other.parents == std::vector{own.id}))
            fluid.walls[other.id].body = int(b);
      }
    fluid.balance_bodies = [this](std::vector<double> &measured, const double typical_viscosity) {
      viscosity = typical_viscosity;
      balance(measured);
    };
  }

  std::vector<Screw>
  FreeBodies::velocities() const
  {
    std::vector<Screw> all(bodies.size());
    for (std::size_t b = 0; b < all.size(); ++b)
      for (std::size_t k = 0; k < bodies[b]->motions.size(); ++k)
        all[b][bodies[b]->motions[k]] = fluid.globals[fluid.bodies[b].first_global + k];
    return all;
  }

  void
  FreeBodies::hold()
  {
    formula.reset();
    for (std::size_t b = 0; b < bodies.size(); ++b)
      for (std::size_t k = 0; k < bodies[b]->motions.size(); ++k)
        fluid.globals[fluid.bodies[b].first_global + k] =
          RigidBody::velocities_at((*bodies[b]->placing.trajectory)[0])[bodies[b]->motions[k]];
  }

  double
  FreeBodies::least_speed(const Contact &contact) const
  {
    return -std::max(contact.gap - contact_clearance * cell, 0.) /
           (steps_to_close * formula.value().ages[1]);
  }

  bool
  FreeBodies::begin_step(const BackwardDifferences &step, const double end)
  {
    hold();
    near = search(end, contact_reach * cell);
    if (std::any_of(near.begin(), near.end(),
                    [](const Contact &contact) { return contact.gap <= 0; }))
      return false;
    formula = step;
    time    = end;
    held.clear();
    const std::vector<Screw> latest = velocities();
    for (const Contact &contact : near)
      {
        const std::vector<double> &memory = (*bodies[contact.body]->placing.trajectory)[0].memory;
        const auto                 remembers = [&](const double entry) {
          return memory.size() > longest_entry &&
                 std::find(memory.begin() + longest_entry + 1, memory.end(), entry) != memory.end();
        };
        if (remembers(contact.label + 1) || (contact.parting_speed(latest) < least_speed(contact) &&
                                             !remembers(-contact.label - 1)))
          held.push_back(contact);
      }
    return true;
  }

  double
  FreeBodies::force_of(const Contact &contact, const std::vector<Screw> &all) const
  {
    const RigidBody &body    = *bodies[contact.body];
    const double     inertia = (body.given.density + fluid.density) * formula.value().weights[0];
    return damper_factor * body.shape.volume * (inertia + viscosity / (cell * cell)) *
           (least_speed(contact) - contact.parting_speed(all));
  }

  void
  FreeBodies::balance(std::vector<double> &measured) const
  {
    const std::vector<Screw> all = velocities();
    std::vector<Screw>       loads(bodies.size());
    for (std::size_t b = 0; b < bodies.size() && formula; ++b)
      loads[b] = bodies[b]->imbalance(all[b], *formula, time);
    for (std::size_t c = 0; c < held.size() && formula; ++c)
      for (std::size_t i = 0; i < std::tuple_size_v<Screw>; ++i)
        {
          const double force = force_of(held[c], all);
          loads[held[c].body][i] += force * held[c].load[i];
          if (held[c].other_body >= 0)
            loads[held[c].other_body][i] += force * held[c].other_load[i];
        }
    for (std::size_t b = 0; b < bodies.size(); ++b)
      for (std::size_t k = 0; k < bodies[b]->motions.size(); ++k)
        {
          const int i     = bodies[b]->motions[k];
          double   &entry = measured[fluid.bodies[b].first_global + k];
          entry           = formula ?
                              entry + loads[b][i] :
                              all[b][i] - RigidBody::velocities_at((*bodies[b]->placing.trajectory)[0])[i];
        }
  }

  std::vector<Trajectory::Node>
  FreeBodies::next_nodes() const
  {
    const std::vector<Screw>      all = velocities();
    std::vector<Trajectory::Node> nodes;
    nodes.reserve(bodies.size());
    for (std::size_t b = 0; b < bodies.size(); ++b)
      nodes.emplace_back(bodies[b]->next_node(all[b], formula.value(), time))
        .memory.push_back(greatest_turn_a_step / norm({all[b][3], all[b][4], all[b][5]}));
    for (const Contact &contact : near)
      if (const double speed = -contact.parting_speed(all); speed > 0)
        {
          double &longest = nodes[contact.body].memory[longest_entry];
          longest         = std::min(longest, contact.gap / 2 / speed);
        }
    for (const Contact &contact : held)
      {
        nodes[contact.body].memory.push_back(
          std::copysign(contact.label + 1, force_of(contact, all)));
        // Formulas of higher order would overshoot after the sudden change of speed.
        for (const int b : {int(contact.body), contact.other_body})
          if (std::array<double, Pose::n_numbers> rate{}; b >= 0)
            {
              nodes[b].order = 1;
              bodies[b]->placing.trajectory->evaluate(time, nodes[b].state.data(), rate.data());
            }
      }
    return nodes;
  }

  double
  FreeBodies::longest_step(const Trajectory::Node &node)
  {
    return node.memory.size() > longest_entry ? node.memory[longest_entry] : HUGE_VAL;
  }
} // namespace xhdg::internal
