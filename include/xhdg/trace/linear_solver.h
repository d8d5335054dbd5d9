#pragma once

#include <xhdg/trace/block_ilu.h>
#include <xhdg/trace/direct_solver.h>
#include <xhdg/trace/recycled_space.h>
#include <xhdg/trace/vertex_correction.h>

namespace xhdg::internal
{
  /**
   * Solves with one trace matrix, many times if need be. Each row is scaled to a largest entry of
   * 1, so that residuals are in the units of u on slivers and whole faces alike.
   */
  class LinearSolver
  {
  public:
    /// `prefer_direct` tells the automatic method that factors will pay off.
    LinearSolver(Context           &context,
                 const Skeleton    &skeleton,
                 const TraceMatrix &matrix,
                 bool               prefer_direct);

    /// On the owned blocks; x is the first guess. Throws RunError unless the true residual is
    /// small.
    void
    solve(std::vector<double> rhs, std::vector<double> &x);

    /// For an x whose entries differ vastly in size: a second solve, with the residual, makes the
    /// small ones as accurate as the large.
    void
    solve_each_row_closely(std::vector<double> rhs, std::vector<double> &x);

    bool
    is_direct() const
    {
      return direct != nullptr;
    }

  private:
    /// ILU, the vertex correction, ILU. The input is a scaled residual.
    void
    precondition(const double *scaled_residual, double *x) const;

    void
    multiply_scaled(const double *x, double *y) const;

    /// The norm of the scaled residual, which is left in `work`.
    double
    residual_norm(const std::vector<double> &rhs, const std::vector<double> &x) const;

    /// The residual to reach: the tolerance, or else the round-off of A x.
    double
    goal(double rhs_norm, const std::vector<double> &x) const;

    double
    norm(const std::vector<double> &x) const;

    bool
    iterate(const std::vector<double> &rhs, std::vector<double> &x);

    /// Improves the first guess, iterates, and in a run in time remembers the correction.
    bool
    solve_iteratively(const std::vector<double> &rhs, std::vector<double> &x);

    void
    solve_directly(const std::vector<double> &rhs, std::vector<double> &x);

    Context                          &context;
    const TraceMatrix                &matrix;
    std::vector<double>               row_sizes;
    std::unique_ptr<BlockIlu>         ilu;
    std::unique_ptr<VertexCorrection> correction;
    std::unique_ptr<DirectSolver>     direct;
    RecycledSpace                     recycled{context.comm};
    mutable std::vector<double>       work;
    /// A vector on the rows and their overlap.
    mutable std::vector<double> extended;
  };
} // namespace xhdg::internal
