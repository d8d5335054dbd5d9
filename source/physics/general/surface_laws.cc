// Each side of a surface has the outward flux
//
//     F = (c(ũ).n) ũ + q.n + tau (u - ũ),
//
// where tau takes n.nu n and the speed of waves from both u and ũ. On a port ũ is the trace. On a
// skin it is a closure, which the condition or the two laws of an interface give. In the advective
// form a side passes on F - (c.n) ũ, and its cell takes F - (c.n) u.
//
// On a skin that moves at the speed w along its normal, F is the flux through the skin, and c.n -
// capacity w takes the place of c.n. The cell takes w H(u) too, with the energy H = capacity u + E,
// and F has -w E.
//
// A side on which a species does not move has F = 0, and is a wall to the other side.

#include <xhdg/physics/general/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// A Dirichlet value that holds unknowns is imposed on a port by a spring of so many times nu /
    /// h, beside which the flux is lost in round-off.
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
      Expression c_n;
      Expression nu;
      /// F less its convective part. On a port it is the sum of the next three.
      Expression diffusive = 0;
      Expression q_n       = 0;
      Expression penalty   = 0;
      Expression projected = 0;
      /// F
      Expression flux = 0;
      /// What SurfaceFigure::loss has beside the advective form's (c.n) (ũ - u).
      Expression loss = 0;
      /// w H(u), and w E.
      Expression swept  = 0;
      Expression latent = 0;
    };

    class SurfaceTerms
    {
    public:
      SurfaceTerms(const LawBook &book, const Purpose purpose, const Place &place, Law &law)
        : book(book)
        , purpose(purpose)
        , place(place)
        , law(law)
        , weight(book.shape.weight)
        , n_fields(int(book.models.size()))
        , n_sides(place.other >= 0 && place.face < 0 ? 2 : 1)
      {
        for (int d = 0; d < book.shape.dim; ++d)
          {
            normals[0].push_back(place.face < 0 ? Expression::variable(var_nx + d) :
                                                  face_normal(place.face)[d]);
            normals[1].push_back(-normals[0].back());
          }
        for (int s = 0; s < n_sides; ++s)
          {
            values[s] = each_field(book, law, Quantity::value, s);
            traces[s] = each_field(
              book, law, place.kind == Place::skin ? Quantity::closure : Quantity::trace, s);
          }
        for (int s = 0; s < n_sides && place.kind == Place::skin; ++s)
          for (int field = 0; field < n_fields; ++field)
            if (is_immobile(field, s))
              traces[s][field] = values[s][field];
        for (int s = 0; s < n_sides; ++s)
          for (Formulas *const unknowns : {&values[s], &traces[s]})
            *unknowns = with_flow(*unknowns, book, law, place);
        for (int field = 0; field < n_fields; ++field)
          // With u written so, a whole cell's matrix has fewer terms.
          if (place.kind != Place::skin)
            values[0][field] = traces[0][field] + law.of(Quantity::jump, field);
          else if (place.boundary >= 0 && condition(field).gives_trace() && !is_immobile(field, 0))
            traces[0][field] = fixed_value(field);
      }

      void
      write(const int field) const
      {
        std::array<Side, 2> sides = {side(field, 0), n_sides == 2 ? side(field, 1) : Side()};
        if (place.kind == Place::skin && place.other >= 0)
          write_interface(field, sides);
        else if (is_immobile(field, 0))
          write_immobile(field);
        else if (place.kind == Place::port)
          write_port(field, sides[0]);
        else if (place.kind == Place::boundary_port)
          write_boundary_port(field, sides[0]);
        else
          write_boundary(field, sides[0]);

        std::array<Expression, EstimateTerm::count> squares;
        Expression                                  loss;
        for (int s = 0; s < n_sides; ++s)
          {
            const Side      &own  = sides[s];
            const Expression jump = own.u - own.trace;
            if (purpose <= Purpose::reduced_equations && place.kind != Place::boundary_port &&
                book.models[field].form == Form::conservative)
              correct_carried_on_surface(book, law, field, s, medium_of(s),
                                         dot(at(field, s, traces[s]).flow(), normals[s]));
            if (purpose <= Purpose::reduced_equations && place.moves)
              add_hold(law, field, s,
                       weight * Stabilization::hold(sweep(at(field, s, values[s]), s), own.nu,
                                                    law.width()));
            if (place.kind == Place::skin)
              {
                add({Quantity::value, field, s},
                    own.flux + own.swept - advected(field, own, own.u));
                add({Quantity::normal_flux, field, s}, -jump);
              }
            squares[EstimateTerm::diffusive] =
              squares[EstimateTerm::diffusive] + own.nu / law.width() * square(jump);
            squares[EstimateTerm::convective] =
              squares[EstimateTerm::convective] + absolute(own.c_n) / 2 * square(jump);
            loss = loss + own.loss + own.swept - advected(field, own, jump);
          }
        if (purpose == Purpose::estimate)
          for (const Expression &term : squares)
            law.report(weight * term);
        if (purpose == Purpose::figures)
          for (const Expression &figure :
               {weight, sides[0].u, sides[0].trace, sides[0].flux, sides[0].nu, loss,
                -advected(field, sides[0], sides[0].trace)})
            law.report(figure);
      }

    private:
      void
      add(const Quantity &test, const Expression &factor) const
      {
        if (purpose <= Purpose::reduced_equations)
          law.add(test, weight * factor);
      }

      int
      medium_of(const int s) const
      {
        return s == 0 ? place.medium : place.other;
      }

      bool
      is_immobile(const int field, const int s) const
      {
        return book.models[field].media[medium_of(s)].is_immobile;
      }

      Coefficients
      at(const int field, const int s, const Formulas &unknowns) const
      {
        return {book, law, field, medium_of(s), unknowns};
      }

      /// (c.n) times a value in the advective form, and otherwise zero.
      Expression
      advected(const int field, const Side &side, const Expression &value) const
      {
        return book.models[field].form == Form::advective ? side.c_n * value : 0;
      }

      const BoundaryCondition &
      condition(const int field) const
      {
        return book.models[field].boundaries[place.boundary];
      }

      Expression
      fixed_value(const int field) const
      {
        const Medium &medium = book.models[field].media[place.medium];
        if (!condition(field).is_exact)
          return at(field, 0, traces[0])(condition(field).value);
        return medium.has_exact_solution ? law.of(medium.exact_solution) :
                                           Coefficients::exact(book, law, field, place.medium).u();
      }

      /// w
      Expression
      wall_speed(const int s) const
      {
        return dot(wall_velocity(law, place, book.shape.dim), normals[s]);
      }

      /// w times the capacity at some unknowns.
      Expression
      sweep(const Coefficients &c, const int s) const
      {
        return place.moves ? wall_speed(s) * c(c.medium.capacity) : 0;
      }

      /// w E at the cell's u.
      Expression
      latent(const int field, const int s) const
      {
        const Energy &energy = book.energies[field][medium_of(s)];
        if (!place.moves || energy.terms.empty() || book.models[field].form == Form::advective)
          return 0;
        // The first term is zero, and has the derivative that the energy lacks.
        const Coefficients c    = at(field, s, values[s]);
        const Expression   held = law.applied([](std::vector<double>   &/*values*/) {}, c.u());
        return sweep(c, s) * (c.u() - held) + wall_speed(s) * energy_at(law, energy, c.u()) -
               sweep(c, s) * c.u();
      }

      /// The same at the exact solution.
      Expression
      exact_latent(const int field, const int s) const
      {
        const int     medium = medium_of(s);
        const Energy &energy = book.energies[field][medium];
        if (!place.moves || energy.terms.empty() || book.models[field].form == Form::advective)
          return 0;
        const Coefficients exact = Coefficients::exact(book, law, field, medium);
        return wall_speed(s) * energy_at(law, energy, law.of(exact.medium.exact_solution)) -
               sweep(exact, s) * exact.u();
      }

      /// What the exact solution's F has beside q.n.
      Expression
      exact_convection(const int field, const int s, const Coefficients &exact) const
      {
        return (dot(exact.velocity(), normals[s]) - sweep(exact, s)) * exact.u() -
               exact_latent(field, s);
      }

      /// The speed of waves along the normal.
      Expression
      wave_speed(const int field, const int s, const Formulas &unknowns) const
      {
        const Coefficients own = at(field, s, unknowns);
        return dot(own.velocity(), normals[s]) +
               (own.model.form == Form::conservative ?
                  own.u() * dot(own.velocity_slope(), normals[s]) :
                  0);
      }

      Side
      side(const int field, const int s) const
      {
        const Stabilization &tau   = book.models[field].stabilization;
        const Coefficients   inner = at(field, s, values[s]);
        if (inner.medium.is_immobile)
          return {inner.u(), inner.u(), 0, 0};
        const Coefficients outer  = at(field, s, traces[s]);
        const auto         across = [&](const Coefficients &c) {
          return c.medium.tensor.empty() ? c.diffusivity() :
                                                   dot(normals[s], c.conducted(normals[s]));
        };
        const Expression swept = sweep(inner, s);
        Side side{inner.u(), outer.u(), dot(outer.velocity(), normals[s]) - swept, across(outer)};
        if (const Expression nu = across(inner); nu.hash() != side.nu.hash())
          side.nu = (side.nu + nu) / 2;

        const Expression speed = tau.faster(wave_speed(field, s, values[s]) - swept,
                                            wave_speed(field, s, traces[s]) - swept);
        side.q_n               = law.of(Quantity::normal_flux, field, s);
        if (place.kind == Place::skin)
          side.diffusive =
            side.q_n + tau.on_cut_boundary(speed, side.nu, law.width()) * (side.u - side.trace);
        else
          {
            side.penalty = tau.pointwise(speed, side.nu) * law.of(Quantity::jump, field);
            side.projected =
              tau.projected(side.nu, law.width()) * law.of(Quantity::projected_jump, field);
            side.diffusive = side.q_n + side.penalty + side.projected;
          }
        side.latent = latent(field, s);
        side.flux   = side.c_n * side.trace + side.diffusive - side.latent;
        if (book.models[field].form == Form::conservative)
          side.swept = swept * side.u + side.latent;
        return side;
      }

      /// What a side hands to the trace's equation or to the other side.
      Expression
      passed(const int field, const Side &side) const
      {
        return book.models[field].form == Form::advective ? side.diffusive : side.flux;
      }

      /// Across a periodic side with a mean gradient, it is the diffusive flux that is continuous.
      void
      add_offset(const int field, Side &side) const
      {
        const Model &model = book.models[field];
        if (model.form == Form::advective || model.mean_gradient[place.face / 2] == 0)
          return;
        const Expression carried = side.c_n * law.of(Quantity::offset, field);
        add({Quantity::trace, field}, carried);
        side.loss = side.loss + carried;
      }

      // <F, v - m> + <û - u, w.n>
      void
      write_port(const int field, Side &side) const
      {
        const Model     &model = book.models[field];
        const Expression jump  = law.of(Quantity::jump, field);
        add({Quantity::jump, field},
            (model.form == Form::conservative ? side.c_n * side.trace : 0) + side.penalty);
        add({Quantity::projected_jump, field}, side.projected);
        add({Quantity::value, field}, -advected(field, side, jump));
        add_offset(field, side);
        if (purpose != Purpose::equations)
          return;
        add({Quantity::jump, field}, side.q_n);
        add({Quantity::normal_flux, field}, -jump);
        // On the axis the weight is zero, and û follows u.
        if (place.face == 0 && model.has_axis())
          law.add({Quantity::trace, field}, if_less(0, weight, 0, -side.nu * jump));
      }

      /// No condition acts on a species that does not move, and its trace follows u.
      void
      write_immobile(const int field) const
      {
        if (place.kind == Place::port && purpose <= Purpose::reduced_equations)
          law.add({Quantity::trace, field},
                  -vanishing_diffusivity / law.width() * law.of(Quantity::jump, field));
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
          return convection + (boundary.condition == Condition::robin ?
                                 c(boundary.coefficient) * (c.u() - g) :
                                 g);
        };
        Expression flux = flux_at(at(field, 0, traces[0]), side.c_n * side.trace - side.latent);
        if (!boundary.is_exact)
          return flux;
        const Coefficients exact      = Coefficients::exact(book, law, field, place.medium);
        const Expression   convection = exact_convection(field, 0, exact);
        return flux - flux_at(exact, convection) + convection + dot(exact.exact_flux(), normals[0]);
      }

      void
      write_boundary_port(const int field, Side &side) const
      {
        const Quantity m{Quantity::trace, field};

        if (!condition(field).fixes_value())
          {
            side.flux = prescribed(field, side);
            add(m, side.flux - advected(field, side, side.trace));
          }
        else if (purpose != Purpose::equations)
          return;
        else if (condition(field).gives_trace())
          law.add(m, side.trace - fixed_value(field));
        else
          add(m, rigid * at(field, 0, traces[0]).diffusivity() / law.width() *
                   (side.trace - fixed_value(field)));
      }

      void
      write_boundary(const int field, Side &side) const
      {

        if (!condition(field).fixes_value())
          {
            const Expression flux = prescribed(field, side);
            law.close(field, 0, side.flux - flux);
            side.flux = flux;
          }
        else if (!condition(field).gives_trace())
          law.close(field, 0, side.trace - fixed_value(field));
      }

      /// What the exact solutions leave of the two laws of an interface, or zeros.
      std::array<Expression, 2>
      manufactured_jumps(const int field, const double resistance) const
      {
        const Model &model = book.models[field];
        if (!model.has_manufactured_jumps)
          return {};
        const bool is_zone = model.material_of[place.medium] == model.material_of[place.other];
        std::array<Expression, 2> jumps;
        for (const int s : {0, 1})
          {
            const Coefficients exact = Coefficients::exact(book, law, field, medium_of(s),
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
      write_wall(const int field, const Expression &exact_flux, std::array<Side, 2> &sides) const
      {
        sides[0].loss = exact_flux;
        for (int s = 0; s < n_sides; ++s)
          if (!is_immobile(field, s))
            {
              law.close(field, s, passed(field, sides[s]) - exact_flux);
              sides[s].flux = exact_flux + advected(field, sides[s], sides[s].trace);
            }
        // On a face, the other side's flux is in the equation of the trace.
        if (n_sides == 1 && !is_immobile(field, 1))
          add({Quantity::trace, field}, exact_flux);
      }

      // ũ / S - ũ' / S' = r q.n, and what the two sides pass on cancels.
      void
      write_interface(const int field, std::array<Side, 2> &sides) const
      {
        const double r = book.models[field].resistance(place.coating, place.medium, place.other);
        const auto [jump_of_u, jump_of_flux] = manufactured_jumps(field, r);
        if (is_immobile(field, 0) || is_immobile(field, 1))
          return write_wall(field, jump_of_flux, sides);
        const auto level = [&](const int s, const Formulas &unknowns) {
          const Coefficients c = at(field, s, unknowns);
          return c.u() / c(c.medium.solubility);
        };
        law.close(field, 0,
                  level(0, traces[0]) -
                    level(1, n_sides == 2 ? traces[1] : each_field(book, law, Quantity::trace)) -
                    r * sides[0].diffusive - jump_of_u);
        sides[0].loss = jump_of_flux;
        if (n_sides == 1)
          {
            add({Quantity::trace, field}, jump_of_flux - passed(field, sides[0]));
            return add_offset(field, sides[0]);
          }

        // Both sides take the flux of the poorer conductor, which has less round-off, so that none
        // is lost between them.
        const std::array<Expression, 2> taken = {passed(field, sides[0]), passed(field, sides[1])};
        law.close(field, 1, taken[0] + taken[1] - jump_of_flux);
        for (const int s : {0, 1})
          {
            const Expression other =
              jump_of_flux - taken[1 - s] + advected(field, sides[s], sides[s].trace);
            sides[s].flux = if_less(sides[0].nu, sides[1].nu, s == 0 ? sides[0].flux : other,
                                    s == 0 ? other : sides[1].flux);
          }
      }

      const LawBook &book;
      Purpose        purpose;
      Place          place;
      Law           &law;
      Expression     weight;
      int            n_fields;
      int            n_sides;
      /// For each side: its outward normal, and u and ũ of all fields.
      std::array<Formulas, 2> normals;
      std::array<Formulas, 2> values;
      std::array<Formulas, 2> traces;
    };
  } // namespace

  void
  write_surface_law(const LawBook &book, const Purpose purpose, const Place &place, Law &law)
  {
    const SurfaceTerms terms(book, purpose, place, law);
    for (int field = 0; field < int(book.models.size()); ++field)
      terms.write(field);
  }
} // namespace xhdg::internal
