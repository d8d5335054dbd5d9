#include <xhdg/internal/base/dense.h>

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

// Trilinos cannot be built without BLAS and LAPACK, so these routines are always available.
extern "C"
{
  // NOLINTBEGIN(readability-identifier-naming,readability-named-parameter)
  // clang-format off
void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *);
void dgemv_(const char *, const int *, const int *, const double *, const double *, const int *,
            const double *, const int *, const double *, double *, const int *);
void dgetrf_(const int *, const int *, double *, const int *, int *, int *);
void dgetrs_(const char *, const int *, const int *, const double *, const int *, const int *,
             double *, const int *, int *);
void dtpqrt_(const int *, const int *, const int *, const int *, double *, const int *, double *,
             const int *, double *, const int *, double *, int *);
void dpotrf_(const char *, const int *, double *, const int *, int *);
  void dtrsm_(const char *, const char *, const char *, const char *, const int *, const int *, const double *,
              const double *, const int *, double *, const int *);
  void dgels_(const char *, const int *, const int *, const int *, double *, const int *, double *,
            const int *, double *, const int *, int *);
void dsyev_(const char *, const char *, const int *, double *, const int *, double *, double *,
            const int *, int *);
void dgeev_(const char *, const char *, const int *, double *, const int *, double *, double *,
            double *, const int *, double *, const int *, double *, const int *, int *);
  // clang-format on
  // NOLINTEND(readability-identifier-naming,readability-named-parameter)
}

namespace xhdg::internal
{
  namespace
  {
    int
    height(const ConstView &a)
    {
      return a.transposed ? a.columns : a.rows;
    }

    int
    width(const ConstView &a)
    {
      return a.transposed ? a.rows : a.columns;
    }

    /// Computes c = alpha a b + beta c.
    void
    general_product(
      const View &c, const ConstView &a, const ConstView &b, const double alpha, const double beta)
    {
      const int inner = width(a);
      assert(c.rows == height(a) && c.columns == width(b) && inner == height(b));
      if (c.rows == 0 || c.columns == 0)
        return;
      const int one      = 1;
      const int a_stride = std::max(a.stride, 1);
      const int b_stride = std::max(b.stride, 1);
      // A product with a vector is not worth the packing that dgemm begins with.
      if (c.columns == 1 && inner > 0)
        dgemv_(a.transposed ? "T" : "N", &a.rows, &a.columns, &alpha, a.data, &a_stride, b.data,
               b.transposed ? &b_stride : &one, &beta, c.data, &one);
      else if (c.rows == 1 && inner > 0)
        dgemv_(b.transposed ? "N" : "T", &b.rows, &b.columns, &alpha, b.data, &b_stride, a.data,
               a.transposed ? &one : &a_stride, &beta, c.data, &c.stride);
      else
        dgemm_(a.transposed ? "T" : "N", b.transposed ? "T" : "N", &c.rows, &c.columns, &inner,
               &alpha, a.data, &a_stride, b.data, &b_stride, &beta, c.data, &c.stride);
    }

    /// One step of Gauss-Jordan elimination in place, with the pivot at (k, k).
    void
    eliminate(const View &a, const int k)
    {
      const int     n            = a.rows;
      double *const pivot_column = &a(0, k);
      const double  reciprocal   = 1 / pivot_column[k];
      for (int j = 0; j < n; ++j)
        if (j != k)
          {
            double *const column = &a(0, j);
            const double  factor = column[k] * reciprocal;
            for (int i = 0; i < n; ++i)
              column[i] -= factor * pivot_column[i];
            column[k] = factor;
          }
      for (int i = 0; i < n; ++i)
        pivot_column[i] *= -reciprocal;
      pivot_column[k] = reciprocal;
    }

    /**
     * Computes b = b t^-T for a triangle t of LU factors: the lower one with its unit diagonal, or
     * the upper one. Halving it leaves most of the work to matrix products, which for small
     * matrices are several times as fast as OpenBLAS's own triangular solves.
     */
    void
    divide_by_factor(const View &b, const ConstView &t, const bool is_lower)
    {
      constexpr int smallest = 4;
      const int     n        = t.rows;
      if (n > smallest)
        {
          const int                half   = (n / smallest + 1) / 2 * smallest;
          const std::array<int, 2> starts = {is_lower ? 0 : half, is_lower ? half : 0};
          const std::array<int, 2> sizes = {is_lower ? half : n - half, is_lower ? n - half : half};
          for (const int k : {0, 1})
            {
              const View part = b.column_range(starts[k], sizes[k]);
              if (k == 1)
                general_product(part, b.column_range(starts[0], sizes[0]),
                                t.block(starts[1], starts[0], sizes[1], sizes[0]).t(), -1, 1);
              divide_by_factor(part, t.block(starts[k], starts[k], sizes[k], sizes[k]), is_lower);
            }
          return;
        }
      for (int step = 0; step < n; ++step)
        {
          const int j = is_lower ? step : n - 1 - step;
          for (int k = is_lower ? 0 : j + 1; k < (is_lower ? j : n); ++k)
            add(b.column_range(j, 1), b.column_range(k, 1), -t(j, k));
          const double reciprocal = is_lower ? 1 : 1 / t(j, j);
          for (int i = 0; i < b.rows && !is_lower; ++i)
            b(i, j) *= reciprocal;
        }
    }

