#pragma once

#include <cassert>
#include <complex>
#include <cstddef>
#include <vector>

// Small dense matrices over BLAS and LAPACK. Unlike deal.II's classes they offer blocks as
// operands, which is how the local solvers are put together.
namespace xhdg::internal
{
  /// A block of a column-major matrix that somebody else owns.
  template <typename Number>
  struct MatrixBlock
  {
    Number *data       = nullptr;
    int     rows       = 0;
    int     columns    = 0;
    int     stride     = 1;
    bool    transposed = false;

    Number &
    operator()(const int i, const int j) const
    {
      assert(i < rows && j < columns && !transposed);
      return data[i + std::ptrdiff_t(j) * stride];
    }

    MatrixBlock
    block(const int i, const int j, const int n_rows, const int n_columns) const
    {
      assert(i + n_rows <= rows && j + n_columns <= columns && !transposed);
      return {data + i + std::ptrdiff_t(j) * stride, n_rows, n_columns, stride};
    }

    MatrixBlock
    column_range(const int first, const int count) const
    {
      return block(0, first, rows, count);
    }

    /// The transpose, as an operand of multiply().
    MatrixBlock
    t() const
    {
      return {data, rows, columns, stride, !transposed};
    }

    operator MatrixBlock<const Number>() const
    {
      return {data, rows, columns, stride, transposed};
    }
  };

  using View      = MatrixBlock<double>;
  using ConstView = MatrixBlock<const double>;

  /// A column-major matrix that owns its entries.
  class Matrix
  {
  public:
    Matrix() = default;

    Matrix(const int rows, const int columns)
    {
      reinit(rows, columns);
    }

    explicit Matrix(const ConstView &source);

    static Matrix
    identity(int size);

    /// Sets the size and fills with zeros. Memory is kept, so scratch matrices allocate once.
    void
    reinit(const int rows, const int columns)
    {
      resize(rows, columns);
      entries.assign(entries.size(), 0.);
    }

    /// Sets the size, for a caller that overwrites every entry.
    void
    resize(const int rows, const int columns)
    {
      n_rows    = rows;
      n_columns = columns;
      entries.resize(std::size_t(rows) * columns);
    }

    int
    rows() const
    {
      return n_rows;
    }

    int
    columns() const
    {
      return n_columns;
    }

    bool
    empty() const
    {
      return entries.empty();
    }

    double &
    operator()(const int i, const int j)
    {
      assert(i < n_rows && j < n_columns);
      return entries[i + std::size_t(j) * n_rows];
    }

    const double &
    operator()(const int i, const int j) const
    {
      assert(i < n_rows && j < n_columns);
      return entries[i + std::size_t(j) * n_rows];
    }

    /// All entries, column after column.
    std::vector<double> &
    values()
    {
      return entries;
    }

    const std::vector<double> &
    values() const
    {
      return entries;
    }

    operator View()
    {
      return {entries.data(), n_rows, n_columns, n_rows};
    }

    operator ConstView() const
    {
      return {entries.data(), n_rows, n_columns, n_rows};
    }

    View
    block(const int i, const int j, const int rows, const int columns)
    {
      return View(*this).block(i, j, rows, columns);
    }

    ConstView
    block(const int i, const int j, const int rows, const int columns) const
    {
      return ConstView(*this).block(i, j, rows, columns);
    }

    View
    column_range(const int first, const int count)
    {
      return block(0, first, n_rows, count);
    }

    ConstView
    column_range(const int first, const int count) const
    {
      return block(0, first, n_rows, count);
    }

    ConstView
    t() const
    {
      return ConstView(*this).t();
    }

  private:
    int                 n_rows    = 0;
    int                 n_columns = 0;
    std::vector<double> entries;
  };

  /// c = a b
  void
  multiply(Matrix &c, const ConstView &a, const ConstView &b);

  void
  multiply(const View &c, const ConstView &a, const ConstView &b);

  /// a b
  Matrix
  product(const ConstView &a, const ConstView &b);

  /// c += factor a b
  void
  add_product(const View &c, const ConstView &a, const ConstView &b, double factor = 1);

  /// c += factor a; the operand may be transposed.
  void
  add(const View &c, const ConstView &a, double factor = 1);

  /// c += diag(factors) a
  void
  add_scaled_rows(const View &c, const double *factors, const ConstView &a);

  /// Multiplies each entry by the one in its place in `factors`.
  void
  multiply_entries(Matrix &a, const Matrix &factors);

  /// a = diag(factors) a
  void
  scale_rows(const View &a, const double *factors);

  /// Replaces a square matrix by its inverse, and returns false if it is singular.
  bool
  invert(const View &a);

  /// Given the factor R of some rows, makes it that of those and the new ones, which it destroys.
  void
  append_to_qr(Matrix &r, Matrix &new_rows);

  /// Replaces a symmetric matrix by R^-1, for the upper triangular R whose square R^T R it is.
  /// Returns false if it is not positive definite.
  bool
  invert_cholesky_factor(Matrix &a);

  /// b = b t^-1, for an upper triangular t.
  void
  divide_by_triangle(Matrix &b, const Matrix &t);

  /// The x that minimises |a x - b|, for a matrix of full column rank.
  Matrix
  least_squares(Matrix a, Matrix b);

  /// Replaces a symmetric matrix by its eigenvectors, and returns the eigenvalues in rising order.
  std::vector<double>
  diagonalize(Matrix &a);

  /// Replaces a square matrix by its eigenvectors, of length 1, and returns the eigenvalues. A
  /// complex pair has the real and the imaginary part of its first vector in two columns.
  std::vector<std::complex<double>>
  eigenvalues(Matrix &a);

  /// LU factors with partial pivoting, of a matrix whose rows are scaled to a largest entry of 1.
  class LuFactors
  {
  public:
    /// Returns false if the matrix is singular.
    bool
    factorize(const ConstView &a);

    /// b = a^-1 b
    void
    solve(const View &b) const;

  private:
    Matrix              factors;
    std::vector<int>    pivots;
    std::vector<double> row_scales;
  };

  /// Keeps OpenBLAS from starting threads of its own beside ours. Other libraries are left alone.
  void
  keep_blas_to_one_thread();
} // namespace xhdg::internal
