#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/physics/flow/flow_problem.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/mixture/group_by_group.h>
#include <xhdg/solvers/field_scales.h>

namespace xhdg::internal
{
  GroupByGroup::GroupByGroup(const Mixture &mixture, std::shared_ptr<const Skeleton> cells)
    : Solver(mixture.context(), std::move(cells))
    , mixture(mixture)
  {
    const Stopwatch watch(context.seconds().geometry);
    for (std::size_t g = 0; g < mixture.groups.size(); ++g)
      solvers.push_back(mixture.groups[g]->make_solver(std::make_shared<const Skeleton>(
        mixture.groups[g]->context, *skeleton, mixture.members[g])));
    if (mixture.flow != nullptr && mixture.flow->context.is_steady() && !context.is_steady())
      solvers[0] = frozen_flow(std::move(solvers[0]));
  }

  CellField
  GroupByGroup::share_of(const std::size_t group, const CellField &all) const
  {
    CellField share;
    for (std::size_t b = 0; b < all.size(); ++b)
      share.push_back(share_of(group, b, all[b]));
    return share;
  }

  Matrix
  GroupByGroup::share_of(const std::size_t group, const std::size_t b, const Matrix &all) const
  {
    const Batch &batch = solvers[group]->skeleton->batches[b];
    Matrix       own(batch.lanes(), batch.n_u);
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      for (int field = 0; field < batch.element->n_fields; ++field)
        std::copy_n(&all(0, skeleton->batches[b].slots[piece].u_of(mixture.members[group][field])),
                    batch.lanes() * batch.slots[piece].basis->size(),
                    &own(0, batch.slots[piece].u_of(field)));
    return own;
  }

  void
  GroupByGroup::put_back(const std::size_t group, const CellField &share, CellField &all) const
  {
    all.resize(share.size());
    for (const Batch &batch : solvers[group]->skeleton->batches)
      {
        const Batch &whole = skeleton->batches[batch.number];
        all[batch.number].resize(batch.lanes(), whole.n_u);
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          for (int field = 0; field < batch.element->n_fields; ++field)
            std::copy_n(
              &share[batch.number](0, batch.slots[piece].u_of(field)),
              batch.lanes() * batch.slots[piece].basis->size(),
              &all[batch.number](0, whole.slots[piece].u_of(mixture.members[group][field])));
      }
  }

