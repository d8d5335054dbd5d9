#include <xhdg/internal/hdg/trace_matrix.h>

#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// Calls visit(row, column) for each pair of unknown blocks that a cell couples.
    template <typename Visit>
    void
    for_each_pair(const CutDoFHandler &dof_handler, const Visit &visit)
    {
      const int n_local = dof_handler.halo().n_local();
      for (std::size_t b = 0; b < dof_handler.batches.size(); ++b)
        {
          const std::vector<TraceConstraint> &constraints = dof_handler.constraints[b];
          const std::size_t                   n_blocks    = dof_handler.batches[b].n_blocks();
          for (std::size_t first = 0; first < constraints.size(); first += n_blocks)
            for (std::size_t i = first; i < first + n_blocks; ++i)
              for (std::size_t j = first; j < first + n_blocks && constraints[i].block < n_local;
                   ++j)
                if (constraints[j].block < n_local)
                  visit(constraints[i].block, constraints[j].block);
        }
    }

    BlockPattern
    make_pattern(const CutDoFHandler &dof_handler)
    {
      const Halo                                     &halo = dof_handler.halo();
      const Communicator                             &comm = halo.comm;
      const int                                       n    = halo.n_owned();
      std::vector<int>                                starts(n + 2);
      std::vector<long>                               foreign_columns;
      std::map<int, std::vector<std::array<long, 2>>> pairs;
      for_each_pair(dof_handler, [&](const int row, const int column) {
        if (row >= n)
          pairs[halo.owner(row)].push_back({halo.global(row), halo.global(column)});
        else
          {
            ++starts[row + 2];
            if (column >= n)
              foreign_columns.push_back(halo.global(column));
          }
      });
      pairs = comm.exchange(pairs);
      for (const auto &[rank, list] : pairs)
        for (const auto &[row, column] : list)
          {
            ++starts[row - halo.first_owned() + 2];
            if (column < halo.first_owned() || column >= halo.first_owned() + n)
              foreign_columns.push_back(column);
          }
      std::sort(foreign_columns.begin(), foreign_columns.end());
      foreign_columns.erase(std::unique(foreign_columns.begin(), foreign_columns.end()),
                            foreign_columns.end());

      const GhostExchange numbering(comm, halo.offsets, foreign_columns);

      // A counting sort by row, after which starts[r] is where row r begins.
      std::partial_sum(starts.begin(), starts.end(), starts.begin());
      std::vector<int> all(starts.back());
      for_each_pair(dof_handler, [&](const int row, const int column) {
        if (row < n)
          all[starts[row + 1]++] = column < n ? column : numbering.local(halo.global(column));
      });
      for (const auto &[rank, list] : pairs)
        for (const auto &[row, column] : list)
          all[starts[row - halo.first_owned() + 1]++] = numbering.local(column);
      starts.pop_back();

      std::vector<int> columns;
      columns.reserve(all.size());
      for (int r = 0; r < n; ++r)
        {
          std::sort(all.begin() + starts[r], all.begin() + starts[r + 1]);
          const auto first = all.begin() + std::exchange(starts[r], int(columns.size()));
          std::unique_copy(first, all.begin() + starts[r + 1], std::back_inserter(columns));
        }
      starts[n] = int(columns.size());
      return {numbering, std::move(starts), std::move(columns)};
    }
  } // namespace

  TraceMatrix::TraceMatrix(const CutDoFHandler &dof_handler)
    : BlockMatrix(dof_handler.block_size, make_pattern(dof_handler))
    , dof_handler(dof_handler)
  {
  }

  void
  TraceMatrix::set_zero()
  {
    BlockMatrix::set_zero();
    couplings.clear();
  }

  void
  TraceMatrix::add_block(const int row, const int column, const ConstView &block)
  {
    const Halo &halo = dof_handler.halo();
    if (dof_handler.is_fixed(row))
      return;
    if (dof_handler.is_fixed(column))
      {
        // An absent field has no entries.
        for (int j = 0; j < m; ++j)
          if (std::any_of(&block(0, j), &block(0, j) + m,
                          [](const double entry) { return entry != 0; }))
            return couplings.push_back({row, column, Matrix(block)});
      }
    else if (row >= n_rows())
      {
        std::vector<double> &list = outgoing[halo.owner(row)];
        list.insert(list.end(), {double(halo.global(row)), double(halo.global(column))});
        for (int j = 0; j < m; ++j)
          list.insert(list.end(), &block(0, j), &block(0, j) + m);
      }
    else
      add_to_owned(row, column < n_rows() ? column : numbering().local(halo.global(column)), block);
  }

  void
  TraceMatrix::add_cell(const TraceConstraint *constraints, const ConstView &condensed)
  {
    assert(condensed.rows == condensed.columns && condensed.rows % m == 0);
    const int n_blocks = condensed.rows / m;
    for (int i = 0; i < n_blocks; ++i)
      for (int j = 0; j < n_blocks; ++j)
        {
          ConstView block = condensed.block(i * m, j * m, m, m);
          if (constraints[i].transfer >= 0)
            {
              internal::multiply(scratch[0], dof_handler.transfers[constraints[i].transfer].t(),
                                 block);
              block = scratch[0];
            }
          if (constraints[j].transfer >= 0)
            {
              internal::multiply(scratch[1], block, dof_handler.transfers[constraints[j].transfer]);
              block = scratch[1];
            }
          add_block(constraints[i].block, constraints[j].block, block);
        }
  }

  void
  TraceMatrix::compress()
  {
    for (const auto &[rank, list] : communicator().exchange(std::exchange(outgoing, {})))
      for (std::size_t at = 0; at < list.size(); at += 2 + m * m)
        add_to_owned(numbering().local(long(list[at])), numbering().local(long(list[at + 1])),
                     {&list[at + 2], m, m, m});

    // These are the rows of the functions that a thin piece's basis leaves out.
    for (int r = 0; r < n_rows(); ++r)
      {
        const Row block_row = row(r);
        for (int i = 0; i < m; ++i)
          if (std::all_of(block_row.entries(0, i), block_row.entries(0, i + 1),
                          [](const double value) { return value == 0; }))
            block_row.entries(block_row.find(r), i)[i] = 1;
      }
  }

  void
  TraceMatrix::subtract_fixed(const std::vector<double> &traces, std::vector<double> &rhs) const
  {
    for (const Coupling &coupling : couplings)
      add_product({&rhs[std::size_t(coupling.row) * m], m, 1, m}, coupling.block,
                  {&traces[std::size_t(coupling.fixed) * m], m, 1, m}, -1);
  }
} // namespace xhdg::internal
