#pragma once

#include <xhdg/physics/mixture/mixture.h>
#include <xhdg/solvers/solver.h>

namespace xhdg::internal
{
  /// The Solver of several groups. It hands each its share of a stage, and collects u.
  class GroupByGroup : public Solver
  {
  public:
    GroupByGroup(const Mixture &mixture, std::shared_ptr<const Skeleton> cells);

    void
    solve_steady(Solution &solution) override;

    void
    estimate_error(Solution &solution) const override;

    void
    start(Solution &solution) override;

    /// See Group::check_data(). The flow is not solved: its first guess carries the species.
    void
    check_data() const;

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

  private:
    /// A group's fields, out of all.
    CellField
    share_of(std::size_t group, const CellField &all) const;

    Matrix
    share_of(std::size_t group, std::size_t b, const Matrix &all) const;

    /// The way back. An empty field gets its size.
    void
    put_back(std::size_t group, const CellField &share, CellField &all) const;

    /// Gives the groups the time and the rate.
    void
    hand_down(Solution &solution) const;

    void
    collect_u(Solution &solution) const;

    /// The way back: gives each group its share of u, and then calls a member of its solver.
    void
    share_u(Solution &solution, void (Solver::*then)(Solution &));

    /// Hands the flow, as it is now, to the groups that it carries.
    void
    lend_flow(Solution &solution) const;

    /// A group's solution, when its turn comes. The flow is lent once it has had its own.
    Solution &
    open(std::size_t group, Solution &solution) const;

    const Mixture                       &mixture;
    std::vector<std::unique_ptr<Solver>> solvers;
  };
} // namespace xhdg::internal
