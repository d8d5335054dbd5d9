// Each side of a surface has the outward flux of momentum
//
//   F = rho (ũ.n) ũ + p n + s n + tau (v - ũ).
//
// On a face piece ũ is the trace. On an immersed surface the condition gives it in closed form,
// since tau takes its speed from the data or from v.
//
// On an immersed surface that moves at the speed w along its normal, the momentum crosses it at ũ.n
// - w, which tau takes too, and the cell's equation has rho w (v - ũ) beside F.

#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/flow/flow_forms.h>
#include <xhdg/internal/physics/transport/coefficients.h>

namespace xhdg::internal
{
  static Formulas
  operator+(Formulas a, const Formulas &b)
  {
    for (std::size_t i = 0; i < a.size(); ++i)
      a[i] = a[i] + b[i];
    return a;
  }

  static Formulas
  operator*(const Expression &factor, Formulas a)
  {
    for (Expression &component : a)
      component = factor * component;
    return a;
  }

  static Formulas
  operator-(const Formulas &a, const Formulas &b)
  {
    return a + Expression(-1) * b;
  }

  namespace
  {
    Formulas
    times(const FormulaRows &rows, const Formulas &n)
    {
      Formulas result;
      for (const Formulas &row : rows)
        result.push_back(internal::dot(row, n));
      return result;
    }

    Formulas
    transposed_times(const FormulaRows &rows, const Formulas &n)
    {
      Formulas result(n.size());
      for (std::size_t i = 0; i < n.size(); ++i)
        result = result + n[i] * rows[i];
      return result;
    }

    Formulas
    tangential(const Formulas &a, const Formulas &n)
    {
      return a - dot(a, n) * n;
    }

    /// Returns the velocity that a unit of one of a body's motions gives to the place.
    Formulas
    motion_of(const Fluid::MovingBody &body, const std::size_t k, const int dim)
    {
      const int axis = body.motions[k] % 3;
      Formulas  velocity(3);
      if (body.motions[k] < 3)
        velocity[axis] = 1;
      else
        {
          velocity[(axis + 1) % 3] = -body.arm[(axis + 2) % 3];
          velocity[(axis + 2) % 3] = body.arm[(axis + 1) % 3];
        }
      velocity.resize(dim);
      return velocity;
    }

    /// A cut wall has so many times a face's penalty. With 1, the fluid slips enough for a coarse
    /// packing's permeability to be several times further off.
    constexpr double wall_grip = 16;

    /// The fluid on one side of a surface.
    struct Side
    {
      Side(const FlowForms &forms, const Place &place, CompiledForm &form, const int s)
        : at(forms, form, s == 0 ? place.medium : place.other, s)
        , mu(at.typical_viscosity())
        , v(at.vector(Quantity::value))
        , q(at.q(place.is_reduced))
      {
        n = (1 - 2 * s) * normal_at(place, at.dim);
        if (!at.fluid.is_steady)
          wall_flux = at.zone.density * dot(wall_velocity(form, place, at.dim), n);
        q_n = at.vector(Quantity::normal_flux);
        s_n = at.fluid.has_full_stress ? q_n + transposed_times(q, n) : q_n;
      }

      FlowSymbols at;
      Expression  mu;
      Formulas    v;
      FormulaRows q;
      /// Outward.
      Formulas n;
      Formulas q_n;
      Formulas s_n;

      /// ũ, and ũ.n in a form that has no round-off at a wall.
      Formulas   trace   = {};
      Expression trace_n = 0;
      /// rho w
      Expression wall_flux = 0;
      /// F less its convective part and p n.
      Formulas viscous = {};
    };

    class SurfaceFlowTerms
    {
    public:
      SurfaceFlowTerms(const FlowForms &forms, const Place &place, CompiledForm &form)
        : forms(forms)
        , fluid(*forms.fluid)
        , place(place)
        , form(form)
      {
        if (!fluid.is_solid(place.medium))
          sides.emplace_back(forms, place, form, 0);
        if (place.face < 0 && place.other >= 0 && !fluid.is_solid(place.other))
          sides.emplace_back(forms, place, form, 1);
        if (sides.empty())
          return;
        if (place.face >= 0)
          close_face_piece(sides[0]);
        else if (sides.size() == 2)
          close_interface();
        else if (place.boundary < 0)
          close_wall(sides[0], material_velocity());
        else if (wall().condition == FlowCondition::velocity)
          close_wall(sides[0], given_velocity());
        else if (wall().condition == FlowCondition::slip)
          close_slip(sides[0]);
        else
          close_open(sides[0]);
      }

