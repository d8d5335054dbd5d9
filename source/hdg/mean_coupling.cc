#include <xhdg/internal/hdg/mean_coupling.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Whether a batch's block has any entry. That of a solid has none.
    bool
    has_entries(const LaneMatrices &block)
    {
      const ConstView first = block[0];
      return std::any_of(first.data, first.data + first.rows * first.columns * block.size(),
                         [](const double entry) { return entry != 0; });
    }
  } // namespace

  MeanCoupling::MeanCoupling(const CutDoFHandler &dof_handler)
    : dof_handler(dof_handler)
  {
    for (const Batch &batch : dof_handler.batches)
      first.push_back(first.back() + batch.lanes() * batch.n_means());
    blocks.resize(size() > 0 ? dof_handler.batches.size() : 0);
  }

  void
  MeanCoupling::set(const Batch &batch, const LaneMatrices &condensed)
  {
    const int m = batch.n_traces();
    const int k = batch.n_means();
    if (k == 0)
      return;
    const int lanes = condensed.size();
    Blocks   &own = blocks[batch.number] = {{m, k, lanes}, {k, m, lanes}, {k, k, lanes}};
    for (int lane = 0; lane < lanes; ++lane)
      {
        add(own.g[lane], condensed[lane].block(0, m, m, k));
        add(own.d[lane], condensed[lane].block(m, 0, k, m));
        add(own.c[lane], condensed[lane].block(m, m, k, k));
      }
    own.is_coupled = has_entries(own.g) || has_entries(own.d);
  }

  Matrix
  MeanCoupling::of_batch(const Batch &batch, const double *const means) const
  {
    return Matrix(
      ConstView{means + first[batch.number], batch.lanes(), batch.n_means(), batch.lanes()});
  }

  void
  MeanCoupling::add_gradient(const double *const  means,
                             const double         factor,
                             std::vector<double> &traces) const
  {
    Matrix local;
    for (const Batch &batch : dof_handler.batches)
      if (blocks[batch.number].is_coupled)
        {
          local.reinit(batch.lanes(), batch.n_traces());
          blocks[batch.number].g.apply(of_batch(batch, means), factor, local);
          dof_handler.scatter(batch.number, local, traces);
        }
  }

  void
  MeanCoupling::add_divergence(const std::vector<double> &traces,
                               const double *const        means,
                               const double               factor,
                               double *const              balances) const
  {
    Matrix local;
    Matrix sums;
    for (const Batch &batch : dof_handler.batches)
      {
        sums.reinit(batch.lanes(), batch.n_means());
        if (blocks[batch.number].is_coupled)
          {
            dof_handler.gather(batch.number, traces, local);
            blocks[batch.number].d.apply(local, factor, sums);
          }
        if (means != nullptr)
          blocks[batch.number].c.apply(of_batch(batch, means), factor, sums);
        add({balances + first[batch.number], sums.rows(), sums.columns(), sums.rows()}, sums);
      }
  }
} // namespace xhdg::internal
