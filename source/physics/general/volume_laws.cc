// With the weight W, which is 1 or 2 pi x, each species has on each piece
//
//   (W (q / nu + grad u), w) + <W (ũ - u), w.n>                                   = 0
//   (shift storage + W (s u - f), v) - (W (c u + q), grad v) + <W F, v>           = 0
//
// where any coefficient may hold the unknowns. In the advective form (W c . grad u, v) takes the
// place of the term in c u. On a whole Cartesian cell q = -nu g is eliminated, with the lifted
// gradient g, and diffusion is (nu g(u, û), g(v, m)). surface_laws.cc has the terms on surfaces.
//
// A species that does not move has q = 0, and so no term that ties one point to another.

#include <xhdg/base/error.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/physics/general/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// The formulas of one field in the volume.
    class VolumeTerms
    {
    public:
      VolumeTerms(const LawBook &book, Law &law, const int field, const int medium)
        : book(book)
        , law(law)
        , field(field)
        , medium(medium)
        , at(book,
             law,
             field,
             medium,
             with_flow(each_field(book, law, Quantity::value), book, law, {Place::volume, medium}))
        , energy(book.energies[field][medium])
        , weight(at.model.weight)
        , u(at.u())
        , given(law.of(Quantity::given, field))
        , q(components(book, law, Quantity::flux, field))
        , gradient(components(book, law, Quantity::gradient, field))
      {
        if (!at.medium.fault.empty())
          throw InputError(at.medium.fault);
      }

      void
      write(const Purpose purpose, const bool is_collocated) const
      {
        const Formulas lifted = components(book, law, Quantity::lifted_gradient, field);
        if (purpose == Purpose::reduced_equations && is_collocated)
          add_vector(Quantity::lifted_gradient, 1, at.conducted(lifted));
        else if (purpose <= Purpose::reduced_equations)
          write_equations(purpose == Purpose::equations);
        else if (purpose == Purpose::content)
          law.add({Quantity::value, field}, energy.terms.empty() ? u : weighted_energy());
        else if (purpose == Purpose::mass)
          law.add({Quantity::value, field}, weight * at(at.medium.capacity));
        else if (purpose == Purpose::flux)
          add_vector(Quantity::flux, -1, at.conducted(is_collocated ? lifted : gradient));
        else if (purpose == Purpose::descent && at.medium.is_immobile)
          add_vector(Quantity::flux, -1, gradient);
        else if (purpose == Purpose::descent)
          add_vector(Quantity::flux, 1, at.resisted(q));
        else if (purpose == Purpose::scales)
          law.report(at.diffusivity());
        else if (purpose == Purpose::figures)
          write_figures();
        else if (purpose == Purpose::errors)
          write_errors();
        else
          write_estimate();
      }

    private:
      void
      add_vector(const int kind, const Expression &factor, const Formulas &vector) const
      {
        for (int d = 0; d < int(vector.size()); ++d)
          law.add({kind + d, field}, factor * vector[d]);
      }

      Expression
      weighted_energy() const
      {
        return weight * energy_at(law, energy, u);
      }

      Expression
      sink() const
      {
        return at(at.medium.reaction) * u - at(at.medium.feedback);
      }

      Expression
      advection() const
      {
        return at.model.form == Form::advective ? dot(at.velocity(), gradient) : 0;
      }

      void
      write_equations(const bool has_q) const
      {
        const Quantity   v{Quantity::value, field};
        const Expression capacity = weight * at(at.medium.capacity);
        law.add(v, law.shift() *
                     (energy.terms.empty() ? capacity * (u - given) : weighted_energy() - given));
        if (!energy.terms.empty())
          law.add_slope(v, v, law.shift() * capacity);
        law.add(v, weight * (sink() + advection()));
        if (at.medium.is_immobile)
          {
            // The residual of an inert species is zero, and this slope keeps its corrections zero.
            if (at.medium.is_inert)
              law.add_slope(v, v, weight);
            if (has_q)
              add_vector(Quantity::flux, weight, q);
            return;
          }
        if (at.model.form == Form::conservative)
          {
            add_vector(Quantity::gradient, -weight * u, at.velocity());
            correct_carried_in_volume(book, law, field, medium, at.flow());
          }
        if (!has_q)
          return;
        add_vector(Quantity::gradient, -weight, q);
        add_vector(Quantity::flux, weight, at.resisted(q));
        add_vector(Quantity::flux, weight, gradient);
      }

      /// See VolumeFigure. The initial value gives a size to a species that has been used up.
      Expression
      turnover() const
      {
        Expression sum;
        for (int other = 0; other < int(book.models.size()); ++other)
          if (const Medium &own = book.models[other].media[medium]; own.is_immobile)
            {
              const Expression w     = law.of(Quantity::value, other);
              const Expression first = substituted(own.initial_value.data().expression, var_t, 0);
              sum                    = sum +
                    (absolute(w) + absolute(first)) * absolute(sink().derivative(int(w.number())));
            }
        return sum;
      }

      void
      write_figures() const
      {
        const Expression capacity = weight * at(at.medium.capacity);
        const Expression rate =
          at.medium.is_immobile ? absolute(sink().derivative(int(u.number()))) : 0;
        for (const Expression &figure :
             {weight, weight * u, energy.terms.empty() ? capacity * given : given, capacity * u,
              weight * sink(), weight * advection(), weight * rate, weight * turnover()})
          law.report(figure);
        const Formulas c = at.velocity();
        for (std::size_t d = 0; d < 3; ++d)
          law.report(d < c.size() ? weight * (c[d] * u + q[d]) : 0);
      }

      void
      write_errors() const
      {
        const Coefficients exact = Coefficients::exact(book, law, field, medium);
        Formulas           miss  = exact.exact_flux();
        for (std::size_t d = 0; d < miss.size(); ++d)
          miss[d] = q[d] - miss[d];
        for (const Expression &error :
             {square(u - exact.u()), dot(miss, miss),
              square(law.of(Quantity::star, field) - exact.u()), dot(miss, exact.resisted(miss))})
          law.report(weight * error);
      }

      void
      write_estimate() const
      {
        Formulas miss = at.conducted(gradient);
        for (std::size_t d = 0; d < miss.size(); ++d)
          miss[d] = q[d] + miss[d];
        for (const Expression &term : {dot(miss, at.resisted(miss)), Expression(),
                                       dot(q, at.resisted(q)), at.diffusivity() * square(u)})
          law.report(weight * term);
      }

      const LawBook     &book;
      Law               &law;
      int                field;
      int                medium;
      const Coefficients at;
      const Energy      &energy;
      const Expression   weight;
      const Expression   u;
      const Expression   given;
      const Formulas     q;
      const Formulas     gradient;
    };
  } // namespace

  void
  write_volume_law(const LawBook &book, const Purpose purpose, const Place &place, Law &law)
  {
    for (int field = 0; field < int(book.models.size()); ++field)
      if (purpose != Purpose::errors || book.has_exact_solution(field))
        VolumeTerms(book, law, field, place.medium)
          .write(purpose, place.kind == Place::collocation);
  }
} // namespace xhdg::internal
