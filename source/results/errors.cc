#include <xhdg/local/sampler.h>
#include <xhdg/results/measure.h>
#include <xhdg/trace/cell_loop.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The squares of the errors of u, q, u* and of q in the energy norm.
    std::array<double, 4>
    squared_errors(const Model &model, const Batch &batch, const BatchState &state)
    {
      thread_local std::array<Matrix, 4> scratch;
      auto &[exact, nu, values, weighted] = scratch;
      std::array<std::array<double, Batch::max_lanes>, 4> sums{};
      for (Sampler at(batch, Sampler::Accuracy::fine); at.next();)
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
  measure_errors(const Context &context, const Solution &solution)
  {
    std::vector<double> sums(4);
    map_reduce(
      context.comm, solution.states.size(),
      [&](const std::size_t b) {
        return squared_errors(context.model, solution.skeleton->batches[b], solution.states[b]);
      },
      [&](std::size_t /*batch*/, const std::array<double, 4> &squares) {
        std::transform(sums.begin(), sums.end(), squares.begin(), sums.begin(), std::plus<>());
      });
    context.comm.sum(sums);
    return {std::sqrt(sums[0]), std::sqrt(sums[1]), std::sqrt(sums[2]), std::sqrt(sums[3])};
  }
} // namespace xhdg::internal
