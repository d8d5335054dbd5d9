#include <xhdg/solvers/block_ilu.h>
#include <xhdg/solvers/preconditioner.h>
#include <xhdg/solvers/vertex_correction.h>

namespace xhdg::internal
{
  namespace
  {
    class TwoLevel : public Preconditioner
    {
    public:
      TwoLevel(const BlockMatrix &matrix, const Skeleton &skeleton)
        : matrix(matrix)
        , ilu(Overlap(matrix), skeleton.n_scalars < skeleton.n_fields)
        , correction(matrix, skeleton.interpolation)
        , extended(std::size_t(matrix.n_columns()) * matrix.block_size())
      {
      }

      void
      apply(const double *const residual, double *const x) const override
      {
        const std::size_t n = std::size_t(matrix.n_rows()) * matrix.block_size();
        // Restricted Schwarz: the overlap is solved for too, and thrown away.
        const auto smooth = [&] {
          matrix.numbering().update(extended.data(), extended.data() + n, matrix.block_size());
          ilu.solve(extended.data());
        };

        std::copy_n(residual, n, extended.begin());
        smooth();
        std::copy_n(extended.begin(), n, x);

        matrix.multiply(x, extended.data());
        std::transform(residual, residual + n, extended.begin(), extended.begin(), std::minus<>());
        correction.correct(extended.data(), x);

        smooth();
        std::transform(x, x + n, extended.begin(), x, std::plus<>());
      }

    private:
      const BlockMatrix &matrix;
      BlockIlu           ilu;
      VertexCorrection   correction;
      /// A vector on the rows and their overlap.
      mutable std::vector<double> extended;
    };
  } // namespace

  std::unique_ptr<Preconditioner>
  two_level_preconditioner(const BlockMatrix &matrix, const Skeleton &skeleton)
  {
    return std::make_unique<TwoLevel>(matrix, skeleton);
  }
} // namespace xhdg::internal
