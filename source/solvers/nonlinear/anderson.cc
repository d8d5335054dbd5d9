#include <xhdg/internal/solvers/nonlinear/anderson.h>
#include <xhdg/internal/solvers/solver.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Visits each piece in which the fields are present.
    template <typename Visit>
    void
    for_each_present(const SpatialDiscretization &discretization,
                     const Solution              &solution,
                     const Visit                 &visit)
    {
      for (const Batch &batch : solution.dof_handler->batches)
        for (const Batch::DoFRange &dofs : batch.dof_ranges)
          if (!discretization.fields[0].is_absent_at(dofs.medium))
            visit(batch, dofs);
    }

    /// Calls `visit(first, count)` with each run of the coefficients that are unknown.
    template <typename Visit>
    void
    for_each_run(const SpatialDiscretization &discretization,
                 Solution                    &solution,
                 const Visit                 &visit)
    {
      for_each_present(
        discretization, solution, [&](const Batch &batch, const Batch::DoFRange &dofs) {
          BatchState &state  = solution.states[batch.number];
          const int   last_q = dofs.multiplier + (batch.n_means() > 0 ? dofs.basis->n_flux() : 0);
          visit(&state.u(0, dofs.u), batch.lanes() * (dofs.u_of(discretization.n_fields) - dofs.u));
          visit(&state.q(0, dofs.q), batch.lanes() * (last_q - dofs.q));
        });
      visit(solution.traces.data(),
            solution.dof_handler->halo().n_local() * solution.dof_handler->block_size);
      visit(solution.globals.data(), int(solution.globals.size()));
    }

    /// Returns the coefficients of u, scaled so that their Euclidean norm is the L2 norm.
    std::vector<double>
    weighted_values(const SpatialDiscretization &discretization, const Solution &solution)
    {
      std::vector<double> values;
      for_each_present(
        discretization, solution, [&](const Batch &batch, const Batch::DoFRange &dofs) {
          for (int j = dofs.u; j < dofs.u_of(batch.element->n_fields); ++j)
            for (int lane = 0; lane < batch.lanes(); ++lane)
              values.push_back(std::sqrt(dofs.volume) * solution.states[batch.number].u(lane, j));
        });
      return values;
    }

    std::vector<double>
    minus(std::vector<double> a, const std::vector<double> &b)
    {
      std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::minus<>());
      return a;
    }
  } // namespace

  void
  Anderson::advance(Solution &x, const Solution &f)
  {
    add_solution(x, f, 1);
    std::vector<double> next;
    for_each_run(discretization, x, [&](const double *const first, const int count) {
      next.insert(next.end(), first, first + count);
    });
    std::vector<double> residual = weighted_values(discretization, f);
    if (last)
      differences.add(minus(next, (*last)[0]), minus((*last)[1], residual));
    last = {next, residual};

    differences.improve(next, residual);
    auto value = next.begin();
    for_each_run(discretization, x, [&](double *const first, const int count) {
      std::copy_n(value, count, first);
      value += count;
    });
  }
} // namespace xhdg::internal
