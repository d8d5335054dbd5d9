#pragma once

#include <xhdg/hdg/evaluation.h>
#include <xhdg/physics/general/limiter.h>
#include <xhdg/physics/general/sealed_parts.h>

namespace xhdg::internal
{
  /// The Solver of a GeneralTransport. Its first guess, its sources and its bounds are here; Newton
  /// does the rest.
  class NonlinearProblem : public Solver
  {
  public:
    /// Throws InputError if a point source lies outside the domain.
    NonlinearProblem(GeneralTransport &physics, std::shared_ptr<const Skeleton> cells);

    void
    solve_steady(Solution &solution) override;

    void
    estimate_error(Solution &solution) const override
    {
      physics.estimate_error(solution);
    }

    /// If the problem is steady, this is the first guess. Throws InputError if the equations cannot
    /// be taken there.
    void
    start(Solution &solution) override;

    /// Makes traces and a q that go with u.
    void
    adopt(Solution &solution) override;

    /// Throws ConvergenceError if the equations cannot be taken there.
    void
    take_over(Solution &solution) override;

    void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) override;

    void
    finish_step(Solution &solution, double data_time) override;

    CellField
    content(CellField u) const override;

    void
    move_means(Solution &solution, const CellField &change) const override;

    void
    to_change_of_u(const Solution &solution, CellField &change) const override;

    bool
    iterates() const override
    {
      return true;
    }

    std::vector<const Coefficient *>
    data_in_time() const override
    {
      return physics.data_in_time();
    }

    double
    growth_rate() const override
    {
      return physics.growth_rate();
    }

  protected:
    virtual void
    set_time(double time);

    /// From the first guess. Throws ConvergenceError.
    virtual void
    find_steady_state(Solution &solution);

    /// From the solution of another mesh. Returns whether Newton's method has converged.
    bool
    refine_steady_state(Solution &solution);

    /// find_steady_state(), with the jumps of the laws smoothed if they defeat Newton's method.
    void
    find_despite_jumps(Solution &solution);

    /// It may replace a steady state that is unstable.
    virtual void
    test_stability(Solution & /*solution*/)
    {
    }

    /// See LawBook::smooth_jumps().
    virtual void
    smooth_jumps(const JumpWidths &widths);

    /// Adds the steps of a nonlinear solve to the summary's figures.
    void
    record_steps();

    /// Tries the Initial value, or where none is given, a few constants.
    void
    guess(Solution &solution, const SealedParts &parts);

    /// Adopts u, and throws RunError if the residual cannot be had there.
    void
    try_out(Solution &solution);

    /// Takes the residual once, and returns whether the equations are linear.
    virtual bool
    probe_equations(const Solution &solution);

    virtual void
    set_initial_value(Solution &solution) const;

    /// Sets the rates and the contrast.
    virtual void
    survey_diffusion(const Solution &solution);

    /// Sets q and u*, and imposes the bounds.
    virtual void
    complete(Solution &solution) const;

    virtual Newton &
    newton();

    GeneralTransport &physics;
    /// For each field.
    std::vector<std::vector<PointShare>> emitting_pieces;
    std::vector<Limiter>                 bounds;
    bool                                 has_energies = false;
    bool                                 is_linear    = false;
    /// Of diffusion across the box, and the greatest ratio of one field's diffusivities.
    Interval              rates;
    double                contrast = 1;
    CellField             sources;
    std::optional<Newton> method;
  };
} // namespace xhdg::internal
