// On each piece, for all test functions w and v, and on each piece of a face for all m:
//
//   (q / nu, w) + (grad u, w) + <ũ - u, w.n>                  = 0
//   ((s + shift capacity) u, v) - (c u + q, grad v) + <F, v>  = (f, v)
//   -<F, m>, summed over the cells at the face                = 0
//
// The numerical flux is F = S + (c.n - tau) ũ with S = q.n + tau u. A Closure gives ũ: on an
// ordinary face it is the trace û, and on a skin it follows from the condition.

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

    /// A piece's functions on one side of a surface: a row for each point, and a column for each of
    /// `indices`.
    struct Side
    {
      /// The rule's normals times `direction` point out of the piece.
      Side(const CellMatrix &form,
           const Batch      &batch,
           const int         piece,
           const Rule       &rule,
           const double      direction,
           const Closure    &closure)
        : indices(form.u_and_q(piece))
        , u(batch.slots[piece].basis->values(rule.points))
        , s(rule.size(), int(indices.size()))
      {
        const int           n_u = u.columns();
        const int           n_q = batch.slots[piece].basis->n_flux();
        std::vector<double> factors(rule.size());
        for (int d = 0; d < batch.element->dim; ++d)
          {
            std::transform(rule.normals.begin(), rule.normals.end(), factors.begin(),
                           [&](const Vec &n) { return direction * n[d]; });
            add_scaled_rows(s.column_range(n_u + d * n_q, n_q), factors.data(),
                            u.column_range(0, n_q));
          }
        test = s;
        add_scaled_rows(s.column_range(0, n_u), closure.tau.data(), u);

        std::transform(closure.c_n.begin(), closure.c_n.end(), closure.tau.begin(), factors.begin(),
                       std::minus<>());
        add_scaled_rows(test.column_range(0, n_u), factors.data(), u);
        scale_rows(test, rule.weights.data());
      }

      Indices indices;
      /// It has the columns of u alone.
      Matrix u;
      /// S = q.n + tau u
      Matrix s;
      /// What ũ is tested with, times the weights: (c.n - tau) v and w.n.
      Matrix test;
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

    /// <S, v> - <u, w.n>, and the part of <ũ, (c.n - tau) v + w.n> that comes from this side's own
    /// S.
    void
    add_own_terms(const Side &side, const Rule &rule, const Closure &closure, CellMatrix &form)
    {
      const int     n_u = side.u.columns();
      const Indices u(side.indices.begin(), side.indices.begin() + n_u);
      const Indices q(side.indices.begin() + n_u, side.indices.end());
      const Matrix  s_against_v = product(scaled_rows(side.u, rule.weights).t(), side.s);
      form.add(u, side.indices, s_against_v);
      form.add(q, u, s_against_v.column_range(n_u, int(q.size())).t(), -1);
      if (!is_zero(closure.own))
        form.add(side.indices, side.indices,
                 product(side.test.t(), scaled_rows(side.s, closure.own)));
    }

    void
    add_skin_terms(
      const Model &model, const Batch &batch, const Skin &skin, const Rule &rule, CellMatrix &form)
    {
      const std::vector<Closure> closures = skin_closures(model, batch, skin, rule, WithData::no);
      const Side                 inner(form, batch, skin.piece, rule, 1, closures[0]);
      add_own_terms(inner, rule, closures[0], form);
      if (skin.other < 0)
        return;

      // At an interface, each side's ũ also has a part from the other side's S.
      const Side outer(form, batch, skin.other, rule, -1, closures[1]);
      add_own_terms(outer, rule, closures[1], form);
      form.add(inner.indices, outer.indices,
               product(inner.test.t(), scaled_rows(outer.s, closures[0].other)));
      form.add(outer.indices, inner.indices,
               product(outer.test.t(), scaled_rows(inner.s, closures[1].other)));
    }

    void
    add_port_terms(
      const Model &model, const Batch &batch, const int lane, const int port, CellMatrix &form)
    {
      const PortRule rule(batch, lane, port);
      const Closure  closure = port_closure(model, batch, port, rule, WithData::no);
      const Indices  trace   = form.trace(port);
      const Matrix   m       = scaled_rows(rule.trace_values, rule.rule.weights);

      // A part of tau acts on the projection P u in place of u.
      Side       side(form, batch, batch.piece_of(port), rule.rule, 1, closure);
      const View s_of_u = side.s.column_range(0, side.u.columns());
      add(s_of_u, side.u, -closure.projected_tau);
      add_product(s_of_u, rule.trace_values, product(m.t(), side.u),
                  closure.projected_tau / rule.rule.measure());

      // ũ = own S + other û
      add_own_terms(side, rule.rule, closure, form);
      form.add(side.indices, trace,
               product(side.test.t(), scaled_rows(rule.trace_values, closure.other)));

      // -<F, m>
      std::vector<double> of_s(closure.tau.size());
      std::vector<double> of_trace(closure.tau.size());
      for (std::size_t i = 0; i < of_s.size(); ++i)
        {
          of_s[i]     = 1 + (closure.c_n[i] - closure.tau[i]) * closure.own[i];
          of_trace[i] = (closure.c_n[i] - closure.tau[i]) * closure.other[i];
        }
      form.add(trace, side.indices, product(scaled_rows(m, of_s).t(), side.s), -1);
      form.add(trace, trace, product(scaled_rows(m, of_trace).t(), rule.trace_values), -1);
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
