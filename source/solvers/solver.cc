#include <xhdg/solvers/solver.h>

#include <numeric>

namespace xhdg::internal
{
  void
  Solver::move_means(Solution &solution, const CellField &change) const
  {
    for (const Batch &batch : skeleton->batches)
      {
        BatchState &state = solution.states[batch.number];
        if (state.unmoved.empty())
          state.unmoved = state.u;
        for (const Batch::Slot &slot : batch.slots)
          for (int field = 0; field < skeleton->n_scalars; ++field)
            {
              const ConstView means = change[batch.number].column_range(slot.u_of(field), 1);
              add(state.u.column_range(slot.u_of(field), 1), means);
              add(state.u_star.column_range(slot.star_of(field), 1), means);
            }
      }
  }

  CellField
  values_of(const Solution &solution)
  {
    CellField u;
    for (const BatchState &state : solution.states)
      u.push_back(state.u);
    return u;
  }

  bool
  has_values(const Communicator &comm, const Solution &solution)
  {
    return comm.any(!solution.states.empty() && !solution.states[0].u.empty());
  }

  Solution
  solution_with(std::shared_ptr<const Skeleton> skeleton, CellField u)
  {
    Solution solution(std::move(skeleton));
    for (std::size_t b = 0; b < u.size(); ++b)
      solution.states[b].u = std::move(u[b]);
    return solution;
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
  mean_values(const Communicator &comm, const Solution &solution)
  {
    const Skeleton     &skeleton = *solution.skeleton;
    std::vector<double> sums(skeleton.n_scalars);
    double              volume = 0;
    for (const Batch &batch : skeleton.batches)
      for (const Batch::Slot &slot : batch.slots)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            volume += slot.volume;
            for (int field = 0; field < skeleton.n_scalars; ++field)
              sums[field] += slot.volume * solution.states[batch.number].u(lane, slot.u_of(field));
          }
    comm.sum(sums);
    volume = comm.sum(volume);
    for (double &sum : sums)
      sum /= volume;
    return sums;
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
