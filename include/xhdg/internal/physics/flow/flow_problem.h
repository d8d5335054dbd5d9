#pragma once

#include <xhdg/internal/physics/flow/incompressible.h>
#include <xhdg/internal/physics/transport/transport_solver.h>

#include <deque>

namespace xhdg::internal
{
  /// The Solver of a flow, and of the species that act back on it.
  class FlowProblem : public TransportSolver
  {
  public:
    /// Throws InputError if nothing holds a steady flow in place.
    FlowProblem(Incompressible &flow, std::shared_ptr<const CutDoFHandler> cells);

    bool
    iterates() const override
    {
      return true;
    }

    void
    make_consistent(Solution &solution, double time) override;

    std::vector<double>
    least_norms(const Solution &solution) const override;

    void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) override;

    void
    finish_step(Solution &solution, double data_time) override;

    void
    forget() override;

    void
    start(Solution &solution) override;

    void
    adopt(Solution &solution) override;

  private:
    /// Throws InputError if what flows into a closed part cannot leave it.
    void
    set_time(double time) override;

    void
    find_steady_state(Solution &solution) override;

    void
    test_stability(Solution &solution) override;

    void
    smooth_jumps(const JumpWidths &widths) override;

    void
    set_initial_value(Solution &solution) const override;

    void
    choose_method(const Solution &solution, const std::vector<FieldScales> &scales) override;

    void
    open(Solution &solution, double shift) override;

    void
    complete(Solution &solution) const override;

    /// Advances a first guess that is at rest by one step in time, if a species that acts on the
    /// flow has an inflow condition.
    void
    set_in_motion(Solution &solution) override;

    /// Sets Fluid::typical_shear_rate, and turns a first guess into the flow that has the viscosity
    /// of that rate.
    void
    find_typical_shear_rate(Solution &solution);

    /// Returns the power of 2 that is nearest to a solution's shear rate in a run in time.
    double
    shear_rate_of(const Solution &solution) const;

    Newton &
    newton() override;

    /// See Newton::multiplier_norm.
    double
    pressure_norm(const Solution &solution, double shift) const;

    /// The same for a pressure of one size everywhere.
    double
    uniform_pressure_norm(double pressure, double shift) const;

    /// The velocity that a unit of pressure counts as, on a batch.
    double
    mobility(const Batch &batch, double shift) const;

    /// Extrapolates the last steps, as the first guess of a stage.
    void
    predict(double time, Solution &solution) const;

    Incompressible           &flow;
    const ConnectedComponents closed;
    bool                      has_checked_inflow = false;
    /// The greatest at the start.
    double viscosity = 1;
    /// The pressure that would balance the force's terms in the unknowns if none cancelled.
    double gross_pressure = 0;
    /// The typical shear rate that the next stage takes, if that is to change.
    std::optional<double> next_shear_rate;
    /// The last few steps, with no more than u, q and the traces.
    std::deque<Solution> recent;
  };

  /// A flow that is solved for once, beside species that are stepped in time.
  std::unique_ptr<Solver>
  frozen_flow(std::unique_ptr<Solver> steady);
} // namespace xhdg::internal