  void
  GroupByGroup::hand_down(Solution &solution) const
  {
    solution.resolution.reset();
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        Solution &own = solution.groups[g];
        std::tie(own.time, own.steps, own.shift, own.step_warning, own.has_other_history) =
          std::tie(solution.time, solution.steps, solution.shift, solution.step_warning,
                   solution.has_other_history);
        own.rate = solution.rate.empty() ? CellField() : share_of(g, solution.rate);
      }
  }

  void
  GroupByGroup::collect_u(Solution &solution) const
  {
    CellField u;
    for (std::size_t g = 0; g < solvers.size(); ++g)
      put_back(g, values_of(solution.groups[g]), u);
    for (std::size_t b = 0; b < u.size(); ++b)
      solution.states[b].u = std::move(u[b]);
  }

  void
  GroupByGroup::lend_flow(Solution &solution) const
  {
    if (std::count(mixture.is_carried.begin(), mixture.is_carried.end(), true) == 0)
      return;
    for (const Batch &batch : solvers[0]->skeleton->batches)
      {
        const auto carrier = std::make_shared<const BatchVector>(
          coefficients_of(*mixture.flow, batch, solution.groups[0], true));
        for (std::size_t g = 1; g < solvers.size(); ++g)
          if (mixture.is_carried[g])
            solution.groups[g].states[batch.number].carrier = carrier;
      }
  }

  Solution &
  GroupByGroup::open(const std::size_t group, Solution &solution) const
  {
    while (solution.groups.size() < solvers.size())
      solution.groups.emplace_back(solvers[solution.groups.size()]->skeleton);
    if (group == 1)
      lend_flow(solution);
    return solution.groups[group];
  }

  void
  GroupByGroup::check_data() const
  {
    Solution solution(skeleton);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      if (g == 0 || mixture.is_carried[g])
        mixture.groups[g]->make_solver(solvers[g]->skeleton)->start(open(g, solution));
      else
        {
          open(g, solution);
          mixture.groups[g]->check_data(solvers[g]->skeleton);
        }
  }

  void
  GroupByGroup::make_consistent(Solution &solution, const double time)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->make_consistent(open(g, solution), time);
    collect_u(solution);
  }

  std::vector<double>
  GroupByGroup::least_norms(const Solution &solution) const
  {
    std::vector<double> least(context.n_fields);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        const std::vector<double> own = least_ranges(*solvers[g], solution.groups[g]);
        for (std::size_t field = 0; field < own.size(); ++field)
          least[mixture.members[g][field]] = own[field];
      }
    return least;
  }

  void
  GroupByGroup::solve_steady(Solution &solution)
  {
    std::string     failure;
    const CellField guess = has_values(context.comm, solution) ? values_of(solution) : CellField();
    for (std::size_t g = 0; g < solvers.size(); ++g)
      try
        {
          Solution &own = open(g, solution);
          for (std::size_t b = 0; b < guess.size() && solvers[g]->iterates(); ++b)
            own.states[b].u = share_of(g, b, guess[b]);
          solvers[g]->solve_steady(own);
        }
      catch (const ConvergenceError &error)
        {
          const Unknown &first = solvers[g]->context.fields[0];
          if (failure.empty())
            failure = (first.axis < 0 ? "for " + first.name + ", " : "") + error.what();
        }
    collect_u(solution);
    if (!failure.empty())
      throw ConvergenceError(failure);
  }

  void
  GroupByGroup::estimate_error(Solution &solution) const
  {
    std::vector<const Solution *> parts;
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        solvers[g]->estimate_error(solution.groups[g]);
        parts.push_back(&solution.groups[g]);
      }
    combine_estimates(parts, solution);
  }

  void
  GroupByGroup::start(Solution &solution)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->start(open(g, solution));
    collect_u(solution);
  }

  void
  GroupByGroup::adopt(Solution &solution)
  {
    share_u(solution, &Solver::adopt);
  }

  void
  GroupByGroup::take_over(Solution &solution)
  {
    open(0, solution);
    share_u(solution, &Solver::take_over);
    collect_u(solution);
  }

  void
  GroupByGroup::share_u(Solution &solution, void (Solver::*const then)(Solution &))
  {
    hand_down(solution);
    const CellField all = values_of(solution);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        CellField u = share_of(g, all);
        for (std::size_t b = 0; b < u.size(); ++b)
          {
            BatchState &state = solution.groups[g].states[b];
            state.u           = std::move(u[b]);
            if (const Matrix &expected = solution.states[b].expected; !expected.empty())
              state.expected = share_of(g, b, expected);
          }
        (*solvers[g].*then)(open(g, solution));
      }
  }

  void
  GroupByGroup::solve_stage(const CellField &start,
                            const double     time,
                            const double     shift,
                            Solution        &solution)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->solve_stage(share_of(g, start), time, shift, open(g, solution));
    collect_u(solution);
  }

  void
  GroupByGroup::finish_step(Solution &solution, const double data_time)
  {
    hand_down(solution);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->finish_step(solution.groups[g], data_time);
    collect_u(solution);
  }

  void
  GroupByGroup::forget()
  {
    for (const std::unique_ptr<Solver> &solver : solvers)
      solver->forget();
  }

  CellField
  GroupByGroup::content(CellField u) const
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      put_back(g, solvers[g]->content(share_of(g, u)), u);
    return u;
  }

  void
  GroupByGroup::move_means(Solution &solution, const CellField &change) const
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->move_means(solution.groups[g], share_of(g, change));
    collect_u(solution);
  }

  void
  GroupByGroup::to_change_of_u(const Solution &solution, CellField &change) const
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        CellField share = share_of(g, change);
        solvers[g]->to_change_of_u(solution.groups[g], share);
        put_back(g, share, change);
      }
  }

  bool
  GroupByGroup::iterates() const
  {
    return std::any_of(solvers.begin(), solvers.end(), std::mem_fn(&Solver::iterates));
  }

  std::vector<const Coefficient *>
  GroupByGroup::data_in_time() const
  {
    std::vector<const Coefficient *> all;
    for (const std::unique_ptr<Solver> &solver : solvers)
      for (const Coefficient *const datum : solver->data_in_time())
        all.push_back(datum);
    return all;
  }

  double
  GroupByGroup::growth_rate() const
  {
    double rate = 0;
    for (const std::unique_ptr<Solver> &solver : solvers)
      rate = std::max(rate, solver->growth_rate());
    return rate;
  }
} // namespace xhdg::internal
