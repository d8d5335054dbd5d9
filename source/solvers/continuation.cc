#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/solvers/continuation.h>

namespace xhdg::internal
{
  namespace
  {
    /// The steps that Newton's method gets on its own, where a time step can be cut, and on the way
    /// of a continuation.
    constexpr int steps_alone       = 50;
    constexpr int steps_if_adaptive = 20;
    constexpr int steps_on_the_way  = 12;
    /// The way need not be followed more closely than this.
    constexpr double tolerance_on_the_way = 1e-3;
    /// The goal is tried again once the shift has fallen to this share of the first.
    constexpr double negligible_shift = 1e-3;
    /// A shift that must grow so many times means that the solution blows up.
    constexpr double hopeless_shift = 1e12;

    /// `budget` returns the steps that are left, up to its argument.
    bool
    follow(Newton                        &newton,
           const Newton::Goal            &goal,
           const double                   first_shift,
           const std::function<int(int)> &budget,
           Solution                      &solution)
    {
      const bool is_steady = goal.shift == 0;
      double     shift     = is_steady ? first_shift : 4 * goal.shift;
      double     next_try  = is_steady ? negligible_shift * first_shift : goal.shift;
      double     gain      = 4;
      while (budget(1) > 0 && shift < hopeless_shift * std::max(first_shift, goal.shift))
        {
          const int before = newton.n_steps;
          Solution  trial  = solution;
          if (shift <= next_try)
            {
              if (newton.solve({goal.start, goal.shift, goal.tolerance, budget(steps_alone)},
                               trial))
                {
                  solution = std::move(trial);
                  return true;
                }
              if (is_steady)
                next_try *= negligible_shift;
              else
                shift = goal.shift * (gain = std::sqrt(gain));
            }
          else if (const CellField u = values_of(solution);
                   newton.solve({is_steady ? &u : goal.start, shift, tolerance_on_the_way,
                                 budget(steps_on_the_way)},
                                trial))
            {
              solution = std::move(trial);
              gain     = std::min(gain * gain, 10.);
              shift /= gain;
            }
          else
            {
              shift *= gain * gain;
              gain = std::max(std::sqrt(gain), 2.);
            }
          // A try that makes no step counts as one.
          newton.n_steps = std::max(newton.n_steps, before + 1);
        }
      return false;
    }
  } // namespace

  void
  solve_with_continuation(Newton                &newton,
                          const Context         &context,
                          const CellField *const start,
                          const double           shift,
                          const double           first_shift,
                          Solution              &solution)
  {
    const SolverSettings &settings   = context.settings.solver;
    const bool            can_be_cut = shift > 0 && context.settings.time.tolerance > 0;
    const auto            budget     = [&](const int most) {
      return std::min(most, settings.max_nonlinear_iterations - newton.n_steps);
    };

    const Newton::Goal goal{start, shift, settings.nonlinear_tolerance,
                            budget(can_be_cut ? steps_if_adaptive : steps_alone)};

    Solution way = newton.is_linear ? Solution() : solution;
    if (!newton.solve(goal, solution))
      {
        if (newton.is_linear)
          throw RunError(newton.obstacle.empty() ? "the system is singular, or nearly so; check "
                                                   "that the boundary conditions fix the solution" :
                                                   newton.obstacle);
        const std::string diagnosis = newton.diagnosis();
        const bool        goes_on   = !can_be_cut && budget(1) > 0;
        if (!goes_on || !follow(newton, goal, first_shift, budget, way))
          throw ConvergenceError(
            "Newton's method did not converge: " + diagnosis +
            (goes_on ? ". Continuation did not either" : "") +
            (budget(1) > 0 ? "" :
                             ", within Solver/Max nonlinear iterations = " +
                               std::to_string(settings.max_nonlinear_iterations)) +
            (shift > 0 ? "" :
                         ". There may be no steady state, as when a source runs away; try a run in "
                         "time, a finer mesh, or an Initial value nearer the solution"));
        solution = std::move(way);
      }
    if (!newton.is_linear)
      context.solver().nonlinear_iterations =
        std::max({context.solver().nonlinear_iterations, newton.n_steps, 1});
  }
} // namespace xhdg::internal
