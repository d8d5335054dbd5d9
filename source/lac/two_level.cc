#include <xhdg/internal/lac/block_ilu.h>
#include <xhdg/internal/lac/plane_relaxation.h>
#include <xhdg/internal/lac/preconditioner.h>
#include <xhdg/internal/lac/vertex_correction.h>

#include <numeric>
#include <optional>

namespace xhdg::internal
{
  namespace
  {
    constexpr int n_trial_cycles = 4;

    /// A face is stiff if its diagonal is so many times the median.
    constexpr double stiff_ratio = 1.4;

    /// From the first aspect ratio on, plane relaxation is quicker than the ILU for a flow. From
    /// the second on, it needs cross-sections of two cells, whose factors are four times as large.
    constexpr double long_cells      = 2.9;
    constexpr double very_long_cells = 12.5;

    /// The largest diagonal entry of each owned block.
    std::vector<double>
    diagonal_sizes(const BlockMatrix &matrix)
    {
      std::vector<double> sizes(matrix.n_rows());
      for (int r = 0; r < matrix.n_rows(); ++r)
        {
          const BlockMatrix::Row row = matrix.row(r);
          for (int i = 0, k = row.find(r); i < row.m; ++i)
            sizes[r] = std::max(sizes[r], std::abs(row.entries(k, i)[i]));
        }
      return sizes;
    }

    /**
     * For each column of a flow's matrix, minus the stiffness of its face if that is a stiff one of
     * a cut cell, and otherwise zero. A thin piece's mass balance ties its faces very stiffly, and
     * the incomplete factors are poor unless those are eliminated first.
     */
    std::vector<double>
    keys_of_flow(const BlockMatrix &matrix, const CutDoFHandler &dof_handler)
    {
      if (dof_handler.n_scalars == dof_handler.n_fields)
        return {};
      std::vector<double> sizes = diagonal_sizes(matrix);
      sizes.resize(dof_handler.size() / dof_handler.block_size);
      dof_handler.halo().update_ghosts(sizes, 1);
      const auto stiffness = [&](const TraceConstraint *const face_piece) {
        double size = 0;
        for (int field = dof_handler.n_scalars; field < dof_handler.n_fields; ++field)
          size = std::max(size, sizes[face_piece[field].block]);
        return size;
      };

      std::vector<double> all;
      for (const std::vector<TraceConstraint> &constraints : dof_handler.constraints)
        for (std::size_t i = 0; i < constraints.size(); i += dof_handler.n_fields)
          if (const double size = stiffness(&constraints[i]); size > 0)
            all.push_back(size);
      std::nth_element(all.begin(), all.begin() + long(all.size() / 2), all.end());

      std::vector<double> keys(sizes.size());
      for (const Batch &batch : dof_handler.batches)
        for (int block = 0; block < batch.n_blocks() && batch.cut; ++block)
          if (const double size =
                stiffness(&dof_handler.constraint(batch.number, 0, block / dof_handler.n_fields));
              size > 0 && size > stiff_ratio * all[all.size() / 2])
            keys[dof_handler.constraints[batch.number][block].block] = -size;
      dof_handler.halo().compress(keys, 1, Halo::Combination::min);
      keys.resize(matrix.n_rows());
      return matrix.on_columns(keys, 1);
    }

    /// Adds a number to the diagonal of each owned block for as long as it lives, which spares a
    /// copy of the matrix.
    class DampedDiagonal
    {
    public:
      DampedDiagonal(const BlockMatrix &matrix, const std::vector<double> &damping)
      {
        for (int r = 0; r < int(damping.size()); ++r)
          {
            const BlockMatrix::Row row = matrix.row(r);
            for (int i = 0, k = row.find(r); i < row.m; ++i)
              *originals.emplace_back(row.entries(k, i) + i, row.entries(k, i)[i]).first +=
                damping[r];
          }
      }

      DampedDiagonal(const DampedDiagonal &) = delete;
      DampedDiagonal &
      operator=(const DampedDiagonal &) = delete;

      ~DampedDiagonal()
      {
        for (const auto &[entry, value] : originals)
          *entry = value;
      }

