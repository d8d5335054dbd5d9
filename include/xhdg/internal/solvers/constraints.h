// The treatment of null spaces and of near null spaces in a linear solve.

#pragma once

#include <xhdg/internal/fe/dofs/connected_components.h>
#include <xhdg/internal/hdg/data.h>
#include <xhdg/internal/solvers/nonlinear/global_unknowns.h>

namespace xhdg::internal
{
  class Inclusions;

  /// What a solver does about modes that the equations hold weakly or not at all. By default it
  /// does nothing.
  struct Constraints
  {
    /// The penalty constraints that are added to the Jacobian.
    PenaltyConstraints penalty_constraints;

    /// The Jacobian has at least this shift. It keeps the totals that nothing else fixes.
    double least_shift = 0;

    /// Unless it is null, this may change each right-hand side so that it has a solution.
    std::function<void(Data &)> balance;

    /// Unless it is null, this may change each solution of a linear system, given its right-hand
    /// side.
    std::function<void(const Data &, Solution &)> constrain;

    /// The high-contrast inclusions, or null. Their penalty constraints are among the pins.
    std::shared_ptr<Inclusions> inclusions;
    /// The unknowns that belong to no cell, if there are any. Newton's method alone solves for
    /// them.
    std::optional<GlobalUnknowns> globals;
  };

  /// Adds a constant to one field, and to its traces, in each connected component. Unless `factors`
  /// is empty, the constant is multiplied by its entry for each medium. A Deviation takes the
  /// constant into its levels.
  void
  add_constants(const ConnectedComponents &parts,
                int                        field,
                const std::vector<double> &constants,
                const std::vector<double> &factors,
                Solution                  &solution);
} // namespace xhdg::internal
