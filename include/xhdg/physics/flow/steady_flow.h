#pragma once

#include <xhdg/physics/flow/flow_scales.h>

namespace xhdg::internal
{
  /// Finds the steady flow that a run in time would reach. All members are collective.
  class SteadyFlow
  {
  public:
    /// The viscosity is the greatest.
    SteadyFlow(Incompressible &flow, Newton &newton, const Solver &solver, double viscosity)
      : flow(flow)
      , newton(newton)
      , solver(solver)
      , context(solver.context)
      , viscosity(viscosity)
    {
    }

    /// From a first guess, for a flow that is not linear. Throws ConvergenceError, with the
    /// solution at its last good iterate.
    void
    find(Solution &solution) const;

    /// Follows a disturbance that grows without oscillating to a stable state, on the side of the
    /// first guess. If the solution stays unstable, it gets a warning.
    void
    make_stable(const CellField &guess, Solution &solution) const;

  private:
    /// For a flow alone, until Newton's method can take over.
    void
    take_picard_steps(Solution &solution) const;

    /// For a flow that the species act back on.
    bool
    follow_from_rest(Solution &solution) const;

    /// Tells the user, before more time is spent, if a solution that is slow to converge is not
    /// resolved.
    void
    note_coarse_mesh(const Solution &solution) const;

    Incompressible &flow;
    Newton         &newton;
    const Solver   &solver;
    const Context  &context;
    double          viscosity;
  };
} // namespace xhdg::internal
