#pragma once

// The time scheme for domains that move: backward differences on a fixed background mesh.

#include <xhdg/internal/mesh/mesh.h>
#include <xhdg/internal/solvers/time/stepper.h>

namespace xhdg::internal
{
  /**
   * Each step cuts the mesh at its new time, extends the earlier solutions to the new pieces,
   * solves one steady problem there with the formula of BackwardDifferences, and restores the mass
   * of each connected component.
   *
   * For backward differences with extended solutions on unfitted meshes, see C. Lehrenfeld and M.
   * A. Olshanskii, "An Eulerian finite element method for PDEs in time-dependent domains", ESAIM
   * Math. Model. Numer. Anal. 53 (2019), 585-614.
   */
  class MovingStepper : public Stepper
  {
  public:
    MovingStepper(const Dynamics &dynamics, const Mesh &mesh, std::unique_ptr<Solver> stages)
      : Stepper(std::move(stages), "backward differences", true)
      , dynamics(dynamics)
      , mesh(mesh)
    {
    }

  private:
    /// The result of a step that may yet be rejected.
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

    Step
    choose_step(double end, double longest) const override;

    std::optional<Estimate>
    try_step(const Step &step) override;

    void
    accept(const Step &step) override;

    void
    reject() override;

    /// Returns the step, or a shorter one if a wall would move too far in it. Throws InputError if
    /// the walls are too fast for the limit of steps.
    double
    within_reach(double dt) const;

    /// Makes a step that has no earlier solutions out of short steps of rising order and length.
    std::optional<Trial>
    start_up(double time) const;

    /// Makes one step with one solve. Returns nothing if a wall has moved too far in it.
    std::optional<Trial>
    advance(const Solution &from, const History &past, double time) const;

    /// Gives a note, once, if the fixed step that has led to the solution has lost its order.
    void
    note_lowered_order(const Trial &trial, double dt);

    const Dynamics &dynamics;
    const Mesh     &mesh;
    bool            has_noted_order = false;

    /// The step under way has this convection, and may be so long as far as the walls and the
    /// earlier steps allow. If it `starts`, it makes no use of earlier solutions.
    Drift  drift;
    double reach  = 0;
    bool   starts = false;
    /// Where the last try has led.
    std::optional<Trial> tried;
  };
} // namespace xhdg::internal
