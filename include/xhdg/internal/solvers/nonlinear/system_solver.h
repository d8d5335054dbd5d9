// The solver that any list of terms has by default.

#pragma once

#include <xhdg/internal/hdg/scales.h>
#include <xhdg/internal/solvers/nonlinear/affine_solver.h>
#include <xhdg/internal/solvers/nonlinear/newton.h>
#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  /// The Solver of any system of equations on one mesh. It takes Newton's method, or for an affine
  /// residual the AffineSolver. A physics that knows more of its first guess, its null spaces or
  /// its bounds overrides the protected members.
  class SystemSolver : public Solver
  {
  public:
    SystemSolver(Physics &physics, std::shared_ptr<const CutDoFHandler> cells);

    void
    solve_steady(Solution &solution) override;

    void
    estimate_error(Solution &solution) const override;

    /// Throws InputError if the equations cannot be taken at the initial value.
    void
    start(Solution &solution) override;

    /// Makes traces and a q that go with u.
    void
    adopt(Solution &solution) override;

    /// Throws ConvergenceError if the equations cannot be taken at the solution.
    void
    take_over(Solution &solution) override;

    void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) override;

    void
    finish_step(Solution &solution, double data_time) override;

    void
    forget() override;

    bool
    iterates() const override
    {
      return !properties.is_affine;
    }

    std::vector<const Coefficient *>
    data_in_time() const override
    {
      return physics.data();
    }

    double
    growth_rate() const override
    {
      return physics.growth_rate();
    }

    void
    check_data(Solution &solution) override;

    /// Returns minus the steady residual at a complete solution.
    Data
    steady_residual(const Solution &solution);

    /// Whether solve_adjoints() can be called, which it cannot with inclusions.
    bool
    has_adjoints() const
    {
      return !constraints.inclusions;
    }

    /// Returns the adjoint solutions at the steady solution that this solver has found; see
    /// solve_transposed(). They take the global unknowns as given.
    std::vector<Solution>
    solve_adjoints(const Solution &solution, std::vector<Data> all_data, double tolerance) const;

  protected:
    /// Sets the time of the physics, and the sources.
    virtual void
    set_time(double time)
    {
      physics.set_time(time);
    }

    virtual void
    set_initial_value(Solution &solution) const;

    /// Looks at the coefficients at a solution, of which u alone is needed, and chooses `rates`,
    /// `constraints` and `constants`.
    virtual void
    choose_method(const Solution &solution, const std::vector<FieldScales> &scales);

    /// Makes a u that is not a solution fit to start from. Throws RunError if a nonlinear residual
    /// cannot be had there.
    virtual void
    try_out(Solution &solution);

    /// Drops what belongs to a complete solution alone, before it is solved for with a shift.
    virtual void
    open(Solution &solution, double shift);

    /// Sets q and u*.
    virtual void
    complete(Solution &solution) const;

    /// Returns Newton's method, which is made on first use.
    virtual Newton &
    newton();

    /// Solves for a stage, or with no start for the steady state, from an open solution. Throws
    /// ConvergenceError.
    void
    solve(const CellField *start, double shift, Solution &solution);

    /// Adds the steps of a nonlinear solve to the statistics.
    void
    record_steps();

    /// Frees the matrices.
    void
    release();

    Physics           &physics;
    ResidualProperties properties;
    Constraints        constraints;

    /// See Linearization::sources.
    CellField sources;

    /// The rates of diffusion across the box.
    Interval rates;

    /// The constants of the AffineSolver, or nothing if Newton's method is taken.
    std::optional<std::vector<double>> constants;

  private:
    std::optional<Newton>       nonlinear;
    std::optional<AffineSolver> affine;
  };
} // namespace xhdg::internal
