// The members of TransportSolver that find a steady state.

#include <xhdg/base/error.h>
#include <xhdg/internal/physics/transport/inclusions.h>
#include <xhdg/internal/physics/transport/jumping_laws.h>
#include <xhdg/internal/physics/transport/transport_solver.h>
#include <xhdg/internal/solvers/nonlinear/continuation.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {

    /// The steps that Newton's method gets from a guess that should be near the solution, and with
    /// a law that jumps.
    constexpr int steps_if_near = 15;
    /// Jumps are first smoothed so many times wider than the mesh needs, and then ever less.
    constexpr double widest_smoothing = 4;

    /// Returns the middle of the values that Dirichlet, Robin and inflow conditions draw a species
    /// to on a mesh, or zero.
    double
    level_of_data(const Model                 &model,
                  const SpatialDiscretization &discretization,
                  const CutDoFHandler         &dof_handler)
    {
      Interval values = Interval::empty();
      for_each_given_value(model, discretization, dof_handler,
                           [&](const Batch &, int, int, const BoundaryCondition &,
                               const double value) { values.include(value); });
      values = {discretization.comm.min(values.lower), discretization.comm.max(values.upper)};
      return values.lower <= values.upper ? values.lower + values.width() / 2 : 0;
    }
  } // namespace

  void
  TransportSolver::guess(Solution &solution)
  {
    const NullSpaces &spaces = null_spaces.value();
    std::string       failure;
    for (const double other_level : {double(NAN), 0., 1.})
      {
        if (spaces.has_zero_mean())
          for (const Batch &batch : dof_handler->batches)
            solution.states[batch.number].u.reinit(batch.lanes(), batch.n_u);
        else
          set_initial_value(solution);
        for (int field = 0; field < equation_block.n_species(); ++field)
          {
            const Model &model = equation_block.model_of(field);
            if (!spaces.has_zero_mean() &&
                !std::all_of(model.media.begin(), model.media.end(),
                             [](const Medium &medium) { return medium.initial_value.is_zero(); }))
              continue;
            const double level = std::isnan(other_level) ?
                                   level_of_data(model, discretization, *dof_handler) :
                                   other_level;
            for (const Batch &batch : dof_handler->batches)
              for (const Batch::DoFRange &dofs : batch.dof_ranges)
                if (!model.media[dofs.medium].is_immobile)
                  std::fill_n(&solution.states[batch.number].u(0, dofs.u_of(field)), batch.lanes(),
                              level);
            const ConnectedComponents kept = spaces.kept(field);
            for (const ConnectedComponents::Member &m : kept.members)
              solution.states[m.batch].u(m.lane, m.dofs->u_of(field)) = 0;
          }
        try
          {
            return try_out(solution);
          }
        catch (const RunError &error)
          {
            failure = failure.empty() ? error.what() : failure;
          }
      }
    throw InputError(failure + ". This is at the first guess; an Initial value gives another");
  }

  bool
  TransportSolver::solve_without_guess(Solution &solution)
  {
    NullSpaces &spaces = null_spaces.value();
    if (!properties.is_affine || equation_block.n_species() < discretization.n_fields)
      return false;
    const bool has_constants = spaces.may_exist() && spaces.are_constants();
    if (spaces.may_exist() && !has_constants && !spaces.are_drained(solution))
      return false;
    choose_method(solution, scales_of_fields(equation_block, solution));
    if (!constants)
      return false;
    if (has_constants)
      spaces.constrain_by_penalty(constraints, solution, rates.lower);
    open(solution, 0);
    solve(nullptr, 0, solution);
    return true;
  }

  void
  TransportSolver::smooth_jumps(const JumpWidths &widths)
  {
    if (std::exchange(equation_block.transport->jump_widths, widths) != widths)
      equation_block.clear_forms();
  }

  void
  TransportSolver::find_despite_jumps(Solution &solution)
  {
    if (properties.is_affine || jumping_law(equation_block) == nullptr)
      return find_steady_state(solution);
    const double tolerance = discretization.settings.solver.nonlinear_tolerance;
    const int    most      = discretization.settings.solver.max_nonlinear_iterations;
    Solution     sharp     = solution;
    if (newton().solve({nullptr, 0, tolerance, std::min(steps_if_near, most)}, sharp))
      {
        solution = std::move(sharp);
        return;
      }

    // The last iterate tells how fast the unknowns vary, unless it is still the first guess.
    if (newton().n_steps == 0)
      if (const Newton::Trial trial = newton().try_step({}, sharp); trial.change.dof_handler)
        add_solution(sharp, trial.change, 1);
    smooth_jumps(resolved_widths(equation_block, sharp, widest_smoothing));
    find_steady_state(solution);
    for (const double factor : {std::sqrt(widest_smoothing), 1.})
      {
        const JumpWidths wider = equation_block.transport->jump_widths;
        smooth_jumps(resolved_widths(equation_block, solution, factor));
        if (!try_newton(newton(), discretization, steps_if_near, solution))
          return smooth_jumps(wider);
      }
  }

  bool
  TransportSolver::refine_steady_state(Solution &solution)
  {
    if (!equation_block.transport->jump_widths.empty())
      smooth_jumps(resolved_widths(equation_block, solution));
    try
      {
        try_out(solution);
      }
    catch (const RunError &error)
      {
        if (std::string(error.what()) == out_of_memory)
          throw;
        return false;
      }
    open(solution, 0);
    return try_newton(newton(), discretization, steps_if_near, solution);
  }

  void
  TransportSolver::solve_steady(Solution &solution)
  {
    set_time(0);
    NullSpaces &spaces = null_spaces.value();
    // A level that nothing fixes comes from the Initial value.
    const bool is_near =
      !properties.is_affine && has_values(discretization.comm, solution) && !spaces.may_exist();
    try
      {
        if (!solve_without_guess(solution) && !(is_near && refine_steady_state(solution)))
          {
            smooth_jumps({});
            guess(solution);
            constants.reset();
            open(solution, 0);
            set_in_motion(solution);
            if (spaces.may_exist())
              spaces.constrain_by_storage(constraints, newton(), solution, rates.lower);
            find_despite_jumps(solution);
          }
        test_stability(solution);
      }
    catch (const ConvergenceError &error)
      {
        release();
        complete(solution);
        throw with_hint_of_jumps(error, equation_block);
      }
    record_steps();
    release();
    spaces.conclude(solution);
    complete(solution);
  }
} // namespace xhdg::internal
