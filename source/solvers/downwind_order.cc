#include <xhdg/solvers/block_ilu.h>

#include <cmath>
#include <numeric>
#include <queue>

namespace xhdg::internal
{
  namespace
  {
    /// An inflow of which less than this share is awaited has all come.
    constexpr double round_off = 1e-12;

    /// The Frobenius norm of each block, row after row.
    std::vector<double>
    block_norms(const Overlap &matrix, std::vector<int> &starts)
    {
      std::vector<double> norms;
      const int           m = matrix.block_size();
      for (int r = 0; r < matrix.n_rows(); ++r)
        {
          const BlockMatrix::Row row = matrix.row(r);
          starts.push_back(int(norms.size()));
          with_block_size(m, [&](const auto size) {
            for (int k = 0; k < row.n_blocks; ++k)
              {
                double sum = 0;
                for (int i = 0; i < m; ++i)
                  sum += short_dot<size()>(row.entries(k, i), row.entries(k, i));
                norms.push_back(std::sqrt(sum));
              }
          });
        }
      return norms;
    }
  } // namespace

  std::vector<int>
  downwind_order(const Overlap &matrix)
  {
    const int                 n = matrix.n_rows();
    std::vector<int>          starts;
    const std::vector<double> norms = block_norms(matrix, starts);

    // outflows[starts[r] + k] goes from block r to its k-th neighbour. Where diffusion dominates
    // there is none, and the mesh's own order, which is kinder to the cache, is kept.
    std::vector<double> outflows(norms.size());
    std::vector<double> inflows(n);
    for (int r = 0; r < n; ++r)
      {
        const BlockMatrix::Row row = matrix.row(r);
        for (int k = 0; k < row.n_blocks; ++k)
          {
            const int    c    = row.columns[k];
            const double flow = norms[starts[c] + matrix.row(c).find(r)] - norms[starts[r] + k];
            if (flow > 0.02 * norms[starts[c] + matrix.row(c).find(c)])
              inflows[c] += outflows[starts[r] + k] = flow;
          }
      }

    std::vector<double> awaited = inflows;
    const auto          share   = [&](const int r) {
      return awaited[r] <= round_off * inflows[r] ? 0 : awaited[r] / inflows[r];
    };
    using Candidate = std::pair<double, int>;
    std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue;
    std::vector<bool>                                                      is_placed(n);
    std::vector<int>                                                       order;
    const auto place = [&](const int r) {
      if (is_placed[r])
        return;
      is_placed[r] = true;
      order.push_back(r);
      const BlockMatrix::Row row = matrix.row(r);
      for (int k = 0; k < row.n_blocks; ++k)
        if (outflows[starts[r] + k] > 0 && !is_placed[row.columns[k]])
          {
            awaited[row.columns[k]] -= outflows[starts[r] + k];
            queue.emplace(share(row.columns[k]), row.columns[k]);
          }
    };
    const auto drain = [&](const double up_to) {
      while (!queue.empty() && queue.top().first <= up_to)
        {
          const int r = queue.top().second;
          queue.pop();
          place(r);
        }
    };
    for (int r = 0; r < n; ++r)
      if (inflows[r] == 0)
        {
          place(r);
          drain(0);
        }
    for (int r = 0; r < n; ++r)
      {
        drain(1);
        place(r);
      }
    return order;
  }
} // namespace xhdg::internal
