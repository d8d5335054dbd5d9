#include <xhdg/solvers/block_ilu.h>
#include <xhdg/solvers/preconditioner.h>
#include <xhdg/solvers/vertex_correction.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    constexpr int n_trial_cycles = 4;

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
        if (has_correction)
          correction.correct(extended.data(), x);

        smooth();
        std::transform(x, x + n, extended.begin(), x, std::plus<>());
      }

      /// Keeps the coarse level only if the error falls faster with it.
      void
      try_without_correction()
      {
        const double with    = error_left();
        has_correction       = false;
        const double without = error_left();
        has_correction       = with <= without;
      }

    private:
      /// What a few cycles leave of an error that is 1 on every face.
      double
      error_left() const
      {
        std::vector<double> error(std::size_t(matrix.n_rows()) * matrix.block_size());
        std::vector<double> residual = error;
        std::vector<double> change   = error;
        for (std::size_t i = 0; i < error.size(); i += matrix.block_size())
          error[i] = 1;
        for (int cycle = 0; cycle < n_trial_cycles; ++cycle)
          {
            matrix.multiply(error.data(), residual.data());
            apply(residual.data(), change.data());
            std::transform(error.begin(), error.end(), change.begin(), error.begin(),
                           std::minus<>());
          }
        return matrix.communicator().sum(
          std::inner_product(error.begin(), error.end(), error.begin(), 0.));
      }

      const BlockMatrix &matrix;
      BlockIlu           ilu;
      VertexCorrection   correction;
      bool               has_correction = true;
      /// A vector on the rows and their overlap.
      mutable std::vector<double> extended;
    };
  } // namespace

  std::unique_ptr<Preconditioner>
  two_level_preconditioner(const BlockMatrix &matrix,
                           const Skeleton    &skeleton,
                           const bool         may_drop_correction)
  {
    auto cycle = std::make_unique<TwoLevel>(matrix, skeleton);
    if (may_drop_correction)
      cycle->try_without_correction();
    return cycle;
  }
} // namespace xhdg::internal
