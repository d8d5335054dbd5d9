// The members of NonlinearProblem that find a steady state.

#include <xhdg/base/error.h>
#include <xhdg/physics/general/first_guess.h>
#include <xhdg/physics/general/jumping_laws.h>
#include <xhdg/physics/general/nonlinear_problem.h>
#include <xhdg/solvers/continuation.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// A continuation begins with steps of this share of the time that diffusion takes to cross the
    /// box.
    constexpr double first_pseudo_step = 0.01;

    /// The steps that Newton's method gets from a guess that should be near the solution, and with
    /// a law that jumps.
    constexpr int steps_if_near = 15;
    /// Jumps are first smoothed so many times wider than the mesh needs, and then ever less.
    constexpr double widest_smoothing = 4;
  } // namespace

  void
  NonlinearProblem::guess(Solution &solution, const SealedParts &parts)
  {
    std::string failure;
    for (const double other_level : {double(NAN), 0., 1.})
      {
        set_initial_value(solution);
        for (int field = 0; field < context.element.n_scalars; ++field)
          {
            const Model &model = physics.model_of(field);
            if (!std::all_of(model.media.begin(), model.media.end(),
                             [](const Medium &medium) { return medium.initial_value.is_zero(); }))
              continue;
            const double level =
              std::isnan(other_level) ? level_of_data(model, context, *skeleton) : other_level;
            for (const Batch &batch : skeleton->batches)
              for (const Batch::Slot &slot : batch.slots)
                if (!model.media[slot.medium].is_immobile)
                  std::fill_n(&solution.states[batch.number].u(0, slot.u_of(field)), batch.lanes(),
                              level);
            for (const Parts::Member &m : parts.kept(field).members)
              solution.states[m.batch].u(m.lane, m.slot->u_of(field)) = 0;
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

  void
  NonlinearProblem::find_steady_state(Solution &solution)
  {
    solve_with_continuation(newton(), *this, nullptr, 0, rates.upper / first_pseudo_step, solution);
  }

  void
  NonlinearProblem::smooth_jumps(const JumpWidths &widths)
  {
    physics.book.smooth_jumps(widths);
  }

  void
  NonlinearProblem::find_despite_jumps(Solution &solution)
  {
    if (is_linear || jumping_law(physics) == nullptr)
      return find_steady_state(solution);
    const double tolerance = context.settings.solver.nonlinear_tolerance;
    const int    most      = context.settings.solver.max_nonlinear_iterations;
    Solution     sharp     = solution;
    if (newton().solve({nullptr, 0, tolerance, std::min(steps_if_near, most)}, sharp))
      {
        solution = std::move(sharp);
        return;
      }

    // The last iterate tells how fast the unknowns vary, unless it is still the first guess.
    if (newton().n_steps == 0)
      if (const Newton::Trial trial = newton().try_step({}, sharp); trial.change.skeleton)
        add_solution(sharp, trial.change, 1);
    smooth_jumps(resolved_widths(physics, sharp, widest_smoothing));
    find_steady_state(solution);
    for (const double factor : {std::sqrt(widest_smoothing), 1.})
      {
        const JumpWidths wider = physics.book.jump_widths();
        smooth_jumps(resolved_widths(physics, solution, factor));
        if (!try_newton(newton(), context, steps_if_near, solution))
          return smooth_jumps(wider);
      }
  }

  bool
  NonlinearProblem::refine_steady_state(Solution &solution)
  {
    if (!physics.book.jump_widths().empty())
      smooth_jumps(resolved_widths(physics, solution));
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
    return !is_linear && try_newton(newton(), context, steps_if_near, solution);
  }

  void
  NonlinearProblem::solve_steady(Solution &solution)
  {
    set_time(0);
    SealedParts parts(physics, *skeleton);
    // A level that nothing fixes comes from the Initial value.
    bool is_near = has_values(context.comm, solution);
    for (int field = 0; field < context.element.n_scalars; ++field)
      is_near = is_near && parts.kept(field).size() == 0;
    try
      {
        if (!is_near || !refine_steady_state(solution))
          {
            method.reset();
            smooth_jumps({});
            guess(solution, parts);
            parts.attach(newton(), solution, rates.lower);
            find_despite_jumps(solution);
          }
        test_stability(solution);
      }
    catch (const ConvergenceError &error)
      {
        method.reset();
        complete(solution);
        throw with_hint_of_jumps(error, physics);
      }
    record_steps();
    method.reset();
    parts.conclude(solution);
    complete(solution);
  }
} // namespace xhdg::internal
