#include <xhdg/base/stopwatch.h>
#include <xhdg/drivers/adaptive.h>
#include <xhdg/local/cell_operations.h>
#include <xhdg/local/closure.h>
#include <xhdg/local/sampler.h>
#include <xhdg/trace/cell_loop.h>

#include <numeric>

// eta^2 = |q + nu grad u|^2 / nu over the cell, plus (nu / h + |c.n| / 2) (u - û)^2 over its
// surface. The first two parts bound the error of q. The last is the dissipation of the convective
// flux, and keeps the estimate alive at any Péclet number.
namespace xhdg::internal
{
  namespace
  {
    void
    add_volume_term(const Model         &model,
                    const Batch         &batch,
                    const BatchState    &state,
                    std::vector<double> &squares)
    {
      thread_local Matrix nu;
      thread_local Matrix q;
      thread_local Matrix gradient;
      std::vector<Matrix> derivatives;
      for (const Batch::Slot &slot : batch.slots)
        for (int d = 0; d < model.dim; ++d)
          derivatives.push_back(
            product(state.u.column_range(slot.u, slot.basis->size()),
                    (batch.cut ? slot.basis->derivative(d) : batch.element->derivatives[d]).t()));
      for (Sampler at(batch); at.next();)
        {
          at.evaluate(model.media[at.slot().medium].diffusivity, nu);
          for (int d = 0; d < model.dim; ++d)
            {
              at.evaluate(at.q(state.q, d), q);
              at.evaluate(derivatives[at.piece() * model.dim + d], gradient);
              for (std::size_t i = 0; i < q.values().size(); ++i)
                q.values()[i] =
                  std::pow(q.values()[i] + nu.values()[i] * gradient.values()[i] / batch.size[d],
                           2) /
                  nu.values()[i];
              at.add_integrals(q, squares.data());
            }
        }
    }

    double
    jump_weight(const double nu, const double c_n, const double h)
    {
      return nu / h + std::abs(c_n) / 2;
    }

    /// On one part of a cut cell's surface.
    double
    jump_term(const Medium        &medium,
              const Batch         &batch,
              const Rule          &rule,
              const SurfaceValues &values)
    {
      const Points              points(batch.element->dim, batch.box(0), rule.points, rule.normals);
      const std::vector<double> nu  = medium.diffusivity(points);
      const std::vector<double> c_n = medium.normal_velocity(points);
      double                    sum = 0;
      for (int i = 0; i < rule.size(); ++i)
        sum += rule.weights[i] * jump_weight(nu[i], c_n[i], batch.width_along(rule.normals[i])) *
               std::pow(values.u[i] - values.trace[i], 2);
      return sum;
    }

    /// The same on the faces of whole cells, for all lanes at once.
    void
    add_whole_jump_terms(const Medium        &medium,
                         const Batch         &batch,
                         const Matrix        &u,
                         const Matrix        &traces,
                         std::vector<double> &squares)
    {
      const Element                   &element = *batch.element;
      const int                        m       = element.n_trace();
      thread_local Points              points;
      thread_local std::vector<double> nu;
      thread_local std::vector<double> c_n;
      thread_local Matrix              jump;
      for (int f = 0; f < batch.n_ports(); ++f)
        {
          const GridTable &face = element.faces[f];
          const double     h    = batch.size[f / 2];
          batch.grid_points(face, points, f);
          medium.diffusivity.evaluate(points, nu);
          medium.velocity[f / 2].evaluate(points, c_n);
          multiply(jump, u, face.values.t());
          add_product(jump, traces.column_range(f * m, m), element.trace_values.t(), -1);
          std::size_t k = 0;
          for (const double weight : face.weights)
            for (int lane = 0; lane < batch.lanes(); ++lane, ++k)
              squares[lane] += weight * batch.slots[0].volume / h * jump_weight(nu[k], c_n[k], h) *
                               std::pow(jump.values()[k], 2);
        }
    }

    double
    cut_jump_terms(const Model      &model,
                   const Batch      &batch,
                   const BatchState &state,
                   const Matrix     &traces)
    {
      const auto medium = [&](const int piece) -> const Medium & {
        return model.media[batch.slots[piece].medium];
      };
      double sum = 0;
      for (int port = 0; port < batch.n_ports(); ++port)
        {
          const PortRule rule(batch, 0, port);
          sum += jump_term(medium(batch.piece_of(port)), batch, rule.rule,
                           port_values(model, batch, state, traces, 0, port, rule));
        }
      for (const Skin &skin : batch.cut->cell.skins)
        {
          int piece = skin.piece;
          for (const SurfaceValues &side : skin_values(model, batch, state, skin, skin.rule))
            sum += jump_term(medium(std::exchange(piece, skin.other)), batch, skin.rule, side);
        }
      return sum;
    }
  } // namespace

  void
  estimate_error(Context &context, Solution &solution)
  {
    const Stopwatch watch(context.seconds.recovery);
    const Model    &model = context.model;
    solution.indicators.resize(solution.states.size());
    double     sum      = 0;
    const auto estimate = [&](const std::size_t b) {
      const Batch         &batch   = solution.skeleton->batches[b];
      const BatchState    &state   = solution.states[b];
      std::vector<double> &squares = solution.indicators[b];
      squares.assign(batch.lanes(), 0.);
      add_volume_term(model, batch, state, squares);

      thread_local Matrix traces;
      solution.skeleton->gather(b, solution.traces, traces);
      if (batch.cut)
        squares[0] += cut_jump_terms(model, batch, state, traces);
      else
        add_whole_jump_terms(model.media[batch.slots[0].medium], batch, state.u, traces, squares);
    };
    work_stream(context.comm, solution.states.size(), estimate, [&](const std::size_t b) {
      sum = std::accumulate(solution.indicators[b].begin(), solution.indicators[b].end(), sum);
    });
    solution.estimate = std::sqrt(context.comm.sum(sum));
  }
} // namespace xhdg::internal
