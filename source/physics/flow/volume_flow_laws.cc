// Each component of the velocity v has a q = -mu grad v and a trace, as a species has. The pressure
// p lies in the space of one component of q. With the weight W, which is 1 or 2 pi x, each piece
// has for all test functions z, w and r
//
//   (W (q / mu + grad v), z) + <W (ũ - v), z n>                                             = 0
//   (W (shift rho (v - start) + grad p - f), w) - (W (rho v v + s), grad w) + <W (F - p n), w> = 0
//   -(W v, grad r) + <W ũ.n, r>                                                             = 0
//
// The viscous flux s is q, or q + q^T. On a whole Cartesian cell q is eliminated.
// surface_flow_laws.cc has ũ and F.
// correct_convection_in_volume() says what is added to the convection.

#include <xhdg/physics/flow/flow_laws.h>
#include <xhdg/physics/general/coefficients.h>

namespace xhdg::internal
{
  namespace
  {
    /// The size of a flow, of which resolution_of() takes a share for round-off, is at least this
    /// share of what the pressure would drive across the box.
    constexpr double faint_drive = 1e-4;

    class VolumeFlowTerms
    {
    public:
      VolumeFlowTerms(const FlowLaws &laws, Law &law, const int medium)
        : at(laws, law, medium)
        , law(law)
        , weight(laws.weight)
        , mu(at(at.zone.viscosity))
        , v(at.vector(Quantity::value))
      {
      }

      void
      write(const Purpose purpose, const bool is_collocated) const
      {
        if (purpose == Purpose::reduced_equations && is_collocated)
          add_tensor(Quantity::lifted_gradient, -1, at.viscous_flux(at.q(true)));
        else if (purpose <= Purpose::reduced_equations)
          write_equations(purpose == Purpose::equations);
        else if (purpose == Purpose::content || purpose == Purpose::mass)
          for (int i = 0; i < at.dim; ++i)
            law.add(at.test(Quantity::value, i),
                    purpose == Purpose::content ? v[i] : weight * at.fluid.density);
        else if (purpose == Purpose::flux)
          {
            add_tensor(Quantity::flux, -mu,
                       at.tensor(is_collocated ? Quantity::lifted_gradient : Quantity::gradient));
            law.add({Quantity::pressure}, at.pressure());
          }
        else if (purpose == Purpose::descent)
          add_tensor(Quantity::flux, 1 / mu, at.q(false));
        else if (purpose == Purpose::scales)
          for (int i = 0; i < at.dim; ++i)
            law.report(mu);
        else if (purpose == Purpose::estimate)
          write_estimate();
        else if (purpose == Purpose::flow_figures)
          write_figures();
        else if (purpose == Purpose::flow_errors)
          write_errors();
        else if (purpose == Purpose::flow_scales)
          write_scales();
      }

    private:
      /// Above Fluid::pressure_level.
      Expression
      pressure() const
      {
        return at.pressure() + at.fluid.hydrostatics.pressure();
      }

      void
      add_tensor(const int kind, const Expression &factor, const FormulaRows &rows) const
      {
        for (int i = 0; i < at.dim; ++i)
          for (int j = 0; j < at.dim; ++j)
            law.add(at.test(kind + j, i), factor * rows[i][j]);
      }

      void
      write_equations(const bool has_q) const
      {
        const Formulas start = at.vector(Quantity::given);
        const Formulas force = at(at.zone.force);
        Formulas       c     = at.convecting(v);
        for (Expression &component : c)
          component = weight * component;
        for (int i = 0; i < at.dim; ++i)
          {
            law.add(at.test(Quantity::value, i),
                    weight * (law.shift() * at.fluid.density * (v[i] - start[i]) +
                              law.of(Quantity::pressure_gradient + i, 0) -
                              (force[i] - at.fluid.hydrostatics.force(i))));
            for (int j = 0; j < at.dim; ++j)
              law.add(at.test(Quantity::gradient + j, i), -v[i] * c[j]);
            correct_convection_in_volume(law, at.test(Quantity::value, i).field, c);
            law.add({Quantity::pressure_gradient + i}, -weight * v[i]);
          }
        // The hoop stress.
        if (at.fluid.is_axisymmetric)
          law.add(at.test(Quantity::value, 0), (at.fluid.has_full_stress ? 2 : 1) * weight * mu *
                                                 v[0] / square(Expression::variable(var_x)));
        if (!has_q)
          return;
        add_tensor(Quantity::gradient, -weight, at.viscous_flux(at.q(false)));
        add_tensor(Quantity::flux, weight / mu, at.q(false));
        add_tensor(Quantity::flux, weight, at.tensor(Quantity::gradient));
      }