      /// Returns nothing if the fluid wets neither side.
      Formulas
      variables() const
      {
        Formulas all;
        for (int k = 0; k < n_flow_variables && !sides.empty(); ++k)
          all.push_back(k < fluid.dim ? sides[0].trace[k] :
                                        sides[0].at.variable(first_flow_variable + k));
        return all;
      }

      void
      write_residual() const
      {
        for (const Side &side : sides)
          if (place.kind == Place::boundary_face_piece)
            write_boundary_face_piece(side);
          else if (place.face >= 0)
            write_face_piece(side, !place.is_reduced);
          else
            write_immersed_surface(side);
      }

      void
      write_estimate() const
      {
        for (const Side &side : sides)
          {
            const Expression jump = forms.weight * dot(side.v - side.trace, side.v - side.trace);
            form.report({"diffusive", forms.first_field()}, side.mu / form.width() * jump);
            form.report({"convective", forms.first_field()},
                        absolute(inertia() * side.trace_n - side.wall_flux) / 2 * jump);
          }
      }

      /// Returns the pressure above Fluid::pressure_level on the first side that the fluid wets.
      Expression
      pressure() const
      {
        return sides[0].at.pressure() + fluid.hydrostatics.pressure();
      }

      /// Returns the force of the fluid on the surface for each area, without
      /// Fluid::pressure_level.
      Formulas
      traction() const
      {
        const Side &side = sides[0];
        return pressure() * side.n + side.viscous +
               (fluid.has_full_stress ? Formulas(fluid.dim) : transposed_flux(side));
      }

      /// The sides that the fluid wets.
      std::vector<Side> sides;

    private:
      /// Two sides that are both wet have one fluid.
      double
      inertia() const
      {
        return sides[0].at.zone.inertia;
      }

      const Fluid::WallCondition &
      wall() const
      {
        return fluid.walls[place.boundary];
      }

      /// Returns the velocity of the free body that this wall belongs to.
      Formulas
      body_velocity() const
      {
        const Fluid::MovingBody &body = fluid.bodies[fluid.body_at(place)];
        Formulas                 velocity(fluid.dim);
        for (std::size_t k = 0; k < body.motions.size(); ++k)
          velocity = velocity +
                     form.of(fluid.globals[body.first_global + k]) * motion_of(body, k, fluid.dim);
        return velocity;
      }

      const Fluid::SolidSurface &
      solid() const
      {
        return fluid.solids[fluid.is_solid(place.medium) ? place.medium : place.other];
      }

      Formulas
      material_velocity() const
      {
        return solid().body >= 0 ? body_velocity() :
               solid().drags     ? wall_velocity(form, place, fluid.dim) :
                                   Formulas(fluid.dim);
      }

      Formulas
      given_velocity() const
      {
        if (wall().body >= 0)
          return body_velocity() + sides[0].at(fluid.given_velocity(place.boundary, place.medium));
        return wall().drags ? wall_velocity(form, place, fluid.dim) :
                              sides[0].at(fluid.given_velocity(place.boundary, place.medium));
      }

      Expression
      tau(const Side &side, const Expression &normal_velocity, const double grip = 1) const
      {
        return forms.stabilization.on_cut_boundary(inertia() * normal_velocity - side.wall_flux,
                                                   grip * side.mu, form.width());
      }

      /// The factor of the tangential velocity in the flux of an open boundary. It takes back the
      /// energy that an inflow would bring with that velocity, and leaves a developed flow in
      /// either direction as it is.
      Expression
      backflow(const Expression &normal_velocity) const
      {
        return inertia() / 2 * if_less(normal_velocity, 0, -normal_velocity, 0);
      }

