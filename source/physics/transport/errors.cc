#include <xhdg/fe/sampler.h>
#include <xhdg/physics/transport/measure.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The squares of the errors of u, q, u* and of q in the energy norm.
    std::array<double, 4>
    squared_errors(const Model      &model,
                   const Batch      &batch,
                   const BatchState &state,
                   Scratch          &scratch)
    {
      auto &[exact, nu, values, weighted] = scratch.values;
      std::array<std::array<double, Batch::max_lanes>, 4> sums{};
      for (Sampler at(batch, scratch, Sampler::Accuracy::fine); at.next();)
        {
          const Medium &medium = model.media[at.slot().medium];
          at.evaluate(medium.exact_solution, exact);
          for (const int k : {0, 2})
            {
              if (k == 0)
                at.evaluate(at.u(state.u), values);
              else
                at.evaluate_star(
                  state.u_star.column_range(at.slot().star, at.slot().star_basis->size()), values);
              std::transform(values.values().begin(), values.values().end(), exact.values().begin(),
                             values.values().begin(),
                             [](const double a, const double b) { return (a - b) * (a - b); });
              at.add_integrals(values, sums[k].data());
            }

          at.evaluate(medium.diffusivity, nu);
          weighted.reinit(nu.rows(), nu.columns());
          for (int d = 0; d < model.dim; ++d)
            {
              at.evaluate(medium.exact_gradient[d], exact);
              at.evaluate(at.q(state.q, d), values);
              for (std::size_t i = 0; i < nu.values().size(); ++i)
                weighted.values()[i] +=
                  std::pow(values.values()[i] + nu.values()[i] * exact.values()[i], 2);
            }
          at.add_integrals(weighted, sums[1].data());
          std::transform(weighted.values().begin(), weighted.values().end(), nu.values().begin(),
                         weighted.values().begin(), std::divides<>());
          at.add_integrals(weighted, sums[3].data());
        }
      std::array<double, 4> totals{};
      for (std::size_t k = 0; k < totals.size(); ++k)
        totals[k] = std::accumulate(sums[k].begin(), sums[k].end(), 0.);
      return totals;
    }
  } // namespace

  Errors
  measure_errors(const Transport &transport, const Solution &solution)
  {
    std::vector<double> sums(4);
    cell_loop(
      transport.context.comm, solution.skeleton->batches,
      [&](const Batch &batch, Scratch &scratch) {
        return squared_errors(transport.model, batch, solution.states[batch.number], scratch);
      },
      [&](const Batch & /*batch*/, const std::array<double, 4> &squares) {
        std::transform(sums.begin(), sums.end(), squares.begin(), sums.begin(), std::plus<>());
      });
    transport.context.comm.sum(sums);
    return {std::sqrt(sums[0]), std::sqrt(sums[1]), std::sqrt(sums[2]), std::sqrt(sums[3])};
  }
} // namespace xhdg::internal
