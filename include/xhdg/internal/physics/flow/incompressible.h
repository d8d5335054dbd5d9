#pragma once

#include <xhdg/internal/physics/flow/flow_forms.h>
#include <xhdg/internal/physics/transport/equation_block.h>

namespace xhdg::internal
{
  /**
   * Stokes or Navier-Stokes flow, with the species that act back on it, if there are any. They are
   * its first fields, and Newton's method solves for all at once.
   */
  class Incompressible : public EquationBlock
  {
  public:
    /// Throws InputError, the same on all ranks.
    Incompressible(const Problem            &problem,
                   const Domain             &shape,
                   const std::vector<Model> &species,
                   const Settings           &settings,
                   MPI_Comm                  comm);

    void
    weak_form(const Batch         &batch,
              int                  lane,
              const Linearization &point,
              CellMatrix          &form) const override;

    Load
    load(const Batch &batch, const Linearization &point) const override;

    std::vector<std::pair<BoundaryFacePiece, Matrix>>
    boundary_matrices(const Batch &batch, const Linearization &point) const override;

    Condensation
    condense(const Batch                          &batch,
             const Linearization                  &point,
             const std::vector<PenaltyConstraint> &penalty_constraints,
             Scratch                              &scratch) const override;

    bool
    is_uniform(int medium) const override;

    std::unique_ptr<LinearOperator>
    make_operator(const TraceSystem &system, const Linearization &point) const override;

    std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const CutDoFHandler> dof_handler) override;

    // These are in flow_output.cc.
    std::vector<std::string>
    output_names() const override;

    OutputRows
    output_values(const Batch            &batch,
                  const BatchState       &state,
                  int                     lane,
                  int                     piece,
                  const std::vector<Vec> &points) const override;

    std::vector<std::string>
    boundary_output_names() const override;

    OutputRows
    surface_output(Evaluator        &evaluator,
                   const BatchState &state,
                   const Matrix     &traces) const override;

    /// At physical points, or nothing outside the domain. Collective.
    std::vector<std::optional<FlowValue>>
    values_at(const Solution &solution, const std::vector<Vec> &points) const;

    /// Given all figures. Collective.
    std::vector<Remark>
    remarks_on_flow(const Solution &solution, const Results &results) const;

    /// Returns the viscosity at one point of a piece.
    double
    viscosity_within(const Batch &batch, const BatchState &state, int piece) const;

    const std::shared_ptr<FlowForms> forms;
    const std::shared_ptr<Fluid>     fluid = forms->fluid;

    /// The forms that FlowForms writes beside those of all Terms.
    const FormCache &flow_figures        = flow_form(&FlowForms::write_figures);
    const FormCache &flow_errors         = flow_form(&FlowForms::write_errors);
    const FormCache &flow_variables      = flow_form(&FlowForms::write_variables);
    const FormCache &flow_ports          = flow_form(&FlowForms::write_ports);
    const FormCache &flow_means          = flow_form(&FlowForms::write_means);
    const FormCache &flow_magnitudes     = flow_form(&FlowForms::write_magnitudes);
    const FormCache &flow_surface_values = flow_form(&FlowForms::write_surface_values);
    /// The same flow, steady and with the species at their initial values, if a run starts from
    /// that.
    std::unique_ptr<Incompressible> first_flow;
    /// Whether a steady solution is tested for stability. One that a run in time starts from is
    /// not.
    bool needs_stable_state = true;

  private:
    const FormCache &
    flow_form(void (FlowForms::*write)(CompiledForm &, const Place &) const);

    Incompressible(const std::shared_ptr<FlowForms> &forms,
                   const Domain                     &shape,
                   const std::vector<Model>         &species,
                   const Settings                   &settings,
                   MPI_Comm                          comm);

    /// What holds the higher modes of a sliver's pressure, which are nearly free; zero on other
    /// pieces.
    double
    compliance(const Batch &batch, int piece, const Linearization &point) const;

    /// Adds the conditions on a cell's boundary face pieces, where they hold the cell's own
    /// unknowns.
    void
    add_boundary_terms(const Batch            &batch,
                       int                     lane,
                       const Linearization    &point,
                       const std::vector<int> &places,
                       Matrix                 &matrix) const;

    /// An open boundary with the full stress has q^T n in its flux.
    const bool has_q_in_conditions;
  };
} // namespace xhdg::internal
