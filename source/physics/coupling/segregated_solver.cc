#include <xhdg/base/error.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/coupling/segregated_solver.h>
#include <xhdg/internal/physics/flow/flow_problem.h>
#include <xhdg/internal/solvers/field_scales.h>

namespace xhdg::internal
{
  namespace
  {
    /// Brings one field on a piece from one block's u to another's, whose degree may differ.
    void
    project_field(const Batch::DoFRange &source,
                  const int              source_field,
                  const Matrix          &from,
                  const Batch::DoFRange &target,
                  const int              target_field,
                  Matrix                &to)
    {
      target.basis->project(*source.basis,
                            from.column_range(source.u_of(source_field), source.basis->size()),
                            to.column_range(target.u_of(target_field), target.basis->size()));
    }
  } // namespace

  SegregatedSolver::SegregatedSolver(const CoupledSystem                 &coupled_system,
                                     std::shared_ptr<const CutDoFHandler> cells)
    : Solver(coupled_system.discretization(), std::move(cells))
    , coupled_system(coupled_system)
  {
    const Stopwatch watch(discretization.seconds().geometry);
    for (std::size_t g = 0; g < coupled_system.equation_blocks.size(); ++g)
      solvers.push_back(coupled_system.equation_blocks[g]->make_solver(
        std::make_shared<const CutDoFHandler>(coupled_system.equation_blocks[g]->discretization,
                                              *dof_handler, coupled_system.members[g])));
    if (coupled_system.flow != nullptr && coupled_system.flow->discretization.is_steady() &&
        !discretization.is_steady())
      solvers[0] = frozen_flow(std::move(solvers[0]));
  }

  CellField
  SegregatedSolver::share_of(const std::size_t equation_block, const CellField &all) const
  {
    CellField share;
    for (std::size_t b = 0; b < all.size(); ++b)
      share.push_back(share_of(equation_block, b, all[b]));
    return share;
  }

  Matrix
  SegregatedSolver::share_of(const std::size_t equation_block,
                             const std::size_t b,
                             const Matrix     &all) const
  {
    const Batch &batch = solvers[equation_block]->dof_handler->batches[b];
    Matrix       own(batch.lanes(), batch.n_u);
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      for (int field = 0; field < batch.element->n_fields; ++field)
        project_field(dof_handler->batches[b].dof_ranges[piece],
                      coupled_system.members[equation_block][field], all, batch.dof_ranges[piece],
                      field, own);
    return own;
  }

  void
  SegregatedSolver::put_back(const std::size_t equation_block,
                             const CellField  &share,
                             CellField        &all) const
  {
    all.resize(share.size());
    for (const Batch &batch : solvers[equation_block]->dof_handler->batches)
      {
        const Batch &whole = dof_handler->batches[batch.number];
        all[batch.number].resize(batch.lanes(), whole.n_u);
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          for (int field = 0; field < batch.element->n_fields; ++field)
            project_field(batch.dof_ranges[piece], field, share[batch.number],
                          whole.dof_ranges[piece], coupled_system.members[equation_block][field],
                          all[batch.number]);
      }
  }

