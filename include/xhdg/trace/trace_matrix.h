#pragma once

#include <xhdg/trace/skeleton.h>

class Epetra_CrsMatrix;
class Epetra_Map;

namespace xhdg::internal
{
  /**
   * The matrix of the trace system: the entries of an Epetra_CrsMatrix that is made of dense
   * blocks. They are filled in place, a block at a time, since inserting row by row would take
   * longer than the solve.
   */
  class TraceMatrix
  {
  public:
    TraceMatrix(const Communicator &comm, const Skeleton &skeleton);

    ~TraceMatrix();

    void
    set_zero();

    /// Adds a cell's condensed matrix, whose ports have these links.
    void
    add_cell(const Link *links, const ConstView &condensed);

    /// Adds to one block, between local blocks.
    void
    add_block(int row, int column, const ConstView &block);

    /// Sends what was added to ghost rows to their owners. Empty rows get a 1 on the diagonal.
    void
    compress();

    /// Moves the fixed blocks of a trace vector to the right-hand side.
    void
    subtract_fixed(const std::vector<double> &traces, std::vector<double> &rhs) const;

    /// y = A x on the owned blocks.
    void
    multiply(const double *x, double *y) const;

    /// Epetra's view of the entries. It needs an index for each, so it is made only when asked for.
    /// Collective.
    Epetra_CrsMatrix &
    epetra() const;

    const Epetra_Map &
    row_map() const;

    int
    block_size() const
    {
      return m;
    }

    /// The number of owned block rows.
    int
    n_rows() const
    {
      return skeleton.halo().n_owned();
    }

    /// The owned blocks, and then those of other ranks that the rows reach.
    int
    n_columns() const
    {
      return n_rows() + int(foreign_columns.size());
    }

    long
    global(const int column) const
    {
      return column < n_rows() ? halo().first_owned() + column : foreign_columns[column - n_rows()];
    }

    /// The inverse of global().
    int
    column_of(long global) const;

    const Halo &
    halo() const
    {
      return skeleton.halo();
    }

    const Communicator &
    communicator() const
    {
      return comm;
    }

    /// A vector's entries on the columns of other ranks. They stay valid until the next product.
    const double *
    foreign_entries(const double *x) const;

    /// An owned block row: m rows of the matrix, one after another, each through all its blocks.
    struct Row
    {
      /// The blocks' columns, which rise. Those past n_rows() belong to other ranks.
      const int *columns;
      int        n_blocks;
      double    *values;
      int        m;

      /// Row i of block k.
      double *
      entries(const int k, const int i) const
      {
        return values + (std::ptrdiff_t(i) * n_blocks + k) * m;
      }

      int
      find(const int column) const
      {
        return int(std::lower_bound(columns, columns + n_blocks, column) - columns);
      }
    };

    Row
    row(const int r) const
    {
      return {&columns[starts[r]], starts[r + 1] - starts[r],
              values.data() + std::size_t(starts[r]) * m * m, m};
    }

    /// Extends a vector with `width` values a block from the owned blocks to all columns.
    std::vector<double>
    on_columns(const std::vector<double> &owned, int width) const;

  private:
    void
    make_pattern();

    /// The global numbers of the unknowns in the block columns from `first` on.
    std::vector<int>
    unknowns_from(int first) const;

    void
    add_to_owned(int row, int column, const ConstView &block) const;

    struct Coupling
    {
      int    row;
      int    fixed;
      Matrix block;
    };

    Communicator    comm;
    const Skeleton &skeleton;
    int             m;

    std::vector<int> starts;
    std::vector<int> columns;
    /// The global numbers of the columns that other ranks own, which rise.
    std::vector<long>           foreign_columns;
    mutable std::vector<double> values;

    /// For each owner: the global row, the global column and the entries of one block after
    /// another.
    std::map<int, std::vector<double>> outgoing;
    std::vector<Coupling>              couplings;
    std::array<Matrix, 2>              scratch;

    struct Trilinos;
    std::unique_ptr<Trilinos> trilinos;
  };

  /// A dot product of fixed length. Four running sums let the compiler vectorise a long one.
  template <int m>
  inline double
  short_dot(const double *a, const double *b)
  {
    constexpr int body = m < 8 ? 0 : m / 4 * 4;
    double        sum  = 0;
    if constexpr (body > 0)
      {
        std::array<double, 4> sums{};
        for (int j = 0; j < body; j += 4)
          for (int k = 0; k < 4; ++k)
            sums[k] += a[j + k] * b[j + k];
        sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
      }
    for (int j = body; j < m; ++j)
      sum += a[j] * b[j];
    return sum;
  }

  /// Calls the function with the block size as a std::integral_constant, so that its loops have
  /// fixed lengths.
  template <typename Function>
  void
  with_block_size(const int m, const Function &function)
  {
    const auto try_sizes = [&](const auto... sizes) {
      ((m == sizes() ? function(sizes) : void()), ...);
    };
    using std::integral_constant;
    try_sizes(integral_constant<int, 2>(), integral_constant<int, 3>(), integral_constant<int, 4>(),
              integral_constant<int, 5>(), integral_constant<int, 6>(), integral_constant<int, 7>(),
              integral_constant<int, 9>(), integral_constant<int, 16>(),
              integral_constant<int, 25>(), integral_constant<int, 36>(),
              integral_constant<int, 49>());
  }
} // namespace xhdg::internal
