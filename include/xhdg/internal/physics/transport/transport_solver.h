// The solver of transport on one mesh.

#pragma once

#include <xhdg/internal/physics/transport/limiter.h>
#include <xhdg/internal/physics/transport/null_spaces.h>
#include <xhdg/internal/physics/transport/sources.h>
#include <xhdg/internal/solvers/nonlinear/system_solver.h>

namespace xhdg::internal
{
  /// The Solver of an EquationBlock. It adds what species need to that of any system: their
  /// sources, first guess, null spaces, high-contrast inclusions, energies and bounds.
  class TransportSolver : public SystemSolver
  {
  public:
    /// Throws InputError if a point source lies outside the domain.
    TransportSolver(EquationBlock &equation_block, std::shared_ptr<const CutDoFHandler> cells);

    void
    solve_steady(Solution &solution) override;

    /// If the problem is steady, this makes the first guess.
    void
    start(Solution &solution) override;

    void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) override;

    CellField
    content(CellField u) const override;

    void
    move_means(Solution &solution, const CellField &change) const override;

    void
    to_change_of_u(const Solution &solution, CellField &change) const override;

  protected:
    void
    set_time(double time) override;

    void
    choose_method(const Solution &solution, const std::vector<FieldScales> &scales) override;

    void
    try_out(Solution &solution) override;

    void
    open(Solution &solution, double shift) override;

    /// This also imposes the bounds.
    void
    complete(Solution &solution) const override;

    Newton &
    newton() override;

    /// May give the first guess a flow, before the levels that nothing fixes are sought.
    virtual void
    set_in_motion(Solution & /*solution*/)
    {
    }

    /// Solves from the first guess. Throws ConvergenceError.
    virtual void
    find_steady_state(Solution &solution)
    {
      solve(nullptr, 0, solution);
    }

    /// May replace a steady state that is unstable by another.
    virtual void
    test_stability(Solution & /*solution*/)
    {
    }

    /// Has the laws that jump with the unknowns smoothed over these widths from now on.
    virtual void
    smooth_jumps(const JumpWidths &widths);

    EquationBlock &equation_block;

  private:
    // The next four are in steady_state.cc.

    /// Solves by the AffineSolver, and returns false if that cannot be done.
    bool
    solve_without_guess(Solution &solution);

    /// Solves from the solution of another mesh, and returns whether Newton's method has converged.
    bool
    refine_steady_state(Solution &solution);

    /// Calls find_steady_state(), with the jumps of the laws smoothed if they defeat Newton's
    /// method.
    void
    find_despite_jumps(Solution &solution);

    /// Tries the Initial value, or where none is given, a few constants.
    void
    guess(Solution &solution);

    const Sources given_sources;
    bool          has_sources = false;

    /// These are made only for a steady or an affine problem.
    std::optional<NullSpaces> null_spaces;

    std::vector<Limiter> bounds;
    bool                 has_energies = false;

    /// The greatest ratio of one species' diffusivities, and the greatest that its inclusions do
    /// not deal with.
    double contrast           = 1;
    double remaining_contrast = 1;
  };
} // namespace xhdg::internal
