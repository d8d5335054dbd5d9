#include <xhdg/trace/vertex_correction.h>

#include <Epetra_Export.h>
#include <Epetra_FECrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_Util.h>
#include <Epetra_Vector.h>
#include <Teuchos_ParameterList.hpp>
#include <boost/container/small_vector.hpp>
#include <ml_MultiLevelPreconditioner.h>

#include <unordered_map>

namespace xhdg::internal
{
  namespace
  {
    using SparseRow = boost::container::small_vector<std::pair<int, double>, 9>;

    void
    add_entry(SparseRow &row, const int column, const double value)
    {
      const auto entry =
        std::find_if(row.begin(), row.end(), [&](const auto &e) { return e.first == column; });
      if (entry == row.end())
        row.emplace_back(column, value);
      else
        entry->second += value;
    }

    /// y += factor x
    template <int m>
    void
    add_multiple(const double factor, const double *__restrict x, double *__restrict y)
    {
      for (int i = 0; i < m; ++i)
        y[i] += factor * x[i];
    }

    /// For blocks of m unknowns, on faces with n vertices.
    template <int m>
    VertexCorrection::Images
    make_images(const TraceMatrix         &matrix,
                const std::size_t          n,
                const std::vector<int>    &vertices,
                const std::vector<double> &coefficients)
    {
      // The two cells at a face have 3 n vertices; hanging faces add some.
      VertexCorrection::Images images;
      images.vertices.reserve(4 * n * matrix.n_rows());
      images.values.reserve(4 * n * matrix.n_rows() * m);
      for (int r = 0; r < matrix.n_rows(); ++r)
        {
          const TraceMatrix::Row row = matrix.row(r);
          for (int k = 0; k < row.n_blocks; ++k)
            for (std::size_t w = row.columns[k] * n;
                 w < (row.columns[k] + 1) * n && vertices[w] >= 0; ++w)
              {
                const std::size_t place = std::find(images.vertices.begin() + images.starts[r],
                                                    images.vertices.end(), vertices[w]) -
                                          images.vertices.begin();
                if (place == images.vertices.size())
                  {
                    images.vertices.push_back(vertices[w]);
                    images.values.resize(images.values.size() + m);
                  }
                for (int i = 0; i < m; ++i)
                  images.values[place * m + i] +=
                    short_dot<m>(row.entries(k, i), &coefficients[w * m]);
              }
          images.starts.push_back(int(images.vertices.size()));
        }
      return images;
    }

    /// This rank's rows' share of P^T A P, in local vertex numbers.
    template <int m>
    void
    galerkin_product(const VertexCorrection::Images &images,
                     const std::size_t               n,
                     const std::vector<int>         &vertices,
                     const std::vector<double>      &coefficients,
                     std::vector<SparseRow>         &rows)
    {
      for (std::size_t r = 0; r + 1 < images.starts.size(); ++r)
        for (std::size_t v = r * n; v < (r + 1) * n && vertices[v] >= 0; ++v)
          for (std::size_t k = images.starts[r]; k < std::size_t(images.starts[r + 1]); ++k)
            add_entry(rows[vertices[v]], images.vertices[k],
                      short_dot<m>(&coefficients[v * m], &images.values[k * m]));
    }

    Teuchos::ParameterList
    multigrid_options()
    {
      Teuchos::ParameterList options;
      ML_Epetra::SetDefaults("SA", options);
      options.set("ML output", 0);
      options.set("aggregation: type", "Uncoupled");
      // A plain V-cycle takes more iterations, and leaves a larger error, as the levels grow.
      options.set("prec type", "full-MGV");
      // The row sums at a sliver's vertices would overrate the eigenvalue tenfold, and double the
      // iterations.
      options.set("eigen-analysis: type", "power-method");
      // Relaxation diverges where convection dominates.
      options.set("smoother: type", "ILU");
      options.set("smoother: sweeps", 2);
      options.set("smoother: ifpack overlap", 1);
      options.set("coarse: type", "Amesos-KLU");
      options.set("coarse: max size", 1200);
      return options;
    }
  } // namespace

