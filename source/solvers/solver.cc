#include <xhdg/internal/solvers/solver.h>

#include <numeric>

namespace xhdg::internal
{
  void
  Solver::move_means(Solution &solution, const CellField &change) const
  {
    for (const Batch &batch : dof_handler->batches)
      {
        BatchState &state = solution.states[batch.number];
        if (state.unmoved.empty())
          state.unmoved = state.u;
        for (const Batch::DoFRange &dofs : batch.dof_ranges)
          for (int field = 0; field < dof_handler->n_scalars; ++field)
            {
              const ConstView means = change[batch.number].column_range(dofs.u_of(field), 1);
              add(state.u.column_range(dofs.u_of(field), 1), means);
              add(state.u_star.column_range(dofs.star_of(field), 1), means);
            }
      }
  }

  double
  nominal_step(const TimeSettings &settings)
  {
    return std::min(settings.step > 0 ? settings.step : settings.end_time / 100,
                    settings.max_step > 0 ? settings.max_step : HUGE_VAL);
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
  solution_with(std::shared_ptr<const CutDoFHandler> dof_handler, CellField u)
  {
    Solution solution(std::move(dof_handler));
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

  Deviation
  deviation_from_zero(const Solution &solution, const std::size_t b)
  {
    const Batch &batch = solution.dof_handler->batches[b];
    Deviation    deviation{{batch.lanes(), batch.n_pieces() * batch.element->n_fields},
                        {batch.lanes(), batch.n_blocks()},
                        solution.states[b].u,
                        {}};
    solution.dof_handler->gather(b, solution.traces, deviation.traces);
    return deviation;
  }

  void
  add_solution(Solution &solution, const Solution &change, const double factor)
  {
    for (std::size_t b = 0; b < solution.states.size(); ++b)
      {
        add(solution.states[b].u, change.states[b].u, factor);
        if (!change.states[b].q.empty() && !solution.states[b].q.empty())
          add(solution.states[b].q, change.states[b].q, factor);
        if (std::optional<Deviation> &own = solution.states[b].deviation)
          {
            const Deviation other =
              change.states[b].deviation.value_or(deviation_from_zero(change, b));
            for (Matrix Deviation::*const part :
                 {&Deviation::levels, &Deviation::trace_levels, &Deviation::u, &Deviation::traces})
              add(*own.*part, other.*part, factor);
          }
      }
    for (std::size_t i = 0; i < solution.traces.size(); ++i)
      solution.traces[i] += factor * change.traces[i];
    solution.globals.resize(std::max(solution.globals.size(), change.globals.size()));
    for (std::size_t i = 0; i < change.globals.size(); ++i)
      solution.globals[i] += factor * change.globals[i];
  }

  std::vector<double>
  mean_values(const Communicator &comm, const Solution &solution)
  {
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    std::vector<double>  sums(dof_handler.n_scalars);
    double               volume = 0;
    for (const Batch &batch : dof_handler.batches)
      for (const Batch::DoFRange &dofs : batch.dof_ranges)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            volume += dofs.volume;
            for (int field = 0; field < dof_handler.n_scalars; ++field)
              sums[field] += dofs.volume * solution.states[batch.number].u(lane, dofs.u_of(field));
          }
    comm.sum(sums);
    volume = comm.sum(volume);
    for (double &sum : sums)
      sum /= volume;
    return sums;
  }

  std::vector<double>
  norms_of(const Communicator &comm, const CutDoFHandler &dof_handler, const CellField &field)
  {
    std::vector<double> sums(dof_handler.n_fields);
    for (const Batch &batch : dof_handler.batches)
      for (const Batch::DoFRange &dofs : batch.dof_ranges)
        for (int k = 0; k < dof_handler.n_fields; ++k)
          {
            const double *const first = &field[batch.number](0, dofs.u_of(k));
            sums[k] +=
              dofs.volume *
              std::inner_product(first, first + std::ptrdiff_t(batch.lanes()) * dofs.basis->size(),
                                 first, 0.);
          }
    comm.sum(sums);
    const auto velocity = sums.begin() + dof_handler.n_scalars;
    std::fill(velocity, sums.end(), std::accumulate(velocity, sums.end(), 0.));
    for (double &sum : sums)
      sum = std::sqrt(sum);
    return sums;
  }
} // namespace xhdg::internal