      FormulaRows
      exact_q(const Side &side) const
      {
        FormulaRows      rows(fluid.dim);
        const Expression mu =
          side.at.viscosity_at(forms.exact_variables(form, place.medium).back());
        for (int i = 0; i < fluid.dim * fluid.dim; ++i)
          rows[i / fluid.dim].push_back(-mu * side.at(side.at.zone.exact_gradient[i]));
        return rows;
      }

      /// What a slip condition prescribes of F. Its tangential part alone counts.
      Formulas
      shear(const Side &side) const
      {
        return wall().is_exact ? times(side.at.viscous_flux(exact_q(side)), side.n) :
                                 Formulas(fluid.dim);
      }

      /// What an open boundary prescribes of p n + q n + tau (v - ũ), beside the term against
      /// backflow.
      Formulas
      open_flux(const Side &side, const Expression &backflow) const
      {
        if (!wall().is_exact)
          return (side.at(wall().pressure) +
                  (wall().outlet < 0 ? 0 : form.of(fluid.globals[wall().outlet])) -
                  fluid.hydrostatics.pressure()) *
                 side.n;
        return (side.at(side.at.zone.exact_pressure[0]) - fluid.hydrostatics.pressure()) * side.n +
               times(exact_q(side), side.n) - backflow * tangential(given_velocity(), side.n);
      }

      void
      close_face_piece(Side &side) const
      {
        side.trace   = side.at.vector(Quantity::trace);
        side.trace_n = dot(side.trace, side.n);
        side.viscous = side.s_n +
                       forms.stabilization.pointwise(inertia() * side.trace_n, side.mu) *
                         side.at.vector(Quantity::jump) +
                       forms.stabilization.projected(side.mu, form.width()) *
                         side.at.vector(Quantity::projected_jump);
      }

      void
      close_wall(Side &side, const Formulas &velocity) const
      {
        side.trace   = velocity;
        side.trace_n = dot(velocity, side.n);
        side.viscous = side.s_n + tau(side, side.trace_n, wall_grip) * (side.v - velocity);
      }

      void
      close_slip(Side &side) const
      {
        const Formulas &n  = side.n;
        side.trace_n       = dot(given_velocity(), n);
        const Expression t = tau(side, side.trace_n);
        side.trace = side.trace_n * n + tangential(side.v + 1 / t * (side.s_n - shear(side)), n);
        side.viscous =
          (dot(side.s_n, n) + t * (dot(side.v, n) - side.trace_n)) * n + tangential(shear(side), n);
      }

      void
      close_open(Side &side) const
      {
        const Formulas  &n     = side.n;
        const Expression t     = tau(side, dot(side.v, n));
        const Expression b     = backflow(dot(side.v, n));
        const Formulas   given = open_flux(side, b) - side.at.pressure() * n;
        const Formulas   rest  = side.q_n + t * side.v - given;
        const Formulas   along = 1 / (t + b) * tangential(rest, n);
        side.trace_n           = dot(rest, n) / t;
        side.trace             = side.trace_n * n + along;
        side.viscous           = given + b * along +
                       (fluid.has_full_stress ? transposed_times(side.q, n) : Formulas(fluid.dim));
      }

      /// Between two zones the fluxes cancel.
      void
      close_interface()
      {
        const Expression                speed = dot(sides[0].v + sides[1].v, sides[0].n) / 2;
        const std::array<Expression, 2> taus  = {tau(sides[0], speed), tau(sides[1], -speed)};
        Formulas                        sum(fluid.dim);
        for (const int s : {0, 1})
          sum = sum + sides[s].s_n + sides[s].at.pressure() * sides[s].n + taus[s] * sides[s].v;
        for (const int s : {0, 1})
          {
            Side &side   = sides[s];
            side.trace   = 1 / (taus[0] + taus[1]) * sum;
            side.trace_n = dot(side.trace, side.n);
            side.viscous = side.s_n + taus[s] * (side.v - side.trace);
          }
      }

      void
      add(const Side &side, const int kind, const Formulas &factors) const
      {
        for (int i = 0; i < fluid.dim; ++i)
          form.add(side.at.test(kind, i), forms.weight * factors[i]);
      }

