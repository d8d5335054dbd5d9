#pragma once

#include <xhdg/physics/transport/group.h>
#include <xhdg/physics/transport/whole_kernel.h>

namespace xhdg::internal
{
  /**
   * Linear convection-diffusion: capacity du/dt + div(c u + q) + s u = f, with q = -nu grad u.
   * weak_form.cc has its equations, closure.h its numerical flux, and measure.h its figures.
   */
  class Transport : public Group
  {
  public:
    /// Throws InputError, the same on all ranks.
    Transport(const Problem &problem, const Settings &settings, MPI_Comm comm)
      : Transport(Model(problem, settings), settings, comm)
    {
    }

    Transport(Model &&checked, const Settings &settings, MPI_Comm comm);

    void
    weak_form(const Batch &batch, int lane, double shift, CellMatrix &form) const override;

    Load
    load(const Batch &batch, Scratch &scratch) const override;

    Matrix
    boundary_load(const Batch &batch, const BoundaryPort &port) const override;

    Matrix
    boundary_matrix(const Batch &batch, const BoundaryPort &port) const override;

    Condensation
    condense(const Batch            &batch,
             double                  shift,
             const std::vector<Pin> &pins,
             Scratch                &scratch) const override;

    bool
    is_uniform(const int medium) const override
    {
      return model.media[medium].is_uniform();
    }

    double
    flux_scale(const Batch &batch, int lane, int piece, int field) const override;

    void
    complete(const Batch  &batch,
             const Matrix &traces,
             BatchState   &state,
             Scratch      &scratch) const override;

    void
    add_storage(const Batch  &batch,
                const Matrix &u,
                double        factor,
                const View   &load,
                Scratch      &scratch) const override;

    void
    add_expected(const Batch &batch, const Matrix &expected, Load &load) const override;

    BatchState
    initial_state(const Batch &batch, Scratch &scratch) const override;

    void
    set_time(const double time) override
    {
      model.set_time(time);
    }

    bool
    matrix_depends_on_time() const override
    {
      return model.matrix_depends_on_time();
    }

    bool
    load_depends_on_time() const override
    {
      return model.data_depends_on_time();
    }

    std::unique_ptr<System>
    make_system(std::shared_ptr<const Skeleton> skeleton) override;

    void
    estimate_error(Solution &solution) const override;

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

    const Model &
    model_of(int /*field*/) const override
    {
      return model;
    }

    void
    check_data(const std::shared_ptr<const Skeleton> &skeleton) override;

    std::vector<Results>
    figures(const Solution &solution) const override;

    Resolution
    resolution(const Solution &solution) const override;

    std::vector<std::vector<Remark>>
    remarks(const Solution &solution, const std::vector<Results> &results) const override;

    void
    sample_boundaries(const Solution                                    &solution,
                      int                                                field,
                      const std::function<void(const BoundarySample &)> &visit) const override;

    Model model;

    /// Whether the last System has given a part of the domain the mean zero.
    bool has_floating_parts = false;
    /// On its mesh, greater diffusivities belong to Islands, and carry no flux of their own size.
    double soft_diffusivity = HUGE_VAL;

  private:
    WholeCellKernel kernel;
  };
} // namespace xhdg::internal
