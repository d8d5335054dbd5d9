#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/free/rigid_body.h>

namespace xhdg::internal
{
  namespace
  {
    /// A material starts this share of a cell beside its place. On a face of the mesh its surface
    /// could not slide.
    constexpr double beside_faces = 1e-7;

    std::string
    section_of(const LevelSet &level_set)
    {
      return level_set.name.substr(0, level_set.name.rfind('/'));
    }

    Expression
    solid_of(const LevelSet &level_set)
    {
      if (level_set.field.callback)
        throw InputError(
          level_set.name +
          " is a free body, so it must be a formula or a Surface, and no C++ function");
      return level_set.role == LevelSet::Role::material ? level_set.field.expression :
                                                          -level_set.field.expression;
    }

    std::vector<int>
    free_motions(const Domain &domain, const FreeBody &given)
    {
      std::vector<int> motions;
      for (int d = domain.is_axisymmetric() ? 1 : 0; d < domain.dim; ++d)
        if (!given.is_held[d])
          motions.push_back(d);
      for (int d = domain.dim == 2 ? 2 : 0;
           d < 3 && !domain.is_axisymmetric() && !given.is_rotation_held; ++d)
        motions.push_back(3 + d);
      return motions;
    }
  } // namespace

  RigidBody::RigidBody(const Domain   &domain,
                       const LevelSet &level_set,
                       FreeBody        given_body,
                       const Flow     &flow,
                       const Vec      &cell)
    : given(std::move(given_body))
    , shape(domain, domain.is_axisymmetric(), solid_of(level_set), level_set.name, cell)
    , motions(free_motions(domain, given))
    , placing(domain,
              shape,
              !motions.empty() && motions.back() >= 3,
              level_set.role == LevelSet::Role::material ?
                beside_faces * stretched(cell, {domain.is_axisymmetric() ? 0. : 1, 1, 1}) :
                Vec{})
    , first((*placing.trajectory)[0].state, std::vector<double>(n_remembered))
    , section(section_of(level_set))
    , weight((given.density - flow.density) * shape.volume * flow.gravity)
  {
    if (!(given.density >= 0 && std::isfinite(given.density)))
      throw InputError(section + "/Density must be zero or positive");
    for (const std::array<Field, 3> *const load : {&given.force, &given.torque})
      for (const Field &component : *load)
        if (const FieldData &data = component.data();
            data.callback || data.is_exact ||
            depends_on(with_unknowns(data.expression,
                                     [](const int variable) {
                                       return variable >= first_body_variable ?
                                                0 :
                                                Expression::variable(var_x);
                                     }),
                       ~time_variable))
          throw InputError(data.origin + section +
                           (load == &given.force ? "/Body force" : "/Body torque") +
                           " must be a formula in t, body.x, body.y and body.z alone");
  }

  Screw
  RigidBody::velocities_at(const Trajectory::Node &node)
  {
    Screw velocities{};
    std::copy_n(node.memory.begin(), velocities.size(), velocities.begin());
    return velocities;
  }

  std::vector<double>
  RigidBody::memory_of(const Screw &velocities, const Rotation &rotation) const
  {
    const Vec spin     = rotation.inverse()({velocities[3], velocities[4], velocities[5]});
    const Vec momentum = rotation(
      {dot(shape.inertia[0], spin), dot(shape.inertia[1], spin), dot(shape.inertia[2], spin)});
    std::vector<double> memory(velocities.begin(), velocities.end());
    memory.insert(memory.end(), momentum.begin(), momentum.end());
    return memory;
  }

  Vec
  RigidBody::corrected_position(const Screw &velocities, const BackwardDifferences &formula) const
  {
    // The weights sum to zero, and differences keep the digits.
    const Trajectory &past = *placing.trajectory;
    Vec               position{};
    for (int d = 0; d < 3; ++d)
      {
        double rest = velocities[d];
        for (std::size_t j = 2; j < formula.weights.size(); ++j)
          rest -= formula.weights[j] * (past[j - 1].state[d] - past[0].state[d]);
        position[d] = past[0].state[d] + rest / formula.weights[0];
      }
    return position;
  }

  Screw
  RigidBody::imbalance(const Screw               &velocities,
                       const BackwardDifferences &formula,
                       const double               time) const
  {
    const Trajectory         &past     = *placing.trajectory;
    const std::vector<double> now      = memory_of(velocities, Pose(past, time).rotation);
    const Vec                 position = corrected_position(velocities, formula);
    Screw                     rest{};
    for (int i = 0; i < 6; ++i)
      {
        const FieldData &load = (i < 3 ? given.force : given.torque)[i % 3].data();
        rest[i]               = substituted(with_unknowns(load.expression,
                                                          [&](const int variable) {
                                              return position[variable - first_body_variable];
                                            }),
                                            var_t, time)
                    .number();
        if (!std::isfinite(rest[i]))
          throw InputError(load.origin + section + (i < 3 ? "/Body force" : "/Body torque") +
                           " is not a number at t = " + rounded_text(time) +
                           "; look for a division by zero");
        rest[i] += i < 3 ? weight[i] : 0;
        const std::size_t entry = i < 3 ? i : i + 3;
        for (std::size_t j = 0; j < formula.weights.size(); ++j)
          rest[i] -= formula.weights[j] * given.density * (i < 3 ? shape.volume : 1) *
                     (j == 0 ? now : past[j - 1].memory)[entry];
      }
    return rest;
  }

  Trajectory::Node
  RigidBody::next_node(const Screw               &velocities,
                       const BackwardDifferences &formula,
                       const double               time) const
  {
    const Trajectory           &past     = *placing.trajectory;
    const Rotation              rotation = Pose(past, time).rotation;
    const Vec                   position = corrected_position(velocities, formula);
    const std::array<double, 4> turning =
      rotation.rate_at({velocities[3], velocities[4], velocities[5]});
    Trajectory::Node node{time,
                          time,
                          Trajectory::max_order,
                          {position.begin(), position.end()},
                          {velocities.begin(), velocities.begin() + 3},
                          memory_of(velocities, rotation)};
    for (std::size_t i = 0; i < turning.size(); ++i)
      {
        double rest = turning[i];
        for (std::size_t j = 1; j < formula.weights.size(); ++j)
          rest -= formula.weights[j] * past[j - 1].state[3 + i];
        node.state.push_back(rest / formula.weights[0]);
        node.rate.push_back(turning[i]);
      }
    return node;
  }
} // namespace xhdg::internal
