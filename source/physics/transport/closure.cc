#include <xhdg/expression/analysis.h>
#include <xhdg/fe/point_values.h>
#include <xhdg/physics/transport/closure.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    Closure
    empty_closure(const Medium &medium, const Points &points)
    {
      const std::vector<double> zeros(points.size());
      return {medium.normal_velocity(points),         zeros, zeros, zeros, zeros,
              std::vector<double>(points.size(), 1.), 0,     {}};
    }

    /// Where an exact solution chooses between cases, each side's is taken this share of the box
    /// away from an interface.
    constexpr double nudge = 1e-11;

    /// The points at which a medium's exact solution has the values of this side. The normals point
    /// away from it if `direction` is 1.
    Points
    own_side(const Model &model, const Medium &medium, Points points, const double direction)
    {
      if (has_cases(medium.exact_solution.data().expression, space_variables))
        for (int d = 0; d < model.dim; ++d)
          for (int i = 0; i < points.size(); ++i)
            points.coordinates[d][i] -=
              direction * nudge * norm(model.box.sizes()) * points.normals[d][i];
      return points;
    }

    Points
    reversed(Points points)
    {
      for (std::vector<double> &component : points.normals)
        for (double &value : component)
          value = -value;
      return points;
    }

    Closure
    cut_side(const Model &model, const Medium &medium, const Batch &batch, const Points &points)
    {
      Closure closure                         = empty_closure(medium, points);
      closure.sweep                           = medium.sweep(points);
      const std::vector<double> nu            = medium.diffusivity(points);
      const std::vector<double> widths        = batch.widths_along(points);
      const Stabilization       stabilization = model.stabilization;
      for (std::size_t i = 0; i < nu.size(); ++i)
        closure.tau[i] = stabilization.on_cut_boundary(closure.c_n[i], nu[i], widths[i]);
      for (std::size_t i = 0; i < closure.sweep.size(); ++i)
        closure.hold.push_back(Stabilization::hold(closure.sweep[i], nu[i], widths[i]));
      return closure;
    }

    /// u_A - u_B - r q_A.n and F_A + F_B of the exact solutions, or zeros. The normals point out of
    /// A.
    std::array<std::vector<double>, 2>
    interface_jumps(const Model   &model,
                    const Medium  &a,
                    const Medium  &b,
                    const double   resistance,
                    const Points  &points,
                    const WithData with_data)
    {
      if (with_data == WithData::no || !model.has_manufactured_jumps)
        return {std::vector<double>(points.size()), std::vector<double>(points.size())};
      const Points in_a = own_side(model, a, points, a.material == b.material ? 1 : 0);
      const Points in_b = own_side(model, b, points, a.material == b.material ? -1 : 0);
      std::array<std::vector<double>, 2> jumps = {a.exact_solution(in_a), a.exact_total_flux(in_a)};
      const std::vector<double>          u_b   = b.exact_solution(in_b);
      const std::vector<double>          flux_b = b.exact_total_flux(in_b);
      const std::vector<double>          q_a    = a.exact_diffusive_flux(in_a);
      for (int i = 0; i < points.size(); ++i)
        {
          jumps[0][i] -= u_b[i] + resistance * q_a[i];
          jumps[1][i] -= flux_b[i];
        }
      return jumps;
    }

    void
    close_boundary(Closure                 &side,
                   const BoundaryCondition &condition,
                   const Medium            &medium,
                   const Points            &points,
                   const WithData           with_data)
    {
      side.data = deviation_datum(condition, medium, points, with_data, side.level);
      if (condition.fixes_value())
        return;
      // F = slope ũ + datum
      const std::vector<double> slope = condition.slope(points, medium);
      for (std::size_t i = 0; i < slope.size(); ++i)
        {
          side.own[i] = 1 / (side.tau[i] + (slope[i] - side.c_n[i]));
          side.data[i] *= -side.own[i];
          side.passed[i] = slope[i] * side.own[i];
        }
    }

    void
    close_interface(Closure                           &a,
                    Closure                           &b,
                    const double                       r,
                    std::array<std::vector<double>, 2> jumps)
    {
      // (1 + r tau_A) ũ_A - ũ_B = r s_A + jump of u,   k_A ũ_A + k_B ũ_B = s_A + s_B - jump of F,
      // with k = tau - c.n.
      for (std::size_t i = 0; i < a.tau.size(); ++i)
        {
          jumps[0][i] -= a.level - b.level;
          jumps[1][i] -= a.c_n[i] * a.level + b.c_n[i] * b.level;
          const double k_a     = a.tau[i] - a.c_n[i];
          const double k_b     = b.tau[i] - b.c_n[i];
          const double m       = 1 + r * a.tau[i];
          const double inverse = 1 / (m * k_b + k_a);
          a.own[i]             = (1 + r * k_b) * inverse;
          a.other[i]           = inverse;
          a.passed[i]          = k_b * (1 + r * a.c_n[i]) * inverse;
          a.data[i]            = (k_b * jumps[0][i] - jumps[1][i]) * inverse;
          b.own[i]             = m * inverse;
          b.passed[i]          = k_a * inverse;
          b.other[i]           = (1 + r * a.c_n[i]) * inverse;
          b.data[i]            = -(k_a * jumps[0][i] + m * jumps[1][i]) * inverse;
        }
    }

    /// s = q.n + tau u
    std::vector<double>
    outgoing(const PointValues &values,
             const Closure     &closure,
             const Rule        &rule,
             const double       direction)
    {
      std::vector<double> s(rule.size());
      for (int i = 0; i < rule.size(); ++i)
        s[i] = direction * values.normal_flux(i, rule.normals[i]) + closure.tau[i] * values.u[i];
      return s;
    }

    SurfaceValues
    surface_values(const Closure             &closure,
                   const std::vector<double> &u,
                   const std::vector<double> &s,
                   const std::vector<double> &other)
    {
      SurfaceValues result{u, closure.data, s};
      for (std::size_t i = 0; i < s.size(); ++i)
        {
          result.trace[i] += closure.own[i] * s[i] + closure.other[i] * other[i];
          result.flux[i] +=
            (closure.c_n[i] - closure.tau[i]) * result.trace[i] + closure.c_n[i] * closure.level;
          result.u[i] += closure.level;
          result.trace[i] += closure.level;
        }
      return result;
    }

    Levels
    levels_of(const BatchState &state)
    {
      return deviation_of(state) != nullptr ? deviation_of(state)->levels : Levels();
    }

    /// The values from which the closures are written: those of u less its level.
    PointValues
    deviation_values(const Batch      &batch,
                     const BatchState &state,
                     const int         lane,
                     const int         piece,
                     const Rule       &rule)
    {
      const Deviation *const deviation = deviation_of(state);
      return {batch,   deviation != nullptr ? deviation->u : state.solved_u(),
              state.q, lane,
              piece,   rule.points};
    }
  } // namespace

  std::vector<Closure>
  skin_closures(const Model   &model,
                const Batch   &batch,
                const Skin    &skin,
                const Rule    &rule,
                const WithData with_data,
                const Levels  &levels)
  {
    const Points         points = batch.points_on(skin, rule);
    const Medium        &medium = model.media[batch.slots[skin.piece].medium];
    std::vector<Closure> sides  = {cut_side(model, medium, batch, points)};
    sides[0].level              = levels.of(0, skin.piece);
    if (skin.other < 0)
      {
        close_boundary(sides[0], model.boundaries[skin.boundary], medium, points, with_data);
        return sides;
      }
    const Medium &other = model.media[batch.slots[skin.other].medium];
    sides.push_back(cut_side(model, other, batch, reversed(points)));
    sides[1].level = levels.of(0, skin.other);
    close_interface(sides[0], sides[1], skin.coating,
                    interface_jumps(model, medium, other, skin.coating, points, with_data));
    return sides;
  }

  std::vector<double>
  deviation_datum(const BoundaryCondition &condition,
                  const Medium            &medium,
                  const Points            &points,
                  const WithData           with_data,
                  const double             level)
  {
    std::vector<double> datum = with_data == WithData::yes ? condition.datum(points, medium) :
                                                             std::vector<double>(points.size());
    if (level == 0)
      return datum;
    const std::vector<double> slope = condition.slope(points, medium);
    const std::vector<double> c_n   = medium.normal_velocity(points);
    for (std::size_t i = 0; i < datum.size(); ++i)
      datum[i] += condition.fixes_value() ? -level : (slope[i] - c_n[i]) * level;
    return datum;
  }

  Closure
  port_closure(const Model    &model,
               const Batch    &batch,
               const int       port,
               const PortRule &rule,
               const WithData  with_data,
               const Levels   &levels)
  {
    const double  step   = levels.steps.empty() ? 0 : levels.steps[port];
    const Medium &medium = model.media[batch.slots[batch.piece_of(port)].medium];
    if (!batch.is_below_interface(port))
      {
        Closure      closure = empty_closure(medium, rule.points);
        const double nu = rule.rule.integral(medium.diffusivity(rule.points)) / rule.rule.measure();
        closure.projected_tau =
          model.stabilization.projected(nu, batch.size[batch.face_of(port) / 2]);
        for (std::size_t i = 0; i < closure.tau.size(); ++i)
          {
            closure.tau[i] =
              model.stabilization.pointwise(closure.c_n[i], nu) + closure.projected_tau;
            closure.other[i] = 1;
            closure.data[i]  = step;
          }
        closure.level = levels.of(0, batch.piece_of(port));
        return closure;
      }

    // (1 + r tau) ũ = û + r s + jump of u
    const Port  &shape = batch.cut->cell.ports[port];
    const double r     = shape.shape.sides.coating;
    const auto   jumps =
      interface_jumps(model, medium, model.media[shape.outer_medium()], r, rule.points, with_data);
    Closure closure = cut_side(model, medium, batch, rule.points);
    for (std::size_t i = 0; i < closure.tau.size(); ++i)
      {
        closure.other[i]  = 1 / (1 + r * closure.tau[i]);
        closure.own[i]    = r * closure.other[i];
        closure.passed[i] = (1 + r * closure.c_n[i]) * closure.other[i];
        closure.data[i]   = (jumps[0][i] + step) * closure.other[i];
      }
    closure.level     = levels.of(0, batch.piece_of(port));
    closure.flux_jump = jumps[1];
    return closure;
  }

  std::vector<SurfaceValues>
  skin_values(const Model      &model,
              const Batch      &batch,
              const BatchState &state,
              const Skin       &skin,
              const Rule       &rule)
  {
    const std::vector<Closure> closures =
      skin_closures(model, batch, skin, rule, WithData::yes, levels_of(state));
    const PointValues         inner = deviation_values(batch, state, 0, skin.piece, rule);
    const std::vector<double> s     = outgoing(inner, closures[0], rule, 1);
    if (skin.other < 0)
      return {surface_values(closures[0], inner.u, s, s)};
    const PointValues         outer   = deviation_values(batch, state, 0, skin.other, rule);
    const std::vector<double> s_outer = outgoing(outer, closures[1], rule, -1);
    return {surface_values(closures[0], inner.u, s, s_outer),
            surface_values(closures[1], outer.u, s_outer, s)};
  }

  SurfaceValues
  port_values(const Model      &model,
              const Batch      &batch,
              const BatchState &state,
              const Matrix     &traces,
              const int         lane,
              const int         port,
              const PortRule   &rule)
  {
    const int    m       = batch.element->n_trace();
    const Levels levels  = levels_of(state);
    Closure      closure = port_closure(model, batch, port, rule, WithData::yes, levels);
    closure.level        = levels.of(lane, batch.piece_of(port));
    const PointValues values =
      deviation_values(batch, state, lane, batch.piece_of(port), rule.rule);
    std::vector<double> s         = outgoing(values, closure, rule.rule, 1);
    const Matrix        projected = product(rule.trace_values, rule.project(values.u));
    for (int i = 0; i < rule.rule.size(); ++i)
      s[i] += closure.projected_tau * (projected(i, 0) - values.u[i]);
    return surface_values(
      closure, values.u, s,
      product(rule.trace_values,
              (deviation_of(state) != nullptr ? deviation_of(state)->traces : traces)
                .block(lane, port * m, 1, m)
                .t())
        .values());
  }
} // namespace xhdg::internal