    bool
    invert_by_lapack(const View &a)
    {
      LuFactors lu;
      if (!lu.factorize(a))
        return false;
      for (int j = 0; j < a.rows; ++j)
        for (int i = 0; i < a.rows; ++i)
          a(i, j) = i == j ? 1 : 0;
      lu.solve(a);
      return true;
    }
  } // namespace

  Matrix::Matrix(const ConstView &source)
    : n_rows(height(source))
    , n_columns(width(source))
  {
    if (source.transposed)
      {
        reinit(n_rows, n_columns);
        add(*this, source);
        return;
      }
    entries.reserve(std::size_t(n_rows) * n_columns);
    for (int j = 0; j < n_columns && n_rows > 0; ++j)
      entries.insert(entries.end(), &source(0, j), &source(0, j) + n_rows);
  }

  Matrix
  Matrix::identity(const int size)
  {
    Matrix result(size, size);
    for (int i = 0; i < size; ++i)
      result(i, i) = 1;
    return result;
  }

  void
  multiply(Matrix &c, const ConstView &a, const ConstView &b)
  {
    c.resize(height(a), width(b));
    general_product(c, a, b, 1, 0);
  }

  void
  multiply(const View &c, const ConstView &a, const ConstView &b)
  {
    general_product(c, a, b, 1, 0);
  }

  Matrix
  product(const ConstView &a, const ConstView &b)
  {
    Matrix c;
    multiply(c, a, b);
    return c;
  }

  void
  add_product(const View &c, const ConstView &a, const ConstView &b, const double factor)
  {
    general_product(c, a, b, factor, 1);
  }

  void
  add(const View &c, const ConstView &a, const double factor)
  {
    assert(c.rows == height(a) && c.columns == width(a));
    for (int j = 0; j < c.columns; ++j)
      if (a.transposed)
        for (int i = 0; i < c.rows; ++i)
          c(i, j) += factor * a.t()(j, i);
      else
        for (int i = 0; i < c.rows; ++i)
          c(i, j) += factor * a(i, j);
  }

  void
  add_scaled_rows(const View &c, const double *factors, const ConstView &a)
  {
    for (int j = 0; j < c.columns; ++j)
      for (int i = 0; i < c.rows; ++i)
        c(i, j) += factors[i] * a(i, j);
  }

  void
  multiply_entries(Matrix &a, const Matrix &factors)
  {
    for (std::size_t i = 0; i < a.values().size(); ++i)
      a.values()[i] *= factors.values()[i];
  }

  void
  scale_rows(const View &a, const double *factors)
  {
    for (int j = 0; j < a.columns; ++j)
      for (int i = 0; i < a.rows; ++i)
        a(i, j) *= factors[i];
  }

  bool
  invert(const View &a)
  {
    // Up to this size LAPACK spends more on its calls than on the arithmetic.
    constexpr int small = 40;
    const int     n     = a.rows;
    if (n > small)
      return invert_by_lapack(a);

    std::array<int, small> pivots{};
    for (int k = 0; k < n; ++k)
      {
        int pivot = k;
        for (int i = k + 1; i < n; ++i)
          if (std::abs(a(i, k)) > std::abs(a(pivot, k)))
            pivot = i;
        if (!std::isnormal(a(pivot, k)))
          return false;
        pivots[k] = pivot;
        if (pivot != k)
          for (int j = 0; j < n; ++j)
            std::swap(a(k, j), a(pivot, j));
        eliminate(a, k);
      }
    for (int k = n - 1; k >= 0; --k)
      if (pivots[k] != k)
        std::swap_ranges(&a(0, k), &a(0, k) + n, &a(0, pivots[k]));
    return true;
  }

  void
  append_to_qr(Matrix &r, Matrix &new_rows)
  {
    const int m         = new_rows.rows();
    const int n         = r.rows();
    const int panel     = std::min(n, 8);
    const int trapezoid = 0;
    int       info      = 0;
    Matrix    reflectors(panel, n);
    Matrix    work(panel, n);
    dtpqrt_(&m, &n, &trapezoid, &panel, &r(0, 0), &n, &new_rows(0, 0), &m, &reflectors(0, 0),
            &panel, &work(0, 0), &info);
  }

