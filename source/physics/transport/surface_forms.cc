// Each side of a surface has the outward flux
//
//     F = (c(ũ).n) ũ + q.n + tau (u - ũ),
//
// where tau takes n.nu n and the speed of waves from both u and ũ. On a face piece ũ is the trace.
// On an immersed surface it is an eliminated trace, which the condition or the two laws of an
// interface give. In the advective form a side passes on F - (c.n) ũ, and its cell takes F - (c.n)
// u.
//
// On an immersed surface that moves at the speed w along its normal, F is the flux through the
// immersed surface, and c.n - capacity w takes the place of c.n. The cell takes w H(u) too, with
// the energy H = capacity u + E, and F has -w E.
//
// A side on which a species does not move has F = 0, and is a wall to the other side.

#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/dofs/moving_surfaces.h>
#include <xhdg/internal/hdg/evaluator.h>
#include <xhdg/internal/physics/transport/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// A Dirichlet value that holds unknowns is imposed on a face piece by a spring of so many
    /// times nu / h, beside which the flux is lost in round-off.
    constexpr double rigid = 1e16;

    /// Where a species does not move, its trace is the mean of u on the two sides, and is tied to
    /// them as if by this diffusivity. The value changes no answer. It is far below any real one,
    /// so that the preconditioner's coarse level sees a wall where a mobile medium ends.
    constexpr double vanishing_diffusivity = 1e-40;

    /// One field on one side of a surface.
    struct Side
    {
      Expression u;
      Expression trace;

      /// u - ũ, in a form that keeps its digits in a very good conductor.
      Expression jump = 0;
      Expression c_n  = 0;
      Expression nu   = 0;

      /// F less its convective part. On a face piece it is the sum of the next three.
      Expression diffusive = 0;
      Expression q_n       = 0;
      Expression penalty   = 0;
      Expression projected = 0;

      /// The outward flux F.
      Expression flux = 0;

      /// What the equation of a face's trace gets from this side, beside the terms of an ordinary
      /// face.
      Expression to_trace = 0;

      /// What the surface takes out of the domain though it is no boundary.
      Expression loss = 0;

      /// w H(u), and w E.
      Expression swept  = 0;
      Expression latent = 0;

      /// The wall's normal speed times the capacity, which has been subtracted from `c_n`.
      Expression wall_flux = 0;

      /// What a melting surface gives off itself.
      Expression source = 0;
    };

    /// The formulas of all fields on a surface. Making them eliminates the traces that are no
    /// unknowns.
    class SurfaceTerms
    {
    public:
      SurfaceTerms(const Transport &transport, const Place &place, CompiledForm &form)
        : n_fields(transport.size())
        , n_sides(place.other >= 0 && place.face < 0 ? 2 : 1)
        , transport(transport)
        , place(place)
        , form(form)
        , weight(transport.domain.weight)
      {
        normals[0] = normal_at(place, transport.domain.dim);
        for (const Expression &component : normals[0])
          normals[1].push_back(-component);
        for (int s = 0; s < n_sides; ++s)
          {
            for (int field = 0; field < n_fields; ++field)
              add_unknown(field, s);
            for (Formulas *const unknowns : {&values[s], &traces[s]})
              *unknowns = with_flow(*unknowns, transport, form, place);
          }
        for (int field = 0; field < n_fields && place.kind == Place::surface; ++field)
          if (place.boundary >= 0 && condition(field).gives_trace() && !is_immobile(field, 0))
            {
              traces[0][field] = fixed_value(field);
              jumps[0][field]  = form.of(Quantity::deviation, field) +
                                (form.of(Quantity::level, field) - traces[0][field]);
            }

        for (int field = 0; field < n_fields; ++field)
          {
            std::array<Side, 2> &own = sides.emplace_back(
              std::array{side(field, 0), n_sides == 2 ? side(field, 1) : Side()});
            if (place.kind == Place::surface && place.other >= 0)
              close_interface(field, own);
            else if (is_immobile(field, 0))
              continue;
            else if (place.kind == Place::face_piece)
              add_offset(field, own[0]);
            else
              close_boundary(field, own[0]);
          }
      }

      void
      write_residual(const int field) const
      {
        const Side &first = sides[field][0];
        add({Quantity::trace, field}, first.to_trace);
        if (place.kind == Place::boundary_face_piece)
          return write_boundary_face_piece(field, first);
        if (place.kind == Place::face_piece)
          write_face_piece(field, first);
        for (int s = 0; s < n_sides; ++s)
          {
            const Side &own = sides[field][s];
            if (transport.models[field].form == Form::conservative)
              correct_carried_on_surface(transport, form, field, s, medium_of(s),
                                         dot(at(field, s, traces[s]).flow(), normals[s]));
            if (place.moves)
              add_sliver_penalty(
                form, field, s,
                weight * Stabilization::sliver_penalty(wall_flux(at(field, s, values[s]), s),
                                                       own.nu, form.width()));
            if (place.kind == Place::surface)
              {
                add({Quantity::value, field, s},
                    own.flux + own.swept - advected(field, own, own.u));
                add({Quantity::normal_flux, field, s}, -own.jump);
              }
          }
      }

      /// Returns what the equations take out of the domain here, beside the flux through a
      /// boundary.
      Expression
      loss(const int field) const
      {
        Expression sum =
          place.boundary >= 0 ? -advected(field, sides[field][0], sides[field][0].trace) : 0;
        for (int s = 0; s < n_sides && place.kind != Place::boundary_face_piece; ++s)
          {
            const Side &own = sides[field][s];
            sum             = sum + own.loss + own.swept - advected(field, own, own.jump);
          }
        return sum;
      }

      /// Returns the velocity by which a bulk mean is weighted: the computed flow if that carries
      /// the field, and otherwise its own velocity.
      Formulas
      bulk_velocity(const int field) const
      {
        const Coefficients own = at(field, 0, traces[0]);
        return own.medium.is_carried() ? own.flow() : own.velocity();
      }

      Expression
      speed(const int field) const
      {
        const Formulas c = at(field, 0, traces[0]).velocity();
        return root(dot(c, c));
      }

      Expression
      capacity(const int field, const int s) const
      {
        const Coefficients own = at(field, s, values[s]);
        return own(own.medium.capacity);
      }

      const int n_fields;
      const int n_sides;

      /// The two sides of each field.
      std::vector<std::array<Side, 2>> sides;

    private:
      /// Appends u, ũ and their difference for a field on one side.
      void
      add_unknown(const int field, const int s)
      {
        if (place.kind == Place::surface)
          {
            values[s].push_back(form.of(Quantity::level, field, s) +
                                form.of(Quantity::deviation, field, s));
            jumps[s].push_back(
              is_immobile(field, s) ? 0 : form.of(Quantity::eliminated_trace, field, s));
            traces[s].push_back(values[s].back() - jumps[s].back());
            return;
          }
        // With u written so, a whole cell's matrix has fewer terms.
        traces[s].push_back(form.of(Quantity::trace, field));
        jumps[s].push_back(form.of(Quantity::jump, field));
        values[s].push_back(traces[s].back() + jumps[s].back());
      }

      void
      add(const Quantity &test, const Expression &factor) const
      {
        form.add(test, weight * factor);
      }

      int
      medium_of(const int s) const
      {
        return s == 0 ? place.medium : place.other;
      }

      bool
      is_immobile(const int field, const int s) const
      {
        return transport.models[field].media[medium_of(s)].is_immobile;
      }

      Coefficients
      at(const int field, const int s, const Formulas &unknowns) const
      {
        return {transport, form, field, medium_of(s), unknowns};
      }

      /// (c.n) times a value in the advective form, and otherwise zero.
      Expression
      advected(const int field, const Side &side, const Expression &value) const
      {
        return transport.models[field].form == Form::advective ? side.c_n * value : 0;
      }

      const BoundaryCondition &
      condition(const int field) const
      {
        return transport.models[field].boundaries[place.boundary];
      }

      Expression
      fixed_value(const int field) const
      {
        const Medium &medium = transport.models[field].media[place.medium];
        if (!condition(field).is_exact)
          return at(field, 0, traces[0])(condition(field).value);
        return medium.has_exact_solution ?
                 form.of(medium.exact_solution) :
                 Coefficients::exact(transport, form, field, place.medium).u();
      }

      /// w
      Expression
      wall_speed(const int s) const
      {
        return dot(wall_velocity(form, place, transport.domain.dim), normals[s]);
      }

      /// w times the capacity at some unknowns.
      Expression
      wall_flux(const Coefficients &c, const int s) const
      {
        return place.moves ? wall_speed(s) * c(c.medium.capacity) : 0;
      }

      /// w E at the cell's u.
      Expression
      latent(const int field, const int s) const
      {
        const Energy &energy = transport.energies[field][medium_of(s)];
        if (!place.moves || energy.terms.empty() || transport.models[field].form == Form::advective)
          return 0;
        // The first term is zero, and has the derivative that the energy lacks.
        const Coefficients c = at(field, s, values[s]);
        const Expression   u = form.of(Quantity::value, field, s);
        const Expression   held =
          form.applied([](Evaluator & /*evaluator*/, std::vector<double> & /*values*/) {}, u);
        return wall_flux(c, s) * (u - held) + wall_speed(s) * energy_at(form, energy, u) -
               wall_flux(c, s) * u;
      }

      /// The same at the exact solution.
      Expression
      exact_latent(const int field, const int s) const
      {
        const int     medium = medium_of(s);
        const Energy &energy = transport.energies[field][medium];
        if (!place.moves || energy.terms.empty() || transport.models[field].form == Form::advective)
          return 0;
        const Coefficients exact = Coefficients::exact(transport, form, field, medium);
        return wall_speed(s) * energy_at(form, energy, form.of(exact.medium.exact_solution)) -
               wall_flux(exact, s) * exact.u();
      }

      /// What the exact solution's F has beside q.n.
      Expression
      exact_convection(const int field, const int s, const Coefficients &exact) const
      {
        return (dot(exact.velocity(), normals[s]) - wall_flux(exact, s)) * exact.u() -
               exact_latent(field, s);
      }

      /// The speed of waves along the normal.
      Expression
      wave_speed(const int field, const int s, const Formulas &unknowns) const
      {
        const Coefficients own = at(field, s, unknowns);
        return dot(own.velocity(), normals[s]) +
               (own.model.form == Form::conservative ?
                  own.u() * dot(own.velocity_derivative(), normals[s]) :
                  0);
      }

      Side
      side(const int field, const int s) const
      {
        const Stabilization &tau   = transport.models[field].stabilization;
        const Coefficients   inner = at(field, s, values[s]);
        if (inner.medium.is_immobile)
          return {inner.u(), inner.u()};
        const Coefficients outer  = at(field, s, traces[s]);
        const auto         across = [&](const bool is_averaged) {
          const Expression nu = outer.across(normals[s], is_averaged);
          const bool is_one = inner.across(normals[s]).hash() == outer.across(normals[s]).hash();
          return is_one ? nu : (nu + inner.across(normals[s])) / 2;
        };
        const Expression swept = wall_flux(inner, s);
        Side side{inner.u(), outer.u(), jumps[s][field], dot(outer.velocity(), normals[s]) - swept,
                  across(false)};

        const Expression speed = tau.faster(wave_speed(field, s, values[s]) - swept,
                                            wave_speed(field, s, traces[s]) - swept);
        side.q_n               = form.of(Quantity::normal_flux, field, s);
        if (place.kind == Place::surface)
          side.diffusive = side.q_n + tau.on_cut_boundary(speed, side.nu, form.width()) * side.jump;
        else
          {
            const Expression nu = across(true);
            side.penalty        = tau.pointwise(speed, nu) * side.jump;
            side.projected =
              tau.projected(nu, form.width()) * form.of(Quantity::projected_jump, field);
            side.diffusive = side.q_n + side.penalty + side.projected;
          }
        side.wall_flux = swept;
        side.latent    = latent(field, s);
        side.flux      = side.c_n * side.trace + side.diffusive - side.latent;
        if (transport.models[field].form == Form::conservative)
          side.swept = swept * side.u + side.latent;
        return side;
      }

      /// What a side hands to the trace's equation or to the other side.
      Expression
      passed(const int field, const Side &side) const
      {
        return transport.models[field].form == Form::advective ? side.diffusive : side.flux;
      }

      /// Across a periodic side with a mean gradient, it is the diffusive flux that is continuous.
      void
      add_offset(const int field, Side &side) const
      {
        const Model &model = transport.models[field];
        if (model.form == Form::advective || model.mean_gradient[place.face / 2] == 0)
          return;
        const Expression carried = side.c_n * form.of(Quantity::offset, field);
        side.to_trace            = side.to_trace + carried;
        side.loss                = side.loss + carried;
      }

      // <F, v - m> + <û - u, w.n>
      void
      write_face_piece(const int field, const Side &side) const
      {
        const Model      &model = transport.models[field];
        const Expression &jump  = jumps[0][field];
        // The trace of a species that does not move follows u.
        if (is_immobile(field, 0))
          return form.add({Quantity::trace, field}, -vanishing_diffusivity / form.width() * jump);

        add({Quantity::jump, field},
            (model.form == Form::conservative ? side.c_n * side.trace : 0) + side.penalty);
        add({Quantity::projected_jump, field}, side.projected);
        add({Quantity::value, field}, -advected(field, side, jump));
        if (place.is_reduced)
          return;
        add({Quantity::jump, field}, side.q_n);
        add({Quantity::normal_flux, field}, -jump);
        // On the axis the weight is zero, and û follows u.
        if (place.face == 0 && model.has_axis())
          form.add({Quantity::trace, field}, if_less(0, weight, 0, -side.nu * jump));
      }

      /// The F that a condition prescribes.
      Expression
      prescribed(const int field, const Side &side) const
      {
        const BoundaryCondition &boundary = condition(field);
        const auto flux_at = [&](const Coefficients &c, const Expression &convection) {
          Expression g = c(boundary.value);
          if (boundary.condition == Condition::neumann)
            return g;
          if (boundary.condition == Condition::inflow)
            {
              const Coefficients entering = c.with_u(g);
              return if_less(side.c_n, 0,
                             (dot(entering.velocity(), normals[0]) - wall_flux(entering, 0)) * g,
                             convection);
            }
          return convection + (boundary.condition == Condition::robin ?
                                 c(boundary.coefficient) * (c.u() - g) :
                                 g);
        };
        Expression flux = flux_at(at(field, 0, traces[0]), side.c_n * side.trace - side.latent);
        if (!boundary.is_exact)
          return flux;
        const Coefficients exact      = Coefficients::exact(transport, form, field, place.medium);
        const Expression   convection = exact_convection(field, 0, exact);
        return flux - flux_at(exact, convection) + convection + dot(exact.exact_flux(), normals[0]);
      }

      /// No condition acts on a species that does not move.
      void
      write_boundary_face_piece(const int field, const Side &side) const
      {
        const Quantity m{Quantity::trace, field};
        if (is_immobile(field, 0))
          return;
        if (!condition(field).fixes_value())
          add(m, side.flux - advected(field, side, side.trace));
        else if (condition(field).gives_trace())
          form.add(m, form.of(Quantity::deviation, field, 1) +
                        (form.of(Quantity::level, field, 1) - fixed_value(field)));
        else
          add(m, rigid * at(field, 0, traces[0]).diffusivity() / form.width() *
                   (side.trace - fixed_value(field)));
      }

      /// Gives a side the flux that its condition prescribes, and within a cell eliminates ũ by it.
      void
      close_boundary(const int field, Side &side) const
      {
        const bool       is_flux_given = !condition(field).fixes_value();
        const Expression flux          = is_flux_given ? prescribed(field, side) : side.flux;
        if (place.kind == Place::surface && !condition(field).gives_trace())
          form.close(field, 0, is_flux_given ? side.flux - flux : side.trace - fixed_value(field));
        side.flux = flux;
      }

      /// What the exact solutions leave of the two laws of an interface, or zeros.
      std::array<Expression, 2>
      manufactured_jumps(const int field, const double resistance) const
      {
        const Model &model = transport.models[field];
        if (!model.has_manufactured_jumps)
          return {};
        const bool is_zone = model.material_of[place.medium] == model.material_of[place.other];
        std::array<Expression, 2> jumps;
        for (const int s : {0, 1})
          {
            const Coefficients exact = Coefficients::exact(transport, form, field, medium_of(s),
                                                           is_zone ? normals[s] : Formulas());
            const Expression   q_n   = dot(exact.exact_flux(), normals[s]);
            const Expression   level = exact.u() / exact(exact.medium.solubility);
            jumps[0]                 = jumps[0] + (s == 0 ? level - resistance * q_n : -level);
            jumps[1]                 = jumps[1] + q_n +
                       (model.form == Form::conservative ? exact_convection(field, s, exact) : 0);
          }
        return jumps;
      }

      /// An interface with a medium in which the field does not move. A mobile side passes on
      /// nothing but what an exact solution asks for.
      void
      close_wall(const int field, const Expression &exact_flux, std::array<Side, 2> &sides) const
      {
        sides[0].loss = exact_flux;
        for (int s = 0; s < n_sides; ++s)
          if (!is_immobile(field, s))
            {
              form.close(field, s, passed(field, sides[s]) - exact_flux);
              sides[s].flux = exact_flux + advected(field, sides[s], sides[s].trace);
            }
        // On a face, the other side's flux is in the equation of the trace.
        if (n_sides == 1 && !is_immobile(field, 1))
          sides[0].to_trace = exact_flux;
      }

      /// Both sides are at the melting point, and the heat that arrives from them melts the solid.
      void
      close_melting(const int            field,
                    const int            material,
                    const Expression    &jump_of_flux,
                    std::array<Side, 2> &sides) const
      {
        const Domain   &domain    = transport.domain;
        const LevelSet &level_set = *std::find_if(
          domain.level_sets.begin(), domain.level_sets.end(), [&](const LevelSet &own) {
            return own.role == LevelSet::Role::material && own.id == material;
          });
        Expression point = transport.models[field].melting_points.at(material);
        if (depends_on(point, unknown_variables))
          point = substituted(
            point, var_front_curvature,
            form.supplied([&domain, &level_set](Evaluator &evaluator, std::vector<double> &values) {
              values = curvatures_of(level_set, *evaluator.batch, evaluator.points,
                                     domain.is_axisymmetric());
            }));
        for (const int s : {0, 1})
          form.close(field, s,
                     form.of(Quantity::deviation, field, s) - jumps[s][field] +
                       (form.of(Quantity::level, field, s) - point));
        sides[0].loss   = passed(field, sides[0]) + passed(field, sides[1]);
        sides[0].source = -jump_of_flux;
      }

      // ũ / S - ũ' / S' = r q.n, and what the two sides pass on cancels.
      void
      close_interface(const int field, std::array<Side, 2> &sides) const
      {
        const double r =
          transport.models[field].resistance(place.interface_resistance, place.medium, place.other);
        auto [jump_of_u, jump_of_flux] = manufactured_jumps(field, r);
        // On a face, side 1 is the trace.
        const std::array<Coefficients, 2> beside = {
          at(field, 0, traces[0]),
          at(field, 1,
             n_sides == 2 ?
               traces[1] :
               with_flow(each_field(transport, form, Quantity::trace), transport, form, place))};
        // The surface belongs to the later material, and its source lies beneath its contact
        // resistance.
        const std::array<int, 2> materials = {beside[0].medium.material, beside[1].medium.material};
        const int                owner     = materials[0] > materials[1] ? 0 : 1;
        if (materials[0] != materials[1])
          {
            const Expression source =
              beside[owner](transport.models[field].surface_sources[materials[owner]]);
            jump_of_flux = jump_of_flux - source;
            jump_of_u    = jump_of_u + (owner == 0 ? r * source : 0);
          }

        if (is_immobile(field, 0) || is_immobile(field, 1))
          return close_wall(field, jump_of_flux, sides);
        if (n_sides == 2 && materials[0] != materials[1] &&
            transport.models[field].melting_points.count(materials[owner]) > 0)
          return close_melting(field, materials[owner], jump_of_flux, sides);
        // The levels are subtracted first, since they may be all of u.
        const Expression lower     = beside[0](beside[0].medium.solubility);
        const Expression upper     = beside[1](beside[1].medium.solubility);
        const auto       deviation = [&](const int s) {
          return form.of(Quantity::deviation, field, s) - (s < n_sides ? jumps[s][field] : 0);
        };
        form.close(field, 0,
                   deviation(0) / lower - deviation(1) / upper +
                     (form.of(Quantity::level, field, 0) / lower -
                      form.of(Quantity::level, field, 1) / upper) -
                     r * sides[0].diffusive - jump_of_u);
        sides[0].loss = jump_of_flux;
        if (n_sides == 1)
          {
            sides[0].to_trace = jump_of_flux - passed(field, sides[0]);
            return add_offset(field, sides[0]);
          }

        // Both sides take the flux of the poorer conductor, which has less round-off, so that none
        // is lost between them.
        const std::array<Expression, 2> taken = {passed(field, sides[0]), passed(field, sides[1])};
        form.close(field, 1, taken[0] + taken[1] - jump_of_flux);
        for (const int s : {0, 1})
          {
            const Expression other =
              jump_of_flux - taken[1 - s] + advected(field, sides[s], sides[s].trace);
            sides[s].flux = if_less(sides[0].nu, sides[1].nu, s == 0 ? sides[0].flux : other,
                                    s == 0 ? other : sides[1].flux);
          }
      }

      const Transport &transport;
      Place            place;
      CompiledForm    &form;
      Expression       weight;

      /// For each side: its outward normal, and u, ũ and u - ũ of all fields.
      std::array<Formulas, 2> normals;
      std::array<Formulas, 2> values;
      std::array<Formulas, 2> traces;
      std::array<Formulas, 2> jumps;
    };
  } // namespace

  void
  Transport::write_surface_residual(CompiledForm &form, const Place &place) const
  {
    const SurfaceTerms terms(*this, place, form);
    for (int field = 0; field < size(); ++field)
      terms.write_residual(field);
  }

  void
  Transport::write_surface_estimate(CompiledForm &form, const Place &place) const
  {
    const SurfaceTerms terms(*this, place, form);
    for (int field = 0; field < size(); ++field)
      for (const Side &side : terms.sides[field])
        {
          form.report({"diffusive", field},
                      domain.weight * side.nu / form.width() * square(side.jump));
          // The velocity is taken in the frame of the mesh, which is what a refinement acts on.
          form.report({"convective", field},
                      domain.weight * absolute(side.c_n + side.wall_flux) / 2 * square(side.jump));
        }
  }

  void
  Transport::write_surface_figures(CompiledForm &form, const Place &place) const
  {
    const SurfaceTerms terms(*this, place, form);
    const Expression   on_boundary = place.boundary >= 0 ? domain.weight : 0;
    form.report({"measure"}, on_boundary);
    for (int field = 0; field < size(); ++field)
      {
        const Side &side = terms.sides[field][0];
        form.report({"integral", field}, on_boundary * side.trace);
        form.report({"flux", field}, on_boundary * side.flux);
        if (place.boundary >= 0)
          {
            const Formulas   c    = terms.bulk_velocity(field);
            const Expression rate = domain.weight * (dot(c, normal_at(place, domain.dim)) -
                                                     dot(wall_velocity(form, place, domain.dim),
                                                         normal_at(place, domain.dim)));
            form.report({"flow_rate", field}, rate);
            form.report({"carried", field}, rate * side.trace);
            form.report({"speed", field}, domain.weight * root(dot(c, c)) + absolute(rate));
          }

        // The rest serves the balance.
        form.report({"conducted", field}, on_boundary * side.nu * side.trace);
        form.report({"sink", field}, domain.weight * terms.loss(field));
      }
  }

  void
  Transport::write_surface_values(CompiledForm &form, const Place &place) const
  {
    const SurfaceTerms terms(*this, place, form);
    form.report({"weight"}, domain.weight);
    for (int field = 0; field < size(); ++field)
      {
        const Side &side = terms.sides[field][0];
        form.report({"trace", field}, side.trace);
        form.report({"jump", field}, side.jump);
        form.report({"flux", field}, side.flux);
        form.report({"normal_velocity", field}, side.c_n);
        form.report({"speed", field}, terms.speed(field));
        form.report({"diffusivity", field}, side.nu);
      }
  }

  void
  Transport::write_front_values(CompiledForm &form, const Place &place) const
  {
    const SurfaceTerms terms(*this, place, form);
    for (int field = 0; field < size(); ++field)
      for (int s = 0; s < terms.n_sides; ++s)
        {
          const Side      &side      = terms.sides[field][s];
          const Expression conducted = side.flux - side.c_n * side.trace + side.latent;
          form.report({"trace", field, s}, side.trace);
          form.report({"conducted", field, s}, conducted);
          form.report({"arriving", field}, side.diffusive + side.source);

          form.report({"diffusivities", field}, side.nu);
          form.report({"slowness", field, s},
                      side.nu.is(0) ? 0 : root(terms.capacity(field, s) / side.nu));
          form.report({"gross", field, s}, absolute(side.diffusive));
        }
  }

  Formulas
  Transport::traces(CompiledForm &form, const Place &place) const
  {
    Formulas           all;
    const SurfaceTerms terms(*this, place, form);
    for (const std::array<Side, 2> &sides : terms.sides)
      all.push_back(sides[0].trace);
    return all;
  }
} // namespace xhdg::internal