    private:
      std::vector<std::pair<double *, double>> originals;
    };

    class TwoLevel : public Preconditioner
    {
    public:
      /// `aspect` is the aspect ratio of a flow's cells, and 1 for other equations.
      TwoLevel(const BlockMatrix   &matrix,
               const CutDoFHandler &dof_handler,
               const double         aspect,
               std::vector<double>  damping)
        : matrix(matrix)
        , damping(std::move(damping))
        , correction(matrix,
                     dof_handler.interpolation,
                     aspect < long_cells ? Multigrid::Smoother::ilu :
                                           Multigrid::Smoother::gauss_seidel)
        , smooths_first(dof_handler.n_scalars == dof_handler.n_fields || aspect >= long_cells)
        , extended(std::size_t(matrix.n_columns()) * matrix.block_size())
      {
        using Held = PlaneRelaxation::Held;
        const Overlap overlap(matrix);
        if (aspect >= long_cells)
          first_planes.emplace(matrix, overlap, dof_handler,
                               aspect < very_long_cells ? Held::all : Held::even);
        if (aspect >= very_long_cells)
          second_planes.emplace(matrix, overlap, dof_handler, Held::odd);
        else
          ilu.emplace(overlap, keys_of_flow(matrix, dof_handler));
      }

      void
      apply(const double *const residual, double *const x) const override
      {
        const std::size_t n = std::size_t(matrix.n_rows()) * matrix.block_size();
        // Restricted Schwarz: the overlap is solved for too, and thrown away.
        const auto smooth = [&](const std::optional<PlaneRelaxation> &planes) {
          matrix.numbering().update(extended.data(), extended.data() + n, matrix.block_size());
          if (planes)
            planes->solve(extended.data());
          else
            ilu->solve(extended.data());
          std::transform(x, x + n, extended.begin(), x, std::plus<>());
        };

        std::copy_n(residual, n, extended.begin());
        std::fill_n(x, n, 0.);
        if (smooths_first)
          {
            smooth(first_planes);

            matrix.multiply(x, extended.data());
            for (std::size_t r = 0, i = 0; r < damping.size(); ++r)
              for (int k = 0; k < matrix.block_size(); ++k, ++i)
                extended[i] += damping[r] * x[i];
            std::transform(residual, residual + n, extended.begin(), extended.begin(),
                           std::minus<>());
          }
        if (has_correction)
          correction.correct(extended.data(), x);
        smooth(second_planes);
      }

      /// Drops the coarse level if the error grows with it, and faster than without.
      void
      try_without_correction()
      {
        const double with = error_left();
        if (with < double(matrix.numbering().n_global()))
          return;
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

      const BlockMatrix        &matrix;
      const std::vector<double> damping;
      VertexCorrection          correction;
      bool                      has_correction = true;
      /// The multiplier sets the iterations of a saddle-point problem. There a cycle that begins
      /// with the correction costs half as much, and takes few more.
      const bool smooths_first;
      /// The smoothers before and after the correction. The ILU stands in for each that is missing.
      std::optional<PlaneRelaxation> first_planes;
      std::optional<PlaneRelaxation> second_planes;
      std::optional<BlockIlu>        ilu;
      /// A vector on the rows and their overlap.
      mutable std::vector<double> extended;
    };
  } // namespace

  std::unique_ptr<Preconditioner>
  two_level_preconditioner(const BlockMatrix               &matrix,
                           const CutDoFHandler             &dof_handler,
                           const std::vector<double> *const damping)
  {
    const bool                    is_flow = dof_handler.n_scalars < dof_handler.n_fields;
    const std::vector<double>     added   = damping != nullptr ? *damping : std::vector<double>();
    std::optional<DampedDiagonal> diagonal(std::in_place, matrix, added);
    auto                          cycle = std::make_unique<TwoLevel>(
      matrix, dof_handler, is_flow ? aspect_ratio(matrix.communicator(), dof_handler) : 1, added);
    diagonal.reset();
    if (damping != nullptr)
      cycle->try_without_correction();
    return cycle;
  }
} // namespace xhdg::internal
