#pragma once

#include <xhdg/mesh/mesh.h>
#include <xhdg/solvers/stepper.h>

namespace xhdg::internal
{
  /**
   * Steps on a domain that moves. Each cuts the mesh at its new time, carries the earlier levels to
   * the new pieces, solves one steady problem there, by backward differences, and restores the
   * balance of each connected part.
   */
  class MovingStepper : public Stepper
  {
  public:
    MovingStepper(const Dynamics &dynamics, const Mesh &mesh, std::unique_ptr<Solver> stages)
      : Stepper(std::move(stages))
      , dynamics(dynamics)
      , mesh(mesh)
    {
    }

    bool
    keeps_history() const override
    {
      return true;
    }

  private:
    /// Where a step has led, which may yet be refused.
    struct Trial
    {
      std::unique_ptr<Solver> solver;
      Solution                solution;
      History                 history;
      /// For each field, the norms of its change, of BackwardDifferences' two errors, and of what
      /// the cuts alone put into those.
      std::vector<double> changes;
      std::vector<double> embedded_errors;
      std::vector<double> mixing_errors;
      std::vector<double> noise;
    };

    void
    step_towards(double goal, bool is_at_switch) override;

    /// The step, or less if a wall would move too far in it. Throws InputError if the walls are
    /// too fast for the limit of steps.
    double
    within_reach(double dt) const;

    /// A step with no earlier levels is made of short ones, of rising order and length.
    std::optional<Trial>
    start_up(double time, const Drift &drift) const;

    /// One solve. Nothing if a wall has moved too far for it.
    std::optional<Trial>
    advance(const Solution &from, const History &past, double time, const Drift &drift) const;

    /// Whether an adaptive step stands. It sets the next one.
    bool
    judge(const Trial &trial, double dt, const std::optional<TimeFeatures::Rise> &rise);

    void
    accept(Trial trial);

    /// Gives a note, once, if a fixed step that has led to the solution has lost its order.
    void
    note_lowered_order(const Trial &trial, double dt);

    const Dynamics &dynamics;
    const Mesh     &mesh;
    bool            has_noted_order = false;
  };
} // namespace xhdg::internal
