// On each piece, for all test functions w and v, and on each piece of a face for all m:
//
//   (q / nu, w) + (grad u, w) + <ũ - u, w.n>                  = 0
//   ((s + shift capacity) u, v) - (c u + q, grad v) + <F, v>  = (f, v)
//   -<F, m>, summed over the cells at the face                = 0
//
// The numerical flux is F = S + (c.n - tau) ũ with S = q.n + tau u. A Closure gives ũ: on an
// ordinary face it is the trace û, and on a skin it follows from the condition.
//
// On a skin that moves at the speed w along its normal, c.n - capacity w takes the place of c.n, so
// that F is the flux through the skin. The second equation then has <capacity w u, v> too, and the
// term of Stabilization::hold().

#include <xhdg/fe/surface_products.h>
#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/load.h>
#include <xhdg/physics/transport/weak_form.h>

namespace xhdg::internal
{
  namespace
  {
    using Indices = CellMatrix::Indices;

    Matrix
    scaled_rows(Matrix matrix, const std::vector<double> &factors)
    {
      scale_rows(matrix, factors.data());
      return matrix;
    }

    using Factor = std::vector<double>;

    Factor
    operator*(Factor a, const Factor &b)
    {
      std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::multiplies<>());
      return a;
    }

    Factor
    operator-(Factor a, const Factor &b)
    {
      std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::minus<>());
      return a;
    }

    /// Some of a cell's functions on a surface: a sign times some columns of its table.
    struct Functions
    {
      Indices indices;
      int     first_column = 0;
      double  sign         = 1;
    };

    /// A piece's u and outward q.n, which are also v and w.n, and its closure.
    struct Side
    {
      Functions      u;
      Functions      q_n;
      const Closure &closure;
    };

    /// The terms of the weak form on one surface.
    struct SurfaceTerms
    {
      /// <factor trial, test>
      Matrix
      operator()(const Functions &test, const Factor &factor, const Functions &trial) const
      {
        return products({test.first_column, int(test.indices.size())}, factor,
                        {trial.first_column, int(trial.indices.size())});
      }

      void
      add(const Functions &test,
          const Factor    &factor,
          const Functions &trial,
          const double     sign = 1) const
      {
        form.add(test.indices, trial.indices, (*this)(test, factor, trial),
                 sign * test.sign * trial.sign);
      }

      /// <F, v> + <ũ - u, w.n> for ũ = own S. Then F = passed S, and ũ - u = own q.n + (own c.n -
      /// passed) u.
      void
      add_own(const Side &side, const Factor &tau) const
      {
        const Closure &closure  = side.closure;
        const Matrix   coupling = (*this)(side.u, closure.passed, side.q_n);
        add(side.u, closure.passed * tau, side.u);
        form.add(side.u.indices, side.q_n.indices, coupling, side.q_n.sign);
        form.add(side.q_n.indices, side.u.indices, coupling.t(), -side.q_n.sign);
        add(side.q_n, closure.own * closure.c_n, side.u);
        add(side.q_n, closure.own, side.q_n);
      }

      /// <ũ, (c.n - tau) v + w.n> for ũ = factor trial.
      void
      add_foreign(const Side &side, const Factor &factor, const Functions &trial) const
      {
        add(side.u, (side.closure.c_n - side.closure.tau) * factor, trial);
        add(side.q_n, factor, trial);
      }

      SurfaceProducts products;
      CellMatrix     &form;
    };

    /// (k u, v) on a piece, for each coefficient k.
    struct MassMatrices
    {
      enum Kind
      {
        inverse_diffusivity,
        reaction,
        velocity
      };

      MassMatrices(const Medium &medium,
                   const Batch  &batch,
                   const int     lane,
                   const int     piece,
                   const double  shift)
      {
        const Batch::Slot &slot = batch.slots[piece];
        const int          n    = slot.basis->size();
        const int          dim  = batch.element->dim;
        of.assign(velocity + dim, Matrix(n, n));
        const auto coefficients = [&](const Points &points) {
          std::vector<std::vector<double>> values   = {medium.diffusivity(points),
                                                       medium.reaction(points)};
          const std::vector<double>        capacity = medium.capacity(points);
          for (int i = 0; i < points.size(); ++i)
            {
              values[inverse_diffusivity][i] = 1 / values[inverse_diffusivity][i];
              values[reaction][i] += shift * capacity[i];
            }
          for (const Coefficient &component : medium.velocity)
            values.push_back(component(points));
          return values;
        };

        // The basis is orthogonal.
        if (medium.is_uniform())
          {
            const std::vector<std::vector<double>> values =
              coefficients(Points(dim, batch.box(lane), {batch.inner_point(piece)}));
            for (std::size_t k = 0; k < of.size(); ++k)
              for (int i = 0; i < n; ++i)
                of[k](i, i) = slot.volume * values[k][0];
            return;
          }

        const Rule whole_rule = batch.rule(piece);
        for (int first = 0; first < whole_rule.size(); first += chunk_size)
          {
            const Rule                             rule     = whole_rule.part(first, chunk_size);
            const Matrix                           table    = slot.basis->values(rule.points);
            const Matrix                           weighted = scaled_rows(table, rule.weights);
            const std::vector<std::vector<double>> values =
              coefficients(Points(dim, batch.box(lane), rule.points));
            for (std::size_t k = 0; k < of.size(); ++k)
              // Only the reaction is tested with more than the space of q.
              if (const int n_tests = k == reaction ? n : slot.basis->n_flux(); !is_zero(values[k]))
                add_product(of[k].block(0, 0, n_tests, n), table.column_range(0, n_tests).t(),
                            scaled_rows(weighted, values[k]));
          }
      }

      /// By Kind; the velocity has one for each component.
      std::vector<Matrix> of;
    };

    void
    add_volume_terms(const Model &model,
                     const Batch &batch,
                     const int    lane,
                     const int    piece,
                     const double shift,
                     CellMatrix  &form)
    {
      const Batch::Slot &slot = batch.slots[piece];
      const MassMatrices mass(model.media[slot.medium], batch, lane, piece, shift);
      const Indices      u = form.u(piece);

      // ((s + shift capacity) u, v)
      form.add(u, u, mass.of[MassMatrices::reaction]);
      for (int d = 0; d < model.dim; ++d)
        {
          // Gradients lie in the space of q, whose basis is orthogonal.
          const Indices q          = form.q(piece, d);
          const Matrix  derivative = slot.basis->derivative(d);
          const double  h          = batch.size[d];

          // (q / nu, w) + (grad u, w)
          form.add(q, q, mass.of[MassMatrices::inverse_diffusivity]);
          form.add(q, u, derivative, slot.volume / h);

          // -(c u + q, grad v)
          form.add(u, u,
                   product(derivative.t(), mass.of[MassMatrices::velocity + d].block(
                                             0, 0, derivative.rows(), derivative.columns())),
                   -1 / h);
          form.add(u, q, derivative.t(), -slot.volume / h);
        }
    }

    /// Appends the columns of a piece's u and q.n to a table.
    Side
    add_side(const CellMatrix &form,
             const Batch      &batch,
             const int         piece,
             const Rule       &rule,
             const double      direction,
             const Closure    &closure,
             Matrix           &table)
    {
      const Basis &basis = *batch.slots[piece].basis;
      const int    first = table.columns();
      Side         side{
        {form.u(piece), first}, {form.all_q(piece), first + basis.size(), direction}, closure};
      table.resize(rule.size(), side.q_n.first_column + int(side.q_n.indices.size()));
      basis.values(rule.points.data(), table.column_range(first, basis.size()));
      Factor normal(rule.size());
      for (int d = 0; d < batch.element->dim; ++d)
        {
          std::transform(rule.normals.begin(), rule.normals.end(), normal.begin(),
                         [&](const Vec &n) { return n[d]; });
          for (int j = 0; j < basis.n_flux(); ++j)
            std::transform(normal.begin(), normal.end(), &table(0, first + j),
                           &table(0, side.q_n.first_column + d * basis.n_flux() + j),
                           std::multiplies<>());
        }
      return side;
    }

    void
    add_skin_terms(
      const Model &model, const Batch &batch, const Skin &skin, const Rule &rule, CellMatrix &form)
    {
      const std::vector<Closure> closures = skin_closures(model, batch, skin, rule, WithData::no);
      Matrix                     table;
      std::vector<Side> sides = {add_side(form, batch, skin.piece, rule, 1, closures[0], table)};
      if (skin.other >= 0)
        sides.push_back(add_side(form, batch, skin.other, rule, -1, closures[1], table));
      const SurfaceTerms terms{{table, rule.weights, false}, form};
      for (const Side &side : sides)
        {
          terms.add_own(side, side.closure.tau);
          if (!side.closure.sweep.empty())
            {
              terms.add(side.u, side.closure.sweep, side.u);
              // All functions but the first have the mean zero.
              const Functions without_mean{{side.u.indices.begin() + 1, side.u.indices.end()},
                                           side.u.first_column + 1};
              terms.add(without_mean, side.closure.hold, side.u);
            }
        }

      // At an interface, each side's ũ also has a part from the other side's S.
      for (int s = 0; s < 2 && skin.other >= 0; ++s)
        {
          const Side &other = sides[1 - s];
          terms.add_foreign(sides[s], closures[s].other * other.closure.tau, other.u);
          terms.add_foreign(sides[s], closures[s].other, other.q_n);
        }
    }

    void
    add_port_terms(
      const Model &model, const Batch &batch, const int lane, const int port, CellMatrix &form)
    {
      const PortRule rule(batch, lane, port);
      const Closure  closure = port_closure(model, batch, port, rule, WithData::no);
      const int      piece   = batch.piece_of(port);
      const int      face    = batch.face_of(port);
      const Basis   &basis   = *batch.slots[piece].basis;
      const Side     side{
        {form.u(piece)}, {form.q(piece, face / 2), 0, face_normal(face)[face / 2]}, closure};
      const Functions trace{form.trace(port), basis.size()};
      Matrix          table;
      table.resize(rule.rule.size(), basis.size() + rule.trace_values.columns());
      basis.values(rule.rule.points.data(), table.column_range(0, basis.size()));
      std::copy(rule.trace_values.values().begin(), rule.trace_values.values().end(),
                &table(0, basis.size()));
      const SurfaceTerms terms{{table, rule.rule.weights, true}, form};

      // ũ = own S + other û
      const Factor pointwise_tau = closure.tau - Factor(rule.rule.size(), closure.projected_tau);
      terms.add_own(side, pointwise_tau);
      terms.add_foreign(side, closure.other, trace);

      // -<F, m>
      terms.add(trace, closure.passed * pointwise_tau, side.u, -1);
      terms.add(trace, closure.passed, side.q_n, -1);
      terms.add(trace, (closure.c_n - closure.tau) * closure.other, trace, -1);

      // The rest of tau acts on the projection P u, and only where ũ = û.
      const Matrix moments = terms(trace, Factor(rule.rule.size(), 1.), side.u);
      form.add(side.u.indices, side.u.indices, product(moments.t(), moments),
               closure.projected_tau / rule.rule.measure());
      form.add(trace.indices, side.u.indices, moments, -closure.projected_tau);
    }
  } // namespace

  void
  add_weak_form(const Transport &transport,
                const Batch     &batch,
                const int        lane,
                const double     shift,
                CellMatrix      &form)
  {
    const Model &model = transport.model;
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      add_volume_terms(model, batch, lane, piece, shift, form);
    for (const Skin &skin : batch.skins())
      {
        const Rule rule = skin_rule(transport, batch, skin);
        for (int first = 0; first < rule.size(); first += chunk_size)
          add_skin_terms(model, batch, skin, rule.part(first, chunk_size), form);
      }
    for (int port = 0; port < batch.n_ports(); ++port)
      add_port_terms(model, batch, lane, port, form);
  }

  // Where the value is not fixed, the trace's equation is <slope û + datum - F, m> = 0.
  Matrix
  port_matrix(const Transport &transport, const Batch &batch, const BoundaryPort &port)
  {
    const BoundaryCondition &condition = transport.model.boundaries[port.boundary];
    if (condition.fixes_value())
      return {};
    const PortRule            rule = port_rule(transport, batch, port);
    const std::vector<double> slope =
      condition.slope(rule.points, transport.model.medium_at(batch, port.port));
    return product(rule.trace_values.t(),
                   scaled_rows(scaled_rows(rule.trace_values, rule.rule.weights), slope));
  }
} // namespace xhdg::internal
