#pragma once

#include <xhdg/solvers/solver.h>
#include <xhdg/solvers/system.h>

namespace xhdg::internal
{
  /// The Solver of a linear physics. In time it builds the matrix and the data only when they
  /// change.
  class LinearProblem : public Solver
  {
  public:
    LinearProblem(Physics &physics, std::shared_ptr<const Skeleton> skeleton)
      : Solver(physics.context, std::move(skeleton))
      , physics(physics)
    {
    }

    void
    solve_steady(Solution &solution) override;

    void
    estimate_error(Solution &solution) const override
    {
      physics.estimate_error(solution);
    }

    void
    start(Solution &solution) override;

    void
    take_over(Solution &solution) override;

    void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) override;

    void
    finish_step(Solution &solution, double data_time) override;

    void
    forget() override
    {
      recent.clear();
    }

    std::vector<const Coefficient *>
    data_in_time() const override
    {
      return physics.data_in_time();
    }

    double
    growth_rate() const override
    {
      return physics.growth_rate();
    }

  private:
    /// Extrapolates the traces of the last steps, as the first guess.
    void
    guess_traces(double time, std::vector<double> &guess) const;

    Physics                &physics;
    std::unique_ptr<System> system;
    double                  assembled_shift = 0;
    std::optional<Data>     data;
    /// The times and traces of the last few steps.
    std::vector<std::pair<double, std::vector<double>>> recent;
  };
} // namespace xhdg::internal