      void
      write_estimate() const
      {
        const FormulaRows q        = at.q(false);
        const FormulaRows gradient = at.tensor(Quantity::gradient);
        Expression        miss;
        Expression        energy;
        for (int i = 0; i < at.dim; ++i)
          for (int j = 0; j < at.dim; ++j)
            {
              miss   = miss + square(q[i][j] + mu * gradient[i][j]);
              energy = energy + square(q[i][j]);
            }
        for (const Expression &term :
             {miss / mu, Expression(), energy / mu,
              mu * dot(v, v) + square(faint_drive * at.laws.length * at.pressure()) / mu})
          law.report(weight * term);
      }

      void
      write_figures() const
      {
        for (const Expression &figure :
             {Expression(1), pressure(), mu, root(dot(v, v)), v[0], v[1], at.dim == 3 ? v[2] : 0})
          law.report(weight * figure);
      }

      void
      write_errors() const
      {
        Formulas miss = at(at.zone.exact_velocity);
        for (std::size_t i = 0; i < miss.size(); ++i)
          miss[i] = v[i] - miss[i];
        const Expression excess =
          at.zone.exact_pressure.empty() ?
            0 :
            pressure() + at.fluid.pressure_level - at(at.zone.exact_pressure[0]);
        for (const Expression &term : {dot(miss, miss), square(excess), excess, Expression(1)})
          law.report(weight * term);
      }

      void
      write_scales() const
      {
        Expression shear;
        for (const Formulas &row : at.tensor(Quantity::gradient))
          shear = shear + dot(row, row);
        Formulas force = at(at.zone.force);
        force.resize(3);
        Expression gross;
        Expression top_heavy;
        for (int k = 0; k < int(at.laws.species.size()); ++k)
          {
            const Expression u = law.of(Quantity::value, k);
            Expression       stratification;
            for (int d = 0; d < at.dim; ++d)
              {
                const Expression slope = force[d].derivative(int(u.number()));
                gross                  = gross + square(u * slope);
                stratification         = stratification + slope * law.of(Quantity::gradient + d, k);
              }
            top_heavy = top_heavy + square(maximum(-stratification, 0));
          }
        for (const Expression &term : {Expression(1), dot(v, v), shear, gross, top_heavy,
                                       dot(force, force), force[0], force[1], force[2]})
          law.report(term);
      }

      const FlowSymbols at;
      Law              &law;
      const Expression  weight;
      const Expression  mu;
      const Formulas    v;
    };

    /// A solid has no equations, and its reports are neutral.
    void
    write_solid(const FlowLaws &laws, const Purpose purpose, Law &law)
    {
      const auto report = [&](const int count, const double value) {
        for (int i = 0; i < count; ++i)
          law.report(value);
      };
      if (purpose == Purpose::scales)
        report(laws.fluid->dim, 1);
      else if (purpose == Purpose::estimate)
        report(EstimateTerm::count, 0);
      else if (purpose == Purpose::flow_errors)
        report(FlowErrorTerm::count, 0);
      else if (purpose == Purpose::flow_scales)
        report(FlowScaleTerm::count, 0);
      else if (purpose == Purpose::flow_figures)
        {
          law.report(laws.weight);
          report(FlowVolumeFigure::count - 1, 0);
        }
    }
  } // namespace

  void
  write_volume_flow_law(const FlowLaws &laws, const Purpose purpose, const Place &place, Law &law)
  {
    if (laws.fluid->is_solid(place.medium))
      write_solid(laws, purpose, law);
    else
      VolumeFlowTerms(laws, law, place.medium).write(purpose, place.kind == Place::collocation);
  }
} // namespace xhdg::internal
