#include <xhdg/solvers/solver.h>

#include <numeric>

namespace xhdg::internal
{
  CellField
  Solver::content(const Solution &solution) const
  {
    return values_of(solution);
  }

  CellField
  values_of(const Solution &solution)
  {
    CellField u;
    for (const BatchState &state : solution.states)
      u.push_back(state.u);
    return u;
  }

  void
  add_field(CellField &sum, const CellField &field, const double factor)
  {
    for (std::size_t b = 0; b < sum.size() && factor != 0; ++b)
      add(sum[b], field[b], factor);
  }

  void
  add_solution(Solution &solution, const Solution &change, const double factor)
  {
    for (std::size_t b = 0; b < solution.states.size(); ++b)
      {
        add(solution.states[b].u, change.states[b].u, factor);
        if (!change.states[b].q.empty() && !solution.states[b].q.empty())
          add(solution.states[b].q, change.states[b].q, factor);
      }
    for (std::size_t i = 0; i < solution.traces.size(); ++i)
      solution.traces[i] += factor * change.traces[i];
  }

  std::vector<double>
  norms_of(const Communicator &comm, const Skeleton &skeleton, const CellField &field)
  {
    std::vector<double> sums(skeleton.n_fields);
    for (const Batch &batch : skeleton.batches)
      for (const Batch::Slot &slot : batch.slots)
        for (int k = 0; k < skeleton.n_fields; ++k)
          {
            const double *const first = &field[batch.number](0, slot.u_of(k));
            sums[k] +=
              slot.volume *
              std::inner_product(first, first + std::ptrdiff_t(batch.lanes()) * slot.basis->size(),
                                 first, 0.);
          }
    comm.sum(sums);
    const auto velocity = sums.begin() + skeleton.n_scalars;
    std::fill(velocity, sums.end(), std::accumulate(velocity, sums.end(), 0.));
    for (double &sum : sums)
      sum = std::sqrt(sum);
    return sums;
  }
} // namespace xhdg::internal
