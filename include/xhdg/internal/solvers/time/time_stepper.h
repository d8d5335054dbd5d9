#pragma once

// The time scheme for domains that do not move: diagonally implicit Runge-Kutta steps.

#include <xhdg/internal/solvers/physics.h>
#include <xhdg/internal/solvers/time/stepper.h>

namespace xhdg::internal
{
  /**
   * With the conserved variable c and the tableau a, stage i solves
   *
   *     (c(u_i) - c(u_0) - dt sum_(j<i) a_ij k_j) / (a_ii dt) + steady terms(u_i) = data,
   *
   * and the first term is its slope k_i. Every stage is thus the steady problem with the mass
   * coefficient 1 / (a_ii dt), and all stages of a step share one matrix.
   */
  class TimeStepper : public Stepper
  {
  public:
    /// `dynamics` and `mesh` are needed if patches move on the boundary. Each stage then cuts the
    /// mesh at its own time.
    explicit TimeStepper(std::unique_ptr<Solver> stages,
                         const Dynamics *const   dynamics = nullptr,
                         const Mesh *const       mesh     = nullptr)
      : Stepper(std::move(stages), "Runge-Kutta", false)
      , dynamics(dynamics)
      , mesh(mesh)
    {
      assert((dynamics == nullptr) == (mesh == nullptr));
    }

    TimeStepper(Physics &physics, const std::shared_ptr<const CutDoFHandler> &dof_handler)
      : TimeStepper(physics.make_solver(dof_handler))
    {
    }

  private:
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

    /// Returns each field's norm of the change of u that the slopes make with these weights.
    std::vector<double>
    change_norms(const std::vector<double> &weights, double dt) const;

    /// Solves all stages. The solution gets the new u, and `slopes` those of the stages.
    void
    run_stages(double dt);

    /// Takes the solution and some functions to the cells that the patches cut at a time.
    void
    follow_patches(double time, std::vector<CellField> &functions);

    /// Whether a try leaves the solution unfit for the next one.
    bool
    must_restore() const
    {
      return solver->iterates() || mesh != nullptr;
    }

    /// These two are null unless patches move.
    const Dynamics *dynamics;
    const Mesh     *mesh;

    /// The step under way has this scheme, and starts from this conserved variable. The solution at
    /// its start is kept if must_restore().
    Tableau   scheme;
    CellField old_content;
    Solution  before;
    /// The last try has led to these slopes, and to these norms of the difference from the embedded
    /// scheme.
    std::vector<CellField> slopes;
    std::vector<double>    errors;
  };
} // namespace xhdg::internal
