#pragma once

#include <xhdg/internal/physics/coupling/coupled_system.h>
#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  /// The Solver of several blocks. It hands each its share of a stage, and collects u.
  class SegregatedSolver : public Solver
  {
  public:
    SegregatedSolver(const CoupledSystem                 &coupled_system,
                     std::shared_ptr<const CutDoFHandler> cells);

    void
    solve_steady(Solution &solution) override;

    void
    estimate_error(Solution &solution) const override;

    void
    start(Solution &solution) override;

    /// The flow is not solved: its first guess carries the species.
    void
    check_data(Solution &solution) override;

    void
    make_consistent(Solution &solution, double time) override;

    std::vector<double>
    least_norms(const Solution &solution) const override;

    void
    adopt(Solution &solution) override;

    void
    take_over(Solution &solution) override;

    void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) override;

    void
    finish_step(Solution &solution, double data_time) override;

    void
    forget() override;

    CellField
    content(CellField u) const override;

    void
    move_means(Solution &solution, const CellField &change) const override;

    void
    to_change_of_u(const Solution &solution, CellField &change) const override;

    bool
    iterates() const override;

    std::vector<const Coefficient *>
    data_in_time() const override;

    double
    growth_rate() const override;

    Solver &
    block(const std::size_t number) override
    {
      return *solvers[number];
    }

  private:
    /// A block's fields, out of all.
    CellField
    share_of(std::size_t equation_block, const CellField &all) const;

    Matrix
    share_of(std::size_t equation_block, std::size_t b, const Matrix &all) const;

    /// The way back. An empty field gets its size.
    void
    put_back(std::size_t equation_block, const CellField &share, CellField &all) const;

    /// Gives the blocks the time and the rate.
    void
    hand_down(Solution &solution) const;

    void
    collect_u(Solution &solution) const;

    /// The way back: gives each block its share of u, and then calls a member of its solver.
    void
    share_u(Solution &solution, void (Solver::*then)(Solution &));

    /// A block's solution, when its turn comes. The flow is lent once it has had its own.
    Solution &
    open(std::size_t equation_block, Solution &solution) const;

    const CoupledSystem                 &coupled_system;
    std::vector<std::unique_ptr<Solver>> solvers;
  };
} // namespace xhdg::internal
