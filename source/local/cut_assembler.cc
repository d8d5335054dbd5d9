#include <xhdg/local/closure.h>
#include <xhdg/local/cut_assembler.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    using Indices = std::vector<int>;

    Indices
    index_range(const int first, const int count)
    {
      Indices indices(count);
      std::iota(indices.begin(), indices.end(), first);
      return indices;
    }

    /// A piece's functions on the points of one side of a surface. The columns are piece_indices().
    struct SideTables
    {
      SideTables(const Batch   &batch,
                 const int      piece,
                 const Rule    &rule,
                 const double   direction,
                 const Closure &closure)
        : indices(piece_indices(batch, piece))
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
      Matrix  u;
      /// s = q.n + tau u
      Matrix s;
      /// What ũ is tested with, times the weights: (c.n - tau) v and w.n.
      Matrix test;
    };

    Matrix
    scaled_rows(Matrix matrix, const std::vector<double> &factors)
    {
      scale_rows(matrix, factors.data());
      return matrix;
    }

    class Assembler
    {
    public:
      Assembler(const Model &model, const DataRules &rules, const Batch &batch, const double shift)
        : matrix(batch.n_u + batch.n_q + batch.n_traces(), batch.n_u + batch.n_q + batch.n_traces())
        , model(model)
        , batch(batch)
        , shift(shift)
      {
        for (int p = 0; p < int(batch.slots.size()); ++p)
          add_volume(p);
        for (const Skin &skin : batch.cut->cell.skins)
          add_skin(skin, rules.skin_rule(batch, skin));
        for (int port = 0; port < batch.n_ports(); ++port)
          add_port(port);
      }

      Matrix matrix;

    private:
      void
      scatter(const Indices &rows,
              const Indices &columns,
              const Matrix  &block,
              const double   factor = 1)
      {
        for (int j = 0; j < block.columns(); ++j)
          for (int i = 0; i < block.rows(); ++i)
            matrix(rows[i], columns[j]) += factor * block(i, j);
      }

      /// (k u, v) on a piece, for k = 1 / nu, s + shift capacity, and each component of c.
      std::vector<Matrix>
      mass_matrices(const int piece) const
      {
        const Batch::Slot &slot         = batch.slots[piece];
        const Medium      &medium       = model.media[slot.medium];
        const Rule        &rule         = batch.cut->cell.pieces[piece].rule;
        const int          n            = slot.basis->size();
        const auto         coefficients = [&](const int first, const int count) {
          Points points;
          points.assign(model.dim, batch.box(0), &rule.points[first], count);
          std::vector<std::vector<double>> values   = {medium.diffusivity(points),
                                                       medium.reaction(points)};
          const std::vector<double>        capacity = medium.capacity(points);
          for (int i = 0; i < count; ++i)
            {
              values[0][i] = 1 / values[0][i];
              values[1][i] += shift * capacity[i];
            }
          for (const Coefficient &component : medium.velocity)
            values.push_back(component(points));
          return values;
        };

        std::vector<Matrix> masses(2 + model.dim, Matrix(n, n));
        if (medium.is_uniform())
          {
            const std::vector<std::vector<double>> values = coefficients(0, 1);
            for (std::size_t k = 0; k < masses.size(); ++k)
              for (int i = 0; i < n; ++i)
                masses[k](i, i) = slot.volume * values[k][0];
            return masses;
          }
        Matrix table;
        Matrix weighted;
        for (int first = 0; first < rule.size(); first += chunk_size)
          {
            const int count = std::min(chunk_size, rule.size() - first);
            slot.basis->values(&rule.points[first], count, table);
            std::vector<std::vector<double>> values = coefficients(first, count);
            for (std::size_t k = 0; k < masses.size(); ++k)
              {
                if (is_zero(values[k]))
                  continue;
                std::transform(values[k].begin(), values[k].end(), &rule.weights[first],
                               values[k].begin(), std::multiplies<>());
                weighted = table;
                scale_rows(weighted, values[k].data());
                // Only the reaction is tested with more than the space of q.
                const int n_tests = k == 1 ? n : slot.basis->n_flux();
                add_product(masses[k].block(0, 0, n_tests, n), table.column_range(0, n_tests).t(),
                            weighted);
              }
          }
        return masses;
      }

      /// (q / nu, w) + (grad u, w) and (s u, v) - (c u + q, grad v). Gradients lie in the space of
      /// q.
      void
      add_volume(const int piece)
      {
        const Batch::Slot        &slot   = batch.slots[piece];
        const int                 n_u    = slot.basis->size();
        const int                 n_q    = slot.basis->n_flux();
        const std::vector<Matrix> masses = mass_matrices(piece);
        const View                uu     = matrix.block(slot.u, slot.u, n_u, n_u);
        add(uu, masses[1]);
        for (int d = 0; d < model.dim; ++d)
          {
            const int    q          = batch.n_u + slot.q + d * n_q;
            const Matrix derivative = slot.basis->derivative(d);
            add(matrix.block(q, q, n_q, n_q), masses[0].block(0, 0, n_q, n_q));
            add(matrix.block(q, slot.u, n_q, n_u), derivative, slot.volume / batch.size[d]);
            add(matrix.block(slot.u, q, n_u, n_q), derivative.t(), -slot.volume / batch.size[d]);
            add_product(uu, derivative.t(), masses[2 + d].block(0, 0, n_q, n_u),
                        -1 / batch.size[d]);
          }
      }

      /// <s, v> - <u, w.n>, and the part of <ũ, test> that comes from this side's own s.
      void
      add_side(const SideTables &side, const Rule &rule, const Closure &closure)
      {
        const int    n_u = side.u.columns();
        const int    n_q = int(side.indices.size()) - n_u;
        const Matrix own = product(scaled_rows(side.u, rule.weights).t(), side.s);
        scatter(side.indices, side.indices, own);
        scatter({side.indices.begin() + n_u, side.indices.end()}, side.indices,
                Matrix(own.column_range(n_u, n_q).t()), -1);
        if (!is_zero(closure.own))
          scatter(side.indices, side.indices,
                  product(side.test.t(), scaled_rows(side.s, closure.own)));
      }

      void
      add_skin(const Skin &skin, const Rule &all)
      {
        for (int first = 0; first < all.size(); first += chunk_size)
          {
            const Rule                 rule = all.part(first, chunk_size);
            const std::vector<Closure> closures =
              skin_closures(model, batch, skin, rule, WithData::no);
            const SideTables inner(batch, skin.piece, rule, 1, closures[0]);
            add_side(inner, rule, closures[0]);
            if (skin.other < 0)
              continue;
            const SideTables outer(batch, skin.other, rule, -1, closures[1]);
            add_side(outer, rule, closures[1]);
            scatter(inner.indices, outer.indices,
                    product(inner.test.t(), scaled_rows(outer.s, closures[0].other)));
            scatter(outer.indices, inner.indices,
                    product(outer.test.t(), scaled_rows(inner.s, closures[1].other)));
          }
      }

      void
      add_port(const int port)
      {
        const PortRule rule(batch, 0, port);
        const Closure  closure = port_closure(model, batch, port, rule, WithData::no);
        const int      m       = batch.element->n_trace();
        const Indices  traces  = index_range(batch.n_u + batch.n_q + port * m, m);
        const Matrix   tests   = scaled_rows(rule.trace_values, rule.rule.weights);

        SideTables side(batch, batch.piece_of(port), rule.rule, 1, closure);
        const View s_of_u = side.s.column_range(0, side.u.columns());
        add(s_of_u, side.u, -closure.projected_tau);
        add_product(s_of_u, rule.trace_values, product(tests.t(), side.u),
                    closure.projected_tau / rule.rule.measure());
        add_side(side, rule.rule, closure);
        scatter(side.indices, traces,
                product(side.test.t(), scaled_rows(rule.trace_values, closure.other)));

        // -<F, m> with F = s + (c.n - tau) (own s + other û)
        std::vector<double> of_s(closure.tau.size());
        std::vector<double> of_trace(closure.tau.size());
        for (std::size_t i = 0; i < of_s.size(); ++i)
          {
            of_s[i]     = 1 + (closure.c_n[i] - closure.tau[i]) * closure.own[i];
            of_trace[i] = (closure.c_n[i] - closure.tau[i]) * closure.other[i];
          }
        scatter(traces, side.indices, product(scaled_rows(tests, of_s).t(), side.s), -1);
        scatter(traces, traces, product(scaled_rows(tests, of_trace).t(), rule.trace_values), -1);
      }

      const Model &model;
      const Batch &batch;
      double       shift;
    };

  } // namespace

  std::vector<int>
  piece_indices(const Batch &batch, const int piece)
  {
    const Batch::Slot &slot    = batch.slots[piece];
    Indices            indices = index_range(slot.u, slot.basis->size());
    for (const int i : index_range(batch.n_u + slot.q, batch.element->dim * slot.basis->n_flux()))
      indices.push_back(i);
    return indices;
  }

  Matrix
  assemble_cut_cell(const Model     &model,
                    const DataRules &rules,
                    const Batch     &batch,
                    const double     shift)
  {
    return Assembler(model, rules, batch, shift).matrix;
  }
} // namespace xhdg::internal
