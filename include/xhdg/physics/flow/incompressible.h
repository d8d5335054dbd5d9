#pragma once

#include <xhdg/physics/flow/flow_laws.h>
#include <xhdg/physics/general/general_transport.h>

namespace xhdg::internal
{
  /**
   * Stokes or Navier-Stokes flow, with the species that act back on it, if there are any. They are
   * its first fields, and Newton's method solves for all at once.
   */
  class Incompressible : public GeneralTransport
  {
  public:
    /// `shape` is any species of the problem. Throws InputError, the same on all ranks.
    Incompressible(const Problem            &problem,
                   const Model              &shape,
                   const std::vector<Model> &species,
                   const Settings           &settings,
                   MPI_Comm                  comm);

    void
    weak_form(const Batch &batch, int lane, double shift, CellMatrix &form) const override;

    Load
    load(const Batch &batch, Scratch &scratch) const override;

    Matrix
    boundary_matrix(const Batch &batch, const BoundaryPort &port) const override;

    Condensation
    condense(const Batch            &batch,
             double                  shift,
             const std::vector<Pin> &pins,
             Scratch                &scratch) const override;

    bool
    is_uniform(int medium) const override;

    void
    set_time(double time) override;

    bool
    matrix_depends_on_time() const override;

    std::vector<const Coefficient *>
    data_in_time() const override;

    std::unique_ptr<LinearOperator>
    make_operator(const TraceSystem &system, const Skeleton &skeleton, double shift) const override;

    std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const Skeleton> skeleton) override;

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
    skin_output(const Batch      &batch,
                const BatchState &state,
                const Skin       &skin,
                const Rule       &rule) const override;

    OutputRows
    port_output(const Batch        &batch,
                const BatchState   &state,
                const Matrix       &traces,
                const BoundaryPort &port,
                const PortRule     &rule) const override;

    /// At physical points, or nothing outside the domain. Collective.
    std::vector<std::optional<FlowValue>>
    values_at(const Solution &solution, const std::vector<Vec> &points) const;

    /// Given all figures. Collective.
    std::vector<Remark>
    remarks_on_flow(const Solution &solution, const Results &results) const;

    const std::shared_ptr<Fluid>    fluid;
    const std::shared_ptr<FlowLaws> laws;
    /// The same flow, steady and with the species at their initial values, if a run starts from
    /// that.
    std::unique_ptr<Incompressible> first_flow;
    /// Whether a steady solution is tested for stability. One that a run in time starts from is
    /// not.
    bool needs_stable_state = true;

  private:
    struct Members
    {
      std::shared_ptr<Fluid>    fluid;
      std::shared_ptr<FlowLaws> laws;
    };

    static Members
    members_of(const Problem            &problem,
               const Model              &shape,
               const std::vector<Model> &species,
               const Settings           &settings);

    Incompressible(const Members            &members,
                   const Model              &shape,
                   const std::vector<Model> &species,
                   const Settings           &settings,
                   MPI_Comm                  comm);

    /// What holds the higher modes of a sliver's pressure, which are nearly free; zero on other
    /// pieces.
    double
    compliance(const Batch &batch, int piece, double shift) const;

    /// Adds the conditions on a cell's boundary ports, where they hold the cell's own unknowns.
    void
    add_boundary_terms(const Batch &batch, int lane, const BatchVector &y, Matrix &matrix) const;

    /// An open boundary with the full stress has q^T n in its flux.
    const bool has_q_in_conditions;
  };
} // namespace xhdg::internal
