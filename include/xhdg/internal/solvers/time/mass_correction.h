#pragma once

// Restores the conservation of mass after the cells have changed.

#include <xhdg/internal/fe/transfer/transfer.h>
#include <xhdg/internal/solvers/time/backward_differences.h>
#include <xhdg/internal/solvers/time/mass_budget.h>

namespace xhdg::internal
{
  /**
   * The mass budgets of all connected components. A solution transfer keeps the mass M only to the
   * order of the method. This class then shifts the mean m of each piece by a |m - m_0|, with one
   * factor a and one fixed point m_0 for each component, until M has its target. After a change of
   * the mesh the target is the old mass. After a time step it is the mass for which
   *
   *     sum_j weights[j] M(t_j) = sources - boundary fluxes
   *
   * holds, up to the error of the formula. Components that merge or split count as one for that
   * step. All members are collective.
   */
  class MassCorrection
  {
  public:
    MassCorrection() = default;

    /// Opens the budgets with the masses of a u on the cells of a solver.
    MassCorrection(const Dynamics &dynamics, const Solver &solver, const CellField &u);

    /// Finds the components of the cells of a solver, and leaves their budgets empty.
    MassCorrection(const Dynamics &dynamics, const Solver &solver);

    /// Takes over the budgets of another mesh, and returns the change of u that restores their
    /// masses.
    CellField
    take_over(const Dynamics       &dynamics,
              const Solver         &solver,
              const MassCorrection &before,
              const Transfer       &transfer,
              const CellField      &u);

    /// Takes over the budgets after a time step, and returns the change of u with which the masses
    /// obey the formula of the step. `solved` is the new u as the equations gave it, before any
    /// bounds were imposed on `solution`.
    CellField
    take_over(const Dynamics            &dynamics,
              const Solver              &solver,
              const MassCorrection      &before,
              const Transfer            &transfer,
              const BackwardDifferences &formula,
              const CellField           &solved,
              const Solution            &solution);

    /// The connected component of each piece.
    PieceLabels labels;
    int         n_parts = 0;
    /// The budgets of all scalar fields in one component after another.
    std::vector<Budget> budgets;
  };
} // namespace xhdg::internal
