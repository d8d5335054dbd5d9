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
    jump_term(const Medium        &medium,
              const Batch         &batch,
              const int            lane,
              const Rule          &rule,
              const SurfaceValues &values)
    {
      const Points points(batch.element->dim, batch.box(lane), rule.points, rule.normals);
      const std::vector<double> nu  = medium.diffusivity(points);
      const std::vector<double> c_n = medium.normal_velocity(points);
      double                    sum = 0;
      for (int i = 0; i < rule.size(); ++i)
        sum += rule.weights[i] *
               (nu[i] / batch.width_along(rule.normals[i]) + std::abs(c_n[i]) / 2) *
               std::pow(values.u[i] - values.trace[i], 2);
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

      Matrix traces;
      solution.skeleton->gather(b, solution.traces, traces);
      for (int lane = 0; lane < batch.lanes(); ++lane)
        for (int port = 0; port < batch.n_ports(); ++port)
          {
            const PortRule rule(batch, lane, port);
            squares[lane] +=
              jump_term(model.media[batch.slots[batch.piece_of(port)].medium], batch, lane,
                        rule.rule, port_values(model, batch, state, traces, lane, port, rule));
          }
      if (batch.cut)
        for (const Skin &skin : batch.cut->cell.skins)
          {
            int piece = skin.piece;
            for (const SurfaceValues &side : skin_values(model, batch, state, skin, skin.rule))
              squares[0] +=
                jump_term(model.media[batch.slots[std::exchange(piece, skin.other)].medium], batch,
                          0, skin.rule, side);
          }
    };
    work_stream(context.comm, solution.states.size(), estimate, [&](const std::size_t b) {
      sum = std::accumulate(solution.indicators[b].begin(), solution.indicators[b].end(), sum);
    });
    solution.estimate = std::sqrt(context.comm.sum(sum));
  }
} // namespace xhdg::internal
