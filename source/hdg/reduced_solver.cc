#include <xhdg/hdg/reduced_solver.h>

namespace xhdg::internal
{
  namespace
  {
    int
    n_own(const Batch &batch)
    {
      return batch.n_u + batch.n_means() * batch.element->n_q();
    }

    int
    n_shared(const Batch &batch)
    {
      return batch.n_traces() + batch.n_means();
    }

    /// Inverts a matrix whose last rows and columns, from `first` on, are those of a pressure. They
    /// are scaled to the size of the velocity's, so that pivoting does not depend on the units.
    bool
    invert_with_pressure(const View &a, const int first)
    {
      double coupling = 0;
      for (int j = first + 1; j < a.columns; ++j)
        for (int i = 0; i < first; ++i)
          coupling = std::max(coupling, std::abs(a(i, j)));
      const double factor = coupling > 0 ? std::abs(a(first - 1, first - 1)) / coupling : 1;
      const auto   scale  = [&] {
        for (int k = first + 1; k < a.columns; ++k)
          for (int i = 0; i < a.rows; ++i)
            {
              a(i, k) *= factor;
              a(k, i) *= factor;
            }
      };
      scale();
      const bool is_regular = invert(a);
      scale();
      return is_regular;
    }
  } // namespace

  ReducedSolver::ReducedSolver(const Batch &batch, const int lanes)
    : inverse(n_own(batch), n_own(batch), lanes)
    , from_traces(n_own(batch), n_shared(batch), lanes)
    , to_traces(n_shared(batch), n_own(batch), lanes)
    , n_u(batch.n_u)
    , n_q(batch.n_q)
  {
  }

  void
  ReducedSolver::eliminate(const Batch  &batch,
                           const int     lane,
                           const Matrix &matrix,
                           const View   &condensed)
  {
    const int       n = n_own(batch);
    const int       m = n_shared(batch);
    const ConstView c = matrix.block(n, 0, m, n);
    add(inverse[lane], matrix.block(0, 0, n, n));
    if (!invert_with_pressure(inverse[lane], n_u))
      refuse_singular_cell(batch, lane);
    add_product(from_traces[lane], inverse[lane], matrix.block(0, n, n, m));
    add_product(to_traces[lane], c, inverse[lane]);
    add(condensed, matrix.block(n, n, m, m));
    add_product(condensed, c, from_traces[lane], -1);

    // The load of a mean pressure goes straight to the equation that has been released.
    if (n > n_u)
      {
        inverse[lane](n_u, n_u)     = 0;
        to_traces[lane](m - 1, n_u) = -1;
      }
  }

  void
  ReducedSolver::condense(const Load &load, Matrix &trace_load) const
  {
    to_traces.apply(load.cell, -1, trace_load);
    if (!load.traces.empty())
      add(trace_load.column_range(0, load.traces.columns()), load.traces);
  }

  void
  ReducedSolver::recover(const Load &load, const Matrix &traces, BatchState &state) const
  {
    const int lanes = load.cell.rows();
    state.u.reinit(lanes, load.cell.columns());
    inverse.apply(load.cell, 1, state.u);
    from_traces.apply(traces, -1, state.u);
    if (const int n_pressure = state.u.columns() - n_u; n_pressure > 0)
      {
        state.q.reinit(lanes, n_q);
        add(state.q.column_range(n_q - n_pressure, n_pressure),
            state.u.column_range(n_u, n_pressure));
        state.u.resize(lanes, n_u);
      }
  }
} // namespace xhdg::internal