      /// The terms of the continuity equation, and of what it leaves undone.
      void
      add_flow_rate(const Side &side, const Expression &c_n) const
      {
        const Quantity first = side.at.test(Quantity::value, 0);
        form.add({Quantity::multiplier, 0, first.side}, forms.weight * side.trace_n);
        for (int i = 0; i < fluid.dim; ++i)
          correct_convection_on_surface(form, first.field + i, first.side, forms.weight * c_n);
      }

      void
      write_immersed_surface(const Side &side) const
      {
        add(side, Quantity::value,
            inertia() * side.trace_n * side.trace + side.viscous +
              side.wall_flux * (side.v - side.trace));
        add(side, Quantity::normal_flux, side.trace - side.v);
        add_flow_rate(side, inertia() * side.trace_n);
        for (int i = 0; i < fluid.dim && place.moves && inertia() > 0; ++i)
          {
            const Quantity v = side.at.test(Quantity::value, i);
            add_sliver_penalty(
              form, v.field, v.side,
              forms.weight * Stabilization::sliver_penalty(side.wall_flux, side.mu, form.width()));
          }
      }

      // <F - p n, w> - <F, m> + <v̂ - v, z n> + <v̂.n, r>
      void
      write_face_piece(const Side &side, const bool has_q) const
      {
        const Formulas   jump = side.at.vector(Quantity::jump);
        const Expression c_n  = dot(side.at.convecting(side.trace), side.n);
        add(side, Quantity::jump,
            c_n * side.trace + forms.stabilization.pointwise(c_n, side.mu) * jump);
        add(side, Quantity::projected_jump,
            forms.stabilization.projected(side.mu, form.width()) *
              side.at.vector(Quantity::projected_jump));
        add(side, Quantity::trace, -side.at.pressure() * side.n);
        add_flow_rate(side, c_n);
        if (!has_q)
          return;
        add(side, Quantity::jump, side.s_n);
        add(side, Quantity::normal_flux, Expression(-1) * jump);
        // On the axis the weight is zero, and v̂ follows v.
        if (place.face == 0 && forms.has_axis)
          form.add(side.at.test(Quantity::trace, 1),
                   if_less(0, forms.weight, 0, -side.mu * jump[1]));
      }

      void
      write_boundary_face_piece(const Side &side) const
      {
        const Formulas  &n    = side.n;
        const Expression c_n  = dot(side.at.convecting(side.trace), n);
        Formulas         flux = c_n * side.trace;
        if (wall().condition == FlowCondition::slip)
          flux = flux + shear(side);
        else if (wall().condition == FlowCondition::pressure)
          {
            const Expression b = inertia() > 0 ? backflow(c_n / inertia()) : 0;
            flux               = flux + open_flux(side, b) + b * tangential(side.trace, n);
            if (fluid.has_full_stress)
              flux = flux + transposed_times(side.q, n);
          }
        for (int i = 0; i < fluid.dim; ++i)
          {
            const bool is_fixed = wall().condition == FlowCondition::velocity ||
                                  (wall().condition == FlowCondition::slip && i == place.face / 2);
            form.add(side.at.test(Quantity::trace, i),
                     is_fixed ? side.trace[i] - given_velocity()[i] : forms.weight * flux[i]);
          }
      }

      /// q^T n. Where the velocity is given, its derivatives along the wall give this exactly.
      Formulas
      transposed_flux(const Side &side) const
      {
        const bool is_free = fluid.body_at(place) >= 0;
        if (place.moves && !is_free && (place.boundary < 0 ? solid().drags : wall().drags))
          return transposed_times(side.q, side.n);
        Formulas g = is_free ? body_velocity() : Formulas(fluid.dim);
        for (int d = 0; d < fluid.dim && place.boundary >= 0; ++d)
          {
            const Coefficient &component = fluid.given_velocity(place.boundary, place.medium)[d];
            if (wall().condition != FlowCondition::velocity || component.data().callback ||
                depends_on(component.data().expression, normal_variables))
              return transposed_times(side.q, side.n);
            g[d] = g[d] + component.data().expression;
          }
        FormulaRows gradient(fluid.dim);
        Expression  divergence = fluid.is_axisymmetric ? g[0] / Expression::variable(var_x) : 0;
        for (int i = 0; i < fluid.dim; ++i)
          {
            for (int j = 0; j < fluid.dim; ++j)
              gradient[i].push_back(g[i].derivative(j));
            gradient[i] = tangential(gradient[i], side.n);
            divergence  = divergence + gradient[i][i];
          }
        return side.mu * (divergence * side.n - transposed_times(gradient, side.n));
      }