  void
  SegregatedSolver::hand_down(Solution &solution) const
  {
    solution.resolution.reset();
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        Solution &own = solution.equation_blocks[g];
        std::tie(own.time, own.steps, own.shift, own.step_warning, own.has_other_history) =
          std::tie(solution.time, solution.steps, solution.shift, solution.step_warning,
                   solution.has_other_history);
        own.rate = solution.rate.empty() ? CellField() : share_of(g, solution.rate);
      }
  }

  void
  SegregatedSolver::collect_u(Solution &solution) const
  {
    CellField u;
    for (std::size_t g = 0; g < solvers.size(); ++g)
      put_back(g, values_of(solution.equation_blocks[g]), u);
    for (std::size_t b = 0; b < u.size(); ++b)
      solution.states[b].u = std::move(u[b]);
  }

  Solution &
  SegregatedSolver::open(const std::size_t equation_block, Solution &solution) const
  {
    while (solution.equation_blocks.size() < solvers.size())
      solution.equation_blocks.emplace_back(solvers[solution.equation_blocks.size()]->dof_handler);
    if (equation_block == 1)
      coupled_system.lend_flow(solution);
    return solution.equation_blocks[equation_block];
  }

  void
  SegregatedSolver::check_data(Solution &solution)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->check_data(open(g, solution));
  }

  void
  SegregatedSolver::make_consistent(Solution &solution, const double time)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->make_consistent(open(g, solution), time);
    collect_u(solution);
  }

  std::vector<double>
  SegregatedSolver::least_norms(const Solution &solution) const
  {
    std::vector<double> least(discretization.n_fields);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        const std::vector<double> own = least_ranges(*solvers[g], solution.equation_blocks[g]);
        for (std::size_t field = 0; field < own.size(); ++field)
          least[coupled_system.members[g][field]] = own[field];
      }
    return least;
  }

  void
  SegregatedSolver::solve_steady(Solution &solution)
  {
    std::string     failure;
    const CellField guess =
      has_values(discretization.comm, solution) ? values_of(solution) : CellField();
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
          const Unknown &first = solvers[g]->discretization.fields[0];
          if (failure.empty())
            failure = (first.axis < 0 ? "for " + first.name + ", " : "") + error.what();
        }
    collect_u(solution);
    if (!failure.empty())
      throw ConvergenceError(failure);
  }

  void
  SegregatedSolver::estimate_error(Solution &solution) const
  {
    std::vector<const Solution *> parts;
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        solvers[g]->estimate_error(solution.equation_blocks[g]);
        parts.push_back(&solution.equation_blocks[g]);
      }
    combine_estimates(parts, solution);
  }

  void
  SegregatedSolver::start(Solution &solution)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->start(open(g, solution));
    collect_u(solution);
  }

  void
  SegregatedSolver::adopt(Solution &solution)
  {
    share_u(solution, &Solver::adopt);
  }

  void
  SegregatedSolver::take_over(Solution &solution)
  {
    open(0, solution);
    share_u(solution, &Solver::take_over);
    collect_u(solution);
  }

  void
  SegregatedSolver::share_u(Solution &solution, void (Solver::*const then)(Solution &))
  {
    hand_down(solution);
    const CellField all = values_of(solution);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        CellField u = share_of(g, all);
        for (std::size_t b = 0; b < u.size(); ++b)
          {
            BatchState &state = solution.equation_blocks[g].states[b];
            state.u           = std::move(u[b]);
            if (const Matrix &expected = solution.states[b].expected; !expected.empty())
              state.expected = share_of(g, b, expected);
          }
        (*solvers[g].*then)(open(g, solution));
      }
  }

  void
  SegregatedSolver::solve_stage(const CellField &start,
                                const double     time,
                                const double     shift,
                                Solution        &solution)
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->solve_stage(share_of(g, start), time, shift, open(g, solution));
    collect_u(solution);
  }

  void
  SegregatedSolver::finish_step(Solution &solution, const double data_time)
  {
    hand_down(solution);
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->finish_step(solution.equation_blocks[g], data_time);
    collect_u(solution);
  }

  void
  SegregatedSolver::forget()
  {
    for (const std::unique_ptr<Solver> &solver : solvers)
      solver->forget();
  }

  CellField
  SegregatedSolver::content(CellField u) const
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      put_back(g, solvers[g]->content(share_of(g, u)), u);
    return u;
  }

  void
  SegregatedSolver::move_means(Solution &solution, const CellField &change) const
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      solvers[g]->move_means(solution.equation_blocks[g], share_of(g, change));
    collect_u(solution);
  }

  void
  SegregatedSolver::to_change_of_u(const Solution &solution, CellField &change) const
  {
    for (std::size_t g = 0; g < solvers.size(); ++g)
      {
        CellField share = share_of(g, change);
        solvers[g]->to_change_of_u(solution.equation_blocks[g], share);
        put_back(g, share, change);
      }
  }

  bool
  SegregatedSolver::iterates() const
  {
    return std::any_of(solvers.begin(), solvers.end(), std::mem_fn(&Solver::iterates));
  }

  std::vector<const Coefficient *>
  SegregatedSolver::data_in_time() const
  {
    std::vector<const Coefficient *> all;
    for (const std::unique_ptr<Solver> &solver : solvers)
      for (const Coefficient *const datum : solver->data_in_time())
        all.push_back(datum);
    return all;
  }

  double
  SegregatedSolver::growth_rate() const
  {
    double rate = 0;
    for (const std::unique_ptr<Solver> &solver : solvers)
      rate = std::max(rate, solver->growth_rate());
    return rate;
  }
} // namespace xhdg::internal
