#include <xhdg/hdg/reduced_solver.h>

namespace xhdg::internal
{
  ReducedSolver::ReducedSolver(const Batch &batch, const int lanes)
    : inverse(batch.n_u, batch.n_u, lanes)
    , from_traces(batch.n_u, batch.n_traces(), lanes)
    , to_traces(batch.n_traces(), batch.n_u, lanes)
  {
  }

  void
  ReducedSolver::eliminate(const Batch  &batch,
                           const int     lane,
                           const Matrix &matrix,
                           const View   &condensed)
  {
    const int       n_u      = batch.n_u;
    const int       n_traces = batch.n_traces();
    const ConstView c        = matrix.block(n_u, 0, n_traces, n_u);
    add(inverse[lane], matrix.block(0, 0, n_u, n_u));
    if (!invert(inverse[lane]))
      refuse_singular_cell(batch, lane);
    add_product(from_traces[lane], inverse[lane], matrix.block(0, n_u, n_u, n_traces));
    add_product(to_traces[lane], c, inverse[lane]);
    add(condensed, matrix.block(n_u, n_u, n_traces, n_traces));
    add_product(condensed, c, from_traces[lane], -1);
  }

  void
  ReducedSolver::condense(const Load &load, Matrix &trace_load) const
  {
    to_traces.apply(load.cell, -1, trace_load);
    if (!load.traces.empty())
      add(trace_load, load.traces);
  }

  void
  ReducedSolver::recover(const Load &load, const Matrix &traces, BatchState &state) const
  {
    state.u.reinit(load.cell.rows(), load.cell.columns());
    inverse.apply(load.cell, 1, state.u);
    from_traces.apply(traces, -1, state.u);
  }
} // namespace xhdg::internal
