#pragma once

#include <xhdg/internal/physics/flow/flow_scales.h>
#include <xhdg/internal/solvers/nonlinear/newton.h>
#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  /// Finds the steady flow that a run in time would reach. All members are collective.
  class SteadyFlow
  {
  public:
    /// `viscosity` is the greatest that the fluid has at the first guess.
    SteadyFlow(Incompressible &flow, Newton &newton, const Solver &solver, double viscosity)
      : flow(flow)
      , newton(newton)
      , solver(solver)
      , discretization(solver.discretization)
      , viscosity(viscosity)
    {
    }

    /// Solves a nonlinear flow from a first guess. Throws ConvergenceError, with the
    /// solution at its last good iterate.
    void
    find(Solution &solution) const;

    /// Follows a disturbance that grows without oscillating to a stable state, on the side of the
    /// first guess. If the solution stays unstable, it gets a warning.
    void
    make_stable(const CellField &guess, Solution &solution) const;

  private:
    /// Takes Picard's steps on a flow alone, until Newton's method can take over. Returns whether
    /// they have met the tolerance already.
    bool
    take_picard_steps(Solution &solution) const;

    /// Solves for a flow that the species act back on, by pseudo-transient continuation unless it
    /// is nearly linear. If that fails, it returns false and leaves the solution as it was.
    bool
    follow_from_rest(Solution &solution) const;

    /// Tells the user, before more time is spent, if a solution that is slow to converge is not
    /// resolved.
    void
    note_coarse_mesh(const Solution &solution) const;

    Incompressible              &flow;
    Newton                      &newton;
    const Solver                &solver;
    const SpatialDiscretization &discretization;
    double                       viscosity;
  };
} // namespace xhdg::internal
