#pragma once

#include <xhdg/solvers/linear_operator.h>
#include <xhdg/solvers/preconditioner.h>
#include <xhdg/solvers/recycled_space.h>
#include <xhdg/solvers/row_scaling.h>

namespace xhdg::internal
{
  /// Solves with one trace matrix, many times if need be. Residuals are those of the rows as a
  /// RowScaling leaves them.
  class LinearSolver
  {
  public:
    /// `prefer_direct` tells the automatic method that factors will pay off.
    LinearSolver(const Context                  &context,
                 std::unique_ptr<LinearOperator> system,
                 const BlockMatrix              &traces,
                 const Skeleton                 &skeleton,
                 bool                            prefer_direct);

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

    /// The residual to reach, relative to the right-hand side.
    double tolerance;

  private:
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

    /// Returns false once it expects to need more than `budget` further iterations. It adds those
    /// made to `total`.
    bool
    iterate_within(int budget, const std::vector<double> &rhs, std::vector<double> &x, int &total);

    /// Where the physics's preconditioner is slow and iterating was asked for, it tries a stronger
    /// one, once.
    bool
    iterate(const std::vector<double> &rhs, std::vector<double> &x);

    /// Improves the first guess, iterates, and in a run in time remembers the correction.
    bool
    solve_iteratively(const std::vector<double> &rhs, std::vector<double> &x);

    /// Improves x by the factors, and returns the norm of the residual.
    double
    refine(const std::vector<double> &rhs, std::vector<double> &x, bool is_accelerated);

    void
    factorize();

    void
    solve_directly(const std::vector<double> &rhs, std::vector<double> &x);

    const Context                        &context;
    const std::unique_ptr<LinearOperator> matrix;
    RowScaling                            scaling;
    const std::vector<double>            &row_sizes = scaling.divisors();
    /// One of these two is null.
    std::unique_ptr<Preconditioner> preconditioner;
    std::unique_ptr<Preconditioner> direct;
    bool                            has_tried_stronger = false;
    RecycledSpace                   recycled{context.comm};
    mutable std::vector<double>     work;
  };
} // namespace xhdg::internal
