#include <xhdg/trace/trace_matrix.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Import.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// Calls visit(row, column) for each pair of unknown blocks that a cell couples.
    template <typename Visit>
    void
    for_each_pair(const Skeleton &skeleton, const Visit &visit)
    {
      const int n_local = skeleton.halo().n_local();
      for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
        {
          const std::vector<Link> &links   = skeleton.links[b];
          const std::size_t        n_ports = skeleton.batches[b].n_ports();
          for (std::size_t first = 0; first < links.size(); first += n_ports)
            for (std::size_t i = first; i < first + n_ports; ++i)
              for (std::size_t j = first; j < first + n_ports && links[i].block < n_local; ++j)
                if (links[j].block < n_local)
                  visit(links[i].block, links[j].block);
        }
    }
  } // namespace

  struct TraceMatrix::Trilinos
  {
    Trilinos(const Epetra_Map &rows, const std::vector<int> &foreign)
      : rows(rows)
      , import(Epetra_Map(-1, int(foreign.size()), foreign.data(), 0, rows.Comm()), rows)
      , imported(import.TargetMap())
    {
    }

    Epetra_Map rows;
    /// Fetches the entries of a vector that the rows need from other ranks.
    Epetra_Import import;
    Epetra_Vector imported;

    std::vector<int>                indices;
    std::optional<Epetra_CrsMatrix> matrix;
  };

  TraceMatrix::TraceMatrix(const Communicator &comm, const Skeleton &skeleton)
    : comm(comm)
    , skeleton(skeleton)
    , m(skeleton.block_size)
  {
    make_pattern();
    trilinos = std::make_unique<Trilinos>(
      Epetra_Map(int(halo().n_global()) * m, n_rows() * m, 0, Epetra_MpiComm(comm.get())),
      unknowns_from(n_rows()));
  }

  TraceMatrix::~TraceMatrix() = default;

  int
  TraceMatrix::column_of(const long global) const
  {
    const long local = global - skeleton.halo().first_owned();
    if (local >= 0 && local < n_rows())
      return int(local);
    return n_rows() + int(std::lower_bound(foreign_columns.begin(), foreign_columns.end(), global) -
                          foreign_columns.begin());
  }

  void
  TraceMatrix::make_pattern()
  {
    const Halo &halo = skeleton.halo();
    const int   n    = n_rows();
    starts.assign(n + 2, 0);
    std::map<int, std::vector<std::array<long, 2>>> pairs;
    for_each_pair(skeleton, [&](const int row, const int column) {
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

    // A counting sort by row, after which starts[r] is where row r begins.
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<int> all(starts.back());
    for_each_pair(skeleton, [&](const int row, const int column) {
      if (row < n)
        all[starts[row + 1]++] = column < n ? column : column_of(halo.global(column));
    });
    for (const auto &[rank, list] : pairs)
      for (const auto &[row, column] : list)
        all[starts[row - halo.first_owned() + 1]++] = column_of(column);
    starts.pop_back();

    columns.reserve(all.size());
    for (int r = 0; r < n; ++r)
      {
        std::sort(all.begin() + starts[r], all.begin() + starts[r + 1]);
        const auto first = all.begin() + std::exchange(starts[r], int(columns.size()));
        std::unique_copy(first, all.begin() + starts[r + 1], std::back_inserter(columns));
      }
    starts[n] = int(columns.size());
  }

  std::vector<int>
  TraceMatrix::unknowns_from(const int first) const
  {
    std::vector<int> unknowns;
    for (int column = first; column < n_columns(); ++column)
      for (int i = 0; i < m; ++i)
        unknowns.push_back(int(global(column)) * m + i);
    return unknowns;
  }

  const Epetra_Map &
  TraceMatrix::row_map() const
  {
    return trilinos->rows;
  }

  Epetra_CrsMatrix &
  TraceMatrix::epetra() const
  {
    if (trilinos->matrix)
      return *trilinos->matrix;
    const std::vector<int> unknowns = unknowns_from(0);
    Epetra_CrsMatrix      &matrix   = trilinos->matrix.emplace(
             ::View, row_map(), Epetra_Map(-1, int(unknowns.size()), unknowns.data(), 0, row_map().Comm()),
             0);
    trilinos->indices.resize(values.size());
    int *indices = trilinos->indices.data();
    for (int r = 0; r < n_rows(); ++r)
      for (int i = 0; i < m; ++i)
        {
          const Row blocks = row(r);
          const int length = blocks.n_blocks * m;
          for (int j = 0; j < length; ++j)
            indices[j] = blocks.columns[j / m] * m + j % m;
          matrix.InsertMyValues(r * m + i, length, blocks.entries(0, i), indices);
          indices += length;
        }
    matrix.FillComplete(row_map(), row_map(), false);
    return matrix;
  }

  void
  TraceMatrix::set_zero()
  {
    values.assign(columns.size() * m * m, 0.);
    couplings.clear();
  }

  void
  TraceMatrix::add_block(const int row, const int column, const ConstView &block)
  {
    const Halo &halo = skeleton.halo();
    if (skeleton.is_fixed(row))
      return;
    if (skeleton.is_fixed(column))
      couplings.push_back({row, column, Matrix(block)});
    else if (row >= n_rows())
      {
        std::vector<double> &list = outgoing[halo.owner(row)];
        list.insert(list.end(), {double(halo.global(row)), double(halo.global(column))});
        for (int j = 0; j < m; ++j)
          list.insert(list.end(), &block(0, j), &block(0, j) + m);
      }
    else
      add_to_owned(row, column < n_rows() ? column : column_of(halo.global(column)), block);
  }

  void
  TraceMatrix::add_to_owned(const int row, const int column, const ConstView &block) const
  {
    const Row target = this->row(row);
    const int k      = target.find(column);
    for (int i = 0; i < m; ++i)
      for (int j = 0; j < m; ++j)
        target.entries(k, i)[j] += block(i, j);
  }

  void
  TraceMatrix::add_cell(const Link *links, const ConstView &condensed)
  {
    const int n_ports = condensed.rows / m;
    for (int i = 0; i < n_ports; ++i)
      for (int j = 0; j < n_ports; ++j)
        {
          ConstView block = condensed.block(i * m, j * m, m, m);
          if (links[i].transfer >= 0)
            {
              internal::multiply(scratch[0], skeleton.transfers[links[i].transfer].t(), block);
              block = scratch[0];
            }
          if (links[j].transfer >= 0)
            {
              internal::multiply(scratch[1], block, skeleton.transfers[links[j].transfer]);
              block = scratch[1];
            }
          add_block(links[i].block, links[j].block, block);
        }
  }

  void
  TraceMatrix::compress()
  {
    for (const auto &[rank, list] : comm.exchange(std::exchange(outgoing, {})))
      for (std::size_t at = 0; at < list.size(); at += 2 + m * m)
        add_to_owned(column_of(long(list[at])), column_of(long(list[at + 1])),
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

  const double *
  TraceMatrix::foreign_entries(const double *x) const
  {
    if (comm.size() > 1)
      trilinos->imported.Import(Epetra_Vector(::View, row_map(), const_cast<double *>(x)),
                                trilinos->import, Insert);
    return trilinos->imported.Values();
  }

  void
  TraceMatrix::multiply(const double *x, double *y) const
  {
    // Epetra's own product would read an index with every entry.
    const double *const foreign = foreign_entries(x);
    const int           n       = n_rows();
    with_block_size(m, [&](const auto size) {
      constexpr int m = size();
      for (int r = 0; r < n; ++r)
        {
          const int             n_blocks = starts[r + 1] - starts[r];
          const double         *block    = &values[std::size_t(starts[r]) * m * m];
          std::array<double, m> sums{};
          for (int k = starts[r]; k < starts[r + 1]; ++k, block += m)
            {
              const double *const in = columns[k] < n ?
                                         x + std::ptrdiff_t(columns[k]) * m :
                                         foreign + std::ptrdiff_t(columns[k] - n) * m;
              for (int i = 0; i < m; ++i)
                sums[i] += short_dot<m>(block + std::ptrdiff_t(i) * n_blocks * m, in);
            }
          std::copy(sums.begin(), sums.end(), y + std::ptrdiff_t(r) * m);
        }
    });
  }

  std::vector<double>
  TraceMatrix::on_columns(const std::vector<double> &owned, const int width) const
  {
    std::vector<double> result = owned;
    if (comm.size() == 1)
      return result;
    const Epetra_Comm     &epetra_comm = row_map().Comm();
    const std::vector<int> foreign(foreign_columns.begin(), foreign_columns.end());
    const Epetra_BlockMap  owned_map(-1, n_rows(), width, 0, epetra_comm);
    const Epetra_BlockMap  foreign_map(-1, int(foreign.size()), foreign.data(), width, 0,
                                       epetra_comm);
    result.resize(owned.size() + foreign.size() * width + 1);
    Epetra_Vector(::View, foreign_map, result.data() + owned.size())
      .Import(Epetra_Vector(::View, owned_map, result.data()),
              Epetra_Import(foreign_map, owned_map), Insert);
    result.pop_back();
    return result;
  }
} // namespace xhdg::internal