  struct VertexCorrection::Coarse
  {
    Coarse(const Epetra_Map &local, const Epetra_Map &owned)
      : plan(local, owned)
      , matrix(Copy, owned, 0)
      , local_vector(local)
      , residual(owned)
      , correction(owned)
    {
    }

    Epetra_Export                                        plan;
    Epetra_FECrsMatrix                                   matrix;
    std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> multigrid;
    Epetra_Vector                                        local_vector;
    Epetra_Vector                                        residual;
    Epetra_Vector                                        correction;
  };

  VertexCorrection::VertexCorrection(const TraceMatrix         &matrix,
                                     const VertexInterpolation &interpolation)
    : matrix(matrix)
    , interpolation(interpolation)
  {
    const int                    n = interpolation.n_vertices;
    std::vector<int>             global;
    std::unordered_map<int, int> local;
    for (const double vertex :
         matrix.on_columns({interpolation.vertices.begin(), interpolation.vertices.end()}, n))
      {
        if (vertex >= 0 && local.try_emplace(int(vertex), int(global.size())).second)
          global.push_back(int(vertex));
        vertices.push_back(vertex < 0 ? -1 : local[int(vertex)]);
      }

    std::vector<SparseRow>    rows(global.size());
    const std::vector<double> coefficients =
      matrix.on_columns(interpolation.coefficients, n * matrix.block_size());
    with_block_size(matrix.block_size(), [&](const auto m) {
      images = make_images<m()>(matrix, n, vertices, coefficients);
      galerkin_product<m()>(images, n, vertices, coefficients, rows);
    });

    const Epetra_Map local_map(-1, int(global.size()), global.data(), 0, matrix.row_map().Comm());
    coarse = std::make_unique<Coarse>(local_map, Epetra_Util::Create_OneToOne_Map(local_map));

    std::vector<int>    columns;
    std::vector<double> values;
    for (int v = 0; v < int(rows.size()); ++v)
      {
        columns.clear();
        values.clear();
        // Two vertices may differ only on a sliver; the shift keeps their functions apart.
        for (const auto &[column, value] : rows[v])
          {
            columns.push_back(global[column]);
            values.push_back(column == v ? value * (1 + 1e-12) : value);
          }
        coarse->matrix.InsertGlobalValues(global[v], int(columns.size()), values.data(),
                                          columns.data());
      }
    coarse->matrix.GlobalAssemble();
    coarse->multigrid =
      std::make_unique<ML_Epetra::MultiLevelPreconditioner>(coarse->matrix, multigrid_options());
  }

  VertexCorrection::~VertexCorrection() = default;

  void
  VertexCorrection::correct(double *residual, double *x) const
  {
    const std::size_t n      = interpolation.n_vertices;
    double *const     values = coarse->local_vector.Values();
    coarse->local_vector.PutScalar(0);
    coarse->residual.PutScalar(0);
    with_block_size(matrix.block_size(), [&](const auto size) {
      constexpr int       m            = size();
      const double *const coefficients = interpolation.coefficients.data();
      for (std::size_t r = 0; r < std::size_t(matrix.n_rows()); ++r)
        for (std::size_t v = r * n; v < (r + 1) * n && vertices[v] >= 0; ++v)
          values[vertices[v]] += short_dot<m>(coefficients + v * m, residual + r * m);
      coarse->residual.Export(coarse->local_vector, coarse->plan, Add);
      coarse->multigrid->ApplyInverse(coarse->residual, coarse->correction);
      coarse->local_vector.Import(coarse->correction, coarse->plan, Insert);
      for (std::size_t r = 0; r < std::size_t(matrix.n_rows()); ++r)
        {
          for (std::size_t v = r * n; v < (r + 1) * n && vertices[v] >= 0; ++v)
            add_multiple<m>(values[vertices[v]], coefficients + v * m, x + r * m);
          for (std::size_t k = images.starts[r]; k < std::size_t(images.starts[r + 1]); ++k)
            add_multiple<m>(-values[images.vertices[k]], &images.values[k * m], residual + r * m);
        }
    });
  }
} // namespace xhdg::internal
