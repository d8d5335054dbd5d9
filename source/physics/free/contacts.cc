#include <xhdg/internal/physics/free/contacts.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// A smooth body is pushed along its own normal, if that is within about 25 degrees of the
    /// other solid's. A ball then gets no torque from a point that is not quite the nearest.
    constexpr double facing = 0.9;
    /// The step of the difference quotient of a C++ function, as a share of the time.
    constexpr double time_difference = 1e-7;

    Screw
    load_of(const Vec &force, const Vec &torque)
    {
      return {force[0], force[1], force[2], torque[0], torque[1], torque[2]};
    }
  } // namespace

  double
  Contact::parting_speed(const std::vector<Screw> &velocities) const
  {
    const double own = std::inner_product(load.begin(), load.end(), velocities[body].begin(), 0.);
    return other_body < 0 ? own - other_speed :
                            std::inner_product(other_load.begin(), other_load.end(),
                                               velocities[other_body].begin(), own);
  }

  ContactSearch::ContactSearch(const Domain                                 &domain,
                               std::vector<std::shared_ptr<const RigidBody>> all_bodies,
                               const std::vector<int>                       &level_sets,
                               const double                                  touching)
    : box(domain.box)
    , periodic(domain.periodic)
    , bodies(std::move(all_bodies))
  {
    for (int side = 0; side < 2 * domain.dim; ++side)
      if (domain.is_boundary(side))
        add_obstacle({Expression::variable(side / 2) - box.face(side).lower[side / 2]},
                     side % 2 == 0 ? 1 : -1, -1);
    for (int k = 0; k < int(domain.level_sets.size()); ++k)
      if (const LevelSet &own = domain.level_sets[k];
          own.role == LevelSet::Role::boundary ||
          (own.role == LevelSet::Role::material && domain.fluids[own.id] < 0))
        {
          const auto body = std::find(level_sets.begin(), level_sets.end(), k);
          add_obstacle(own.field, own.role == LevelSet::Role::material ? 1 : -1,
                       body == level_sets.end() ? -1 : int(body - level_sets.begin()));
        }
    for (std::size_t b = 0; b < bodies.size(); ++b)
      for (std::size_t k = 0; k < obstacles.size(); ++k)
        {
          std::vector<Contact> found;
          search(b, k, 0, touching, found);
          if (!found.empty() || obstacles[k].body == int(b))
            left_out.emplace(b, k);
        }
  }

  void
  ContactSearch::add_obstacle(const FieldData &field, const double sign, const int body)
  {
    const Expression e = sign * field.expression;
    obstacles.push_back({Program({e}),
                         Program({e, e.derivative(var_x), e.derivative(var_y), e.derivative(var_z),
                                  e.derivative(var_t)}),
                         field.callback, sign, body});
  }

  std::array<std::vector<double>, 5>
  ContactSearch::Obstacle::slopes_at(const Points &points, const double time) const
  {
    std::array<std::vector<double>, 5> all;
    all.fill(std::vector<double>(points.size()));
    if (!callback)
      {
        const std::array<double *, 5> results = {all[0].data(), all[1].data(), all[2].data(),
                                                 all[3].data(), all[4].data()};
        slopes.evaluate(points, time, results.data());
        return all;
      }
    const auto held_at = [&](const double t) {
      return callback->held_at ? callback->held_at(t) : *callback;
    };
    const Callback now    = held_at(time);
    const Callback before = held_at((1 - time_difference) * time);
    for (int i = 0; i < points.size(); ++i)
      {
        const Vec gradient = now.gradient(points[i]);
        all[0][i]          = sign * now.value(points[i]);
        for (int d = 0; d < 3; ++d)
          all[1 + d][i] = sign * gradient[d];
        all[4][i] =
          time > 0 ? (all[0][i] - sign * before.value(points[i])) / (time_difference * time) : 0;
      }
    return all;
  }

  Vec
  ContactSearch::wrapped(Vec x, const Vec &middle) const
  {
    for (int d = 0; d < 3; ++d)
      if (periodic[d] && box.spans(d))
        x[d] = middle[d] + std::remainder(x[d] - middle[d], box.size(d));
    return x;
  }

  void
  ContactSearch::search(const std::size_t     body,
                        const std::size_t     number,
                        const double          time,
                        const double          reach,
                        std::vector<Contact> &found) const
  {
    const Obstacle   &obstacle = obstacles[number];
    const RigidShape &shape    = bodies[body]->shape;
    const Pose        pose(*bodies[body]->placing.trajectory, time);
    const int         dim = box.dimension();
    std::vector<Vec>  places(shape.points.size());
    std::transform(shape.points.begin(), shape.points.end(), places.begin(), [&](const Vec &x) {
      return wrapped(pose.position + pose.rotation(x), box.center());
    });
    if (places.empty())
      return;
    Box hull{places[0], places[0]};
    for (const Vec &x : places)
      hull = hull.joined({x, x});
    if (!obstacle.callback &&
        obstacle.value.bounds_on(hull.widened({reach, reach, dim == 3 ? reach : 0}), {time, time})
            .lower > 0)
      return;

    const std::array<std::vector<double>, 5> slopes =
      obstacle.slopes_at(Points(dim, Box::unit(dim), places), time);
    for (std::size_t i = 0; i < places.size(); ++i)
      {
        const Vec    gradient = {slopes[1][i], slopes[2][i], slopes[3][i]};
        const double gap      = slopes[0][i] / norm(gradient);
        if (!(gap < reach && std::isfinite(gap)))
          continue;
        const Vec push    = (1 / norm(gradient)) * gradient;
        const Vec inward  = -pose.rotation(shape.normals[i]);
        Contact  &contact = found.emplace_back(
           Contact{body,
                  double(i * obstacles.size() + number),
                  gap,
                  load_of(push, cross(pose.rotation(shape.points[i]),
                                      dot(inward, push) > facing ? inward : push)),
                  obstacle.body,
                  {},
                  -slopes[4][i] / norm(gradient)});
        if (obstacle.body >= 0)
          contact.other_load = load_of(
            -push, cross(wrapped(places[i] -
                                   Pose(*bodies[obstacle.body]->placing.trajectory, time).position,
                                 {}),
                         -push));
      }
  }

  std::vector<Contact>
  ContactSearch::operator()(const double time, const double reach) const
  {
    std::vector<Contact> found;
    for (std::size_t b = 0; b < bodies.size(); ++b)
      for (std::size_t k = 0; k < obstacles.size(); ++k)
        if (left_out.count({b, k}) == 0)
          search(b, k, time, reach, found);
    return found;
  }
} // namespace xhdg::internal
