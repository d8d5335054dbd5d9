#pragma once

#include <cassert>
#include <complex>
#include <cstddef>
#include <vector>

// Small dense matrices, with their arithmetic done by BLAS and LAPACK. Unlike deal.II's FullMatrix,
// any block of a matrix can be an operand without being copied. The local solvers are built from
// such blocks.
/// Asserts the bounds of a single entry, in Debug builds alone, since that keeps loops from being
/// vectorised.
#ifdef DEBUG
#  define XHDG_ASSERT_INDEX(condition) assert(condition)
#else
#  define XHDG_ASSERT_INDEX(condition)
#endif

namespace xhdg::internal
{
  /// A view of a block of a column-major matrix. It does not own the entries.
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
      XHDG_ASSERT_INDEX(i < rows && j < columns && !transposed);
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

    /// Returns the transpose, which may only be used as an operand of a product or a sum.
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
      n_rows    = rows;
      n_columns = columns;
      entries.assign(std::size_t(rows) * columns, 0.);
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
      XHDG_ASSERT_INDEX(i < n_rows && j < n_columns);
      return entries[i + std::size_t(j) * n_rows];
    }

    const double &
    operator()(const int i, const int j) const
    {
      XHDG_ASSERT_INDEX(i < n_rows && j < n_columns);
      return entries[i + std::size_t(j) * n_rows];
    }

    /// Returns all entries, column after column.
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

  /// Computes c = a b. The first form resizes c, and the second needs c to have the right size.
  void
  multiply(Matrix &c, const ConstView &a, const ConstView &b);

  void
  multiply(const View &c, const ConstView &a, const ConstView &b);

  /// Returns the product a b.
  Matrix
  product(const ConstView &a, const ConstView &b);

  /// Computes c += factor a b.
  void
  add_product(const View &c, const ConstView &a, const ConstView &b, double factor = 1);

  /// Computes c += factor a. The operand a may be transposed.
  void
  add(const View &c, const ConstView &a, double factor = 1);

  /// Computes c += diag(factors) a.
  void
  add_scaled_rows(const View &c, const double *factors, const ConstView &a);

  /// Computes a_ij *= factors_ij for all entries.
  void
  multiply_entries(Matrix &a, const Matrix &factors);

  /// Computes a = diag(factors) a.
  void
  scale_rows(const View &a, const double *factors);

  /// Replaces a square matrix by its inverse, and returns false if it is singular.
  bool
  invert(const View &a);

  /// Updates a QR factorisation. Given the triangular factor R of a matrix A, computes the factor
  /// of A with the new rows appended. The new rows are overwritten.
  void
  append_to_qr(Matrix &r, Matrix &new_rows);

  /// Replaces a symmetric matrix A by R^-1, where A = R^T R is its Cholesky factorisation. Returns
  /// false if A is not positive definite.
  bool
  invert_cholesky_factor(Matrix &a);

  /// Computes b = b t^-1 for an upper triangular matrix t.
  void
  divide_by_triangle(Matrix &b, const Matrix &t);

  /// Returns the x that minimises |a x - b|. The matrix a must have full column rank.
  Matrix
  least_squares(Matrix a, Matrix b);

  /// Replaces a symmetric matrix by its eigenvectors, and returns the eigenvalues in rising order.
  std::vector<double>
  diagonalize(Matrix &a);

  /// Replaces a square matrix by its eigenvectors, normalised to length 1, and returns the
  /// eigenvalues. For a complex conjugate pair, two columns hold the real and the imaginary part of
  /// the first eigenvector.
  std::vector<std::complex<double>>
  eigenvalues(Matrix &a);

  /// An LU factorisation with partial pivoting. Each row is first scaled so that its largest entry
  /// is 1, since the rows of a local solver have different units.
  class LuFactors
  {
  public:
    /// Returns false if the matrix is singular.
    bool
    factorize(const ConstView &a);

    /// Computes b = a^-1 b, with the matrix a that was last factorised.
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
