#include <xhdg/internal/base/failure.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/postprocess.h>
#include <xhdg/internal/solvers/nonlinear/continuation.h>
#include <xhdg/internal/solvers/nonlinear/system_solver.h>

namespace xhdg::internal
{
  namespace
  {
    /// A continuation begins with steps of this share of the time that diffusion takes to cross the
    /// box.
    constexpr double first_pseudo_step = 0.01;
  } // namespace

  SystemSolver::SystemSolver(Physics &physics, std::shared_ptr<const CutDoFHandler> cells)
    : Solver(physics.discretization, std::move(cells))
    , physics(physics)
    , sources(dof_handler->batches.size())
  {
    const Stopwatch watch(discretization.seconds().assembly);
    properties = physics.properties(*dof_handler);
  }

  Newton &
  SystemSolver::newton()
  {
    if (!nonlinear)
      nonlinear.emplace(physics, dof_handler, properties, constraints, sources);
    return *nonlinear;
  }

  void
  SystemSolver::release()
  {
    nonlinear.reset();
    affine.reset();
  }

  void
  SystemSolver::set_initial_value(Solution &solution) const
  {
    cell_loop(discretization.comm, dof_handler->batches, [&](const Batch &batch, Scratch &scratch) {
      Matrix &u = solution.states[batch.number].u;
      u.reinit(batch.lanes(), batch.n_u);
      for (const std::shared_ptr<Terms> &terms : physics.terms)
        terms->project_initial_value(discretization, batch, u, scratch);
    });
  }

  void
  SystemSolver::choose_method(const Solution & /*solution*/, const std::vector<FieldScales> &scales)
  {
    const double area = dot(discretization.layout.box.sizes(), discretization.layout.box.sizes());
    rates             = Interval::empty();
    for (const FieldScales &own : scales)
      rates = {std::min(rates.lower, own.diffusivity.lower / area),
               std::max(rates.upper, own.diffusivity.upper / area)};
    constraints = {};
    constants = properties.is_affine ? std::optional(std::vector<double>(discretization.n_fields)) :
                                       std::nullopt;
  }

  void
  SystemSolver::adopt(Solution &solution)
  {
    const Stopwatch watch(discretization.seconds().assembly);
    physics.set_time(solution.time);
    for (BatchState &state : solution.states)
      {
        state.unmoved = state.repaired_q = {};
        state.deviation.reset();
      }
    fit_traces(discretization, solution);
    // The AffineSolver starts from no q, so only an initial value needs one to be shown.
    if (!constants || solution.time == 0)
      fit_flux(physics, solution);
  }

  void
  SystemSolver::try_out(Solution &solution)
  {
    release();
    choose_method(solution, scales_of_fields(physics, solution));
    adopt(solution);
    if (!properties.is_affine)
      static_cast<void>(Data(physics, Linearization{&solution}));
  }

  void
  SystemSolver::start(Solution &solution)
  {
    set_time(0);
    try
      {
        set_initial_value(solution);
        try_out(solution);
      }
    catch (const RunError &error)
      {
        if (std::string(error.what()) == out_of_memory)
          throw;
        throw InputError(std::string(error.what()) + ". This is at the Initial value");
      }
    cell_loop(discretization.comm, dof_handler->batches, [&](const Batch &batch, Scratch &scratch) {
      postprocess(physics, batch, solution.states[batch.number], scratch);
    });
  }

  void
  SystemSolver::check_data(Solution &solution)
  {
    start(solution);
    static_cast<void>(Data(physics, Linearization{&solution}));
  }

  void
  SystemSolver::take_over(Solution &solution)
  {
    set_time(solution.time);
    try
      {
        try_out(solution);
      }
    catch (const RunError &error)
      {
        if (std::string(error.what()) == out_of_memory)
          throw;
        throw ConvergenceError(std::string(error.what()) +
                               ". This is at the solution as it has been brought to new cells; "
                               "Bounds can keep that in range");
      }
  }

  void
  SystemSolver::open(Solution &solution, double /*shift*/)
  {
    for (BatchState &state : solution.states)
      {
        state.unmoved = state.repaired_q = state.u_star = {};
        state.deviation.reset();
      }
  }

  void
  SystemSolver::solve(const CellField *const start, const double shift, Solution &solution)
  {
    if (!constants)
      return solve_with_continuation(newton(), *this, start, shift,
                                     shift > 0 ? shift : rates.upper / first_pseudo_step, solution);
    if (!affine)
      affine.emplace(physics, dof_handler, properties, constraints, sources, *constants);
    affine->solve(start, shift, solution);
  }

  void
  SystemSolver::record_steps()
  {
    int &most = discretization.solver().nonlinear_iterations;
    if (!properties.is_affine)
      most = std::max({most, newton().n_steps, 1});
  }

  void
  SystemSolver::solve_steady(Solution &solution)
  {
    set_time(0);
    if (!has_values(discretization.comm, solution))
      set_initial_value(solution);
    try_out(solution);
    solve(nullptr, 0, solution);
    record_steps();
    release();
    complete(solution);
  }

  Data
  SystemSolver::steady_residual(const Solution &solution)
  {
    set_time(0);
    return {physics, Linearization{&solution, nullptr, 0, &sources}};
  }

  std::vector<Solution>
  SystemSolver::solve_adjoints(const Solution   &solution,
                               std::vector<Data> all_data,
                               const double      tolerance) const
  {
    assert(has_adjoints());
    // The summary tells of the solves for the solution alone.
    const SolverRecord    record = discretization.solver();
    std::vector<Solution> adjoints =
      solve_transposed(physics, {&solution}, std::move(all_data), constraints, tolerance);
    discretization.solver() = record;
    return adjoints;
  }

  void
  SystemSolver::solve_stage(const CellField &start,
                            const double     time,
                            const double     shift,
                            Solution        &solution)
  {
    set_time(time);
    open(solution, shift);
    if (nonlinear)
      nonlinear->n_steps = 0;
    solve(&start, shift, solution);
    record_steps();
  }

  void
  SystemSolver::finish_step(Solution &solution, const double data_time)
  {
    physics.set_time(data_time);
    complete(solution);
    if (affine)
      affine->remember(solution);
  }

  void
  SystemSolver::forget()
  {
    if (affine)
      affine->forget();
  }

  void
  SystemSolver::complete(Solution &solution) const
  {
    complete_cells(physics, solution);
  }

  void
  SystemSolver::estimate_error(Solution &solution) const
  {
    internal::estimate_error(physics, solution);
  }
} // namespace xhdg::internal