  bool
  invert_cholesky_factor(Matrix &a)
  {
    const int n      = a.rows();
    int       info   = 0;
    Matrix    factor = a;
    dpotrf_("U", &n, &factor(0, 0), &n, &info);
    if (info != 0)
      return false;
    a = Matrix::identity(n);
    divide_by_triangle(a, factor);
    return true;
  }

  void
  divide_by_triangle(Matrix &b, const Matrix &t)
  {
    const int    m   = b.rows();
    const int    n   = b.columns();
    const double one = 1;
    dtrsm_("R", "U", "N", "N", &m, &n, &one, &t(0, 0), &n, &b(0, 0), &m);
  }

  Matrix
  least_squares(Matrix a, Matrix b)
  {
    // Where the normal equations lose few digits, one step of refinement gets those back.
    constexpr double largest_condition = 1e4;
    const auto       size_of           = [](const Matrix &matrix) {
      return std::sqrt(std::inner_product(matrix.values().begin(), matrix.values().end(),
                                                          matrix.values().begin(), 0.));
    };
    if (Matrix inverse = product(a.t(), a);
        invert_cholesky_factor(inverse) && size_of(inverse) * size_of(a) < largest_condition)
      {
        const auto solved = [&] {
          return product(inverse, product(inverse.t(), product(a.t(), b)));
        };
        Matrix x = solved();
        add_product(b, a, x, -1);
        add(x, solved());
        return x;
      }

    const int           m         = a.rows();
    const int           n         = a.columns();
    const int           count     = b.columns();
    const int           work_size = 64 * (n + count);
    int                 info      = 0;
    std::vector<double> work(work_size);
    dgels_("N", &m, &n, &count, a.values().data(), &m, b.values().data(), &m, work.data(),
           &work_size, &info);
    return info == 0 ? Matrix(b.block(0, 0, n, count)) : Matrix(n, count);
  }

  std::vector<double>
  diagonalize(Matrix &a)
  {
    const int           n         = a.rows();
    const int           work_size = 8 * n;
    int                 info      = 0;
    std::vector<double> eigenvalues(n);
    std::vector<double> work(work_size);
    dsyev_("V", "U", &n, &a(0, 0), &n, eigenvalues.data(), work.data(), &work_size, &info);
    return eigenvalues;
  }

  std::vector<std::complex<double>>
  eigenvalues(Matrix &a)
  {
    const int           n         = a.rows();
    const int           work_size = 8 * n;
    Matrix              vectors(n, n);
    Matrix              parts(n, 2);
    std::vector<double> work(work_size);
    int                 info = 0;
    dgeev_("N", "V", &n, &a(0, 0), &n, &parts(0, 0), &parts(0, 1), nullptr, &n, &vectors(0, 0), &n,
           work.data(), &work_size, &info);
    a = std::move(vectors);
    std::vector<std::complex<double>> values(info == 0 ? n : 0);
    for (int i = 0; i < int(values.size()); ++i)
      values[i] = {parts(i, 0), parts(i, 1)};
    return values;
  }

  bool
  LuFactors::factorize(const ConstView &a)
  {
    const int n = a.rows;
    factors     = Matrix(a);
    pivots.resize(n);
    row_scales.assign(n, 0.);
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < n; ++i)
        row_scales[i] = std::max(row_scales[i], std::abs(a(i, j)));
    for (double &scale : row_scales)
      {
        if (!std::isnormal(scale))
          return false;
        scale = 1 / scale;
      }
    scale_rows(factors, row_scales.data());
    int info = 0;
    dgetrf_(&n, &n, &factors(0, 0), &n, pivots.data(), &info);
    return info == 0;
  }

  void
  LuFactors::solve(const View &b) const
  {
    const int n = factors.rows();
    scale_rows(b, row_scales.data());
    constexpr int few = 8;
    if (b.columns < few)
      {
        int info = 0;
        if (b.columns > 0)
          dgetrs_("N", &n, &b.columns, &factors(0, 0), &n, pivots.data(), b.data, &b.stride, &info);
        return;
      }
    // In the transpose, each operation on a row runs along memory.
    thread_local Matrix rows;
    rows.reinit(b.columns, n);
    add(rows, b.t());
    for (int k = 0; k < n; ++k)
      if (pivots[k] - 1 != k)
        std::swap_ranges(&rows(0, k), &rows(0, k) + b.columns, &rows(0, pivots[k] - 1));
    divide_by_factor(rows, factors, true);
    divide_by_factor(rows, factors, false);
    for (int j = 0; j < b.columns; ++j)
      for (int i = 0; i < n; ++i)
        b(i, j) = rows(j, i);
  }

  void
  keep_blas_to_one_thread()
  {
    if (void *const setter = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
      reinterpret_cast<void (*)(int)>(setter)(1);
  }
} // namespace xhdg::internal