      const FlowForms &forms;
      const Fluid     &fluid;
      Place            place;
      CompiledForm    &form;
    };
  } // namespace

  void
  FlowForms::write_surface_residual(CompiledForm &form, const Place &place) const
  {
    SurfaceFlowTerms(*this, place, form).write_residual();
  }

  void
  FlowForms::write_surface_estimate(CompiledForm &form, const Place &place) const
  {
    SurfaceFlowTerms(*this, place, form).write_estimate();
  }

  void
  FlowForms::write_surface_figures(CompiledForm &form, const Place &place) const
  {
    const bool is_wall =
      place.boundary >= 0 ||
      (place.other >= 0 && fluid->is_solid(place.medium) != fluid->is_solid(place.other));
    if (!is_wall)
      return;
    const SurfaceFlowTerms terms(*this, place, form);
    if (terms.sides.empty())
      return;
    const Side &side = terms.sides[0];
    form.report({"measure"}, weight);
    form.report({"pressure"}, weight * (terms.pressure() + fluid->pressure_level));
    form.report({"flow_rate"}, weight * side.trace_n);
    form.report({"speed"}, weight * root(dot(side.trace, side.trace)));

    // The force and the torque of a unit pressure follow those of the fluid.
    Formulas x(3);
    for (int d = 0; d < fluid->dim; ++d)
      x[d] = Expression::variable(d);
    form.report({"lever"}, weight * root(dot(x, x)));
    report_load(form, "force", "torque", terms.traction());
    report_load(form, "unit_force", "unit_torque", side.n);
    const Formulas shear = tangential(terms.traction(), side.n);
    form.report({"shear"}, weight * root(dot(shear, shear)));
  }

  void
  report_body_loads(const FlowForms &forms, const Place &place, CompiledForm &form)
  {
    const Fluid             &fluid    = *forms.fluid;
    const Fluid::MovingBody &body     = fluid.bodies[fluid.body_at(place)];
    const Formulas           traction = SurfaceFlowTerms(forms, place, form).traction();
    for (std::size_t k = 0; k < body.motions.size(); ++k)
      form.report({"measured", 0, int(body.first_global + k)},
                  forms.weight * dot(traction, motion_of(body, k, fluid.dim)));
  }

  void
  FlowForms::report_load(CompiledForm          &form,
                         const std::string_view force_name,
                         const std::string_view torque_name,
                         Formulas               force) const
  {
    const auto x = [&](const int d) {
      return d % 3 < fluid->dim ? Expression::variable(d % 3) : 0;
    };
    force.resize(3);
    for (int d = 0; d < 3; ++d)
      {
        form.report({force_name, 0, d}, weight * force[d]);
        form.report({torque_name, 0, d},
                    weight * (x(d + 1) * force[(d + 2) % 3] - x(d + 2) * force[(d + 1) % 3]));
      }
  }

  void
  FlowForms::write_surface_values(CompiledForm &form, const Place &place) const
  {
    const SurfaceFlowTerms terms(*this, place, form);
    if (terms.sides.empty())
      return;
    const Formulas traction =
      terms.traction() + Expression(fluid->pressure_level) * terms.sides[0].n;
    form.report({"pressure"}, terms.pressure() + fluid->pressure_level);
    for (int d = 0; d < fluid->dim; ++d)
      {
        form.report({"velocity", 0, d}, terms.sides[0].trace[d]);
        form.report({"traction", 0, d}, traction[d]);
        form.report({"wall_shear", 0, d}, tangential(terms.traction(), terms.sides[0].n)[d]);
      }
  }

  Formulas
  surface_variables(const FlowForms &forms, const Place &place, CompiledForm &form)
  {
    return SurfaceFlowTerms(forms, place, form).variables();
  }
} // namespace xhdg::internal
