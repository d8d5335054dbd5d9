// The solver of linear problems.

#pragma once

#include <xhdg/internal/solvers/constraints.h>
#include <xhdg/internal/solvers/system.h>

namespace xhdg::internal
{
  /**
   * The short cut for a residual that is affine. One step of Newton's method from any guess is then
   * exact, and this takes it from a constant for each field. Most terms vanish there, so the
   * residual is cheap. In time it stays the same from stage to stage but for the storage term, and
   * the matrix and the data are built only when they change.
   *
   * All members are collective.
   */
  class AffineSolver
  {
  public:
    /// The arguments are those of Newton, and the constants. The constraints may have no least
    /// shift and no inclusions.
    AffineSolver(const Physics                              &physics,
                 const std::shared_ptr<const CutDoFHandler> &dof_handler,
                 const ResidualProperties                   &properties,
                 const Constraints                          &constraints,
                 const CellField                            &sources,
                 std::vector<double>                         constants);

    /// Solves shift capacity (u - start) + ... = 0 at the time of the physics. The start is null if
    /// the problem is steady.
    void
    solve(const CellField *start, double shift, Solution &solution);

    /// Keeps the traces of a time step, from which later ones are guessed.
    void
    remember(const Solution &solution);

    void
    forget()
    {
      recent.clear();
    }

  private:
    void
    assemble(const Linearization &point);

    /// Adds shift (capacity (start - constant), v) to a batch's load.
    void
    add_storage(
      const Batch &batch, const BatchState &state, Matrix start, double shift, Load &load) const;

    /// Adds a multiple of the constants to a u.
    void
    add_constants_to(const Batch &batch, double factor, Matrix &u) const;

    /// Extrapolates the traces of the last steps, as the first guess.
    void
    guess_traces(std::vector<double> &guess) const;

    const Physics                             &physics;
    const std::shared_ptr<const CutDoFHandler> dof_handler;
    const ResidualProperties                   properties;
    const Constraints                         &constraints;
    const CellField                           &sources;
    const std::vector<double>                  constants;

    /// The constant of each block of the trace; empty if all are zero.
    std::vector<double> block_constants;

    System                system;
    std::optional<double> assembled_shift;

    /// Minus the residual at the constants, without the storage term.
    std::optional<Data> data;

    /// For each batch, the diagonal of the mass matrix if that is all of it; otherwise nothing.
    std::optional<std::vector<std::vector<double>>> masses;

    /// The times and the traces of the last few steps.
    std::vector<std::pair<double, std::vector<double>>> recent;
  };
} // namespace xhdg::internal
