#pragma once

#include <xhdg/physics/general/laws.h>
#include <xhdg/physics/transport/group.h>
#include <xhdg/physics/transport/whole_tables.h>
#include <xhdg/solvers/newton.h>

namespace xhdg::internal
{
  /// What a complete solution keeps in BatchState::extra.
  struct Kept
  {
    /// The moments of the sources that hold no unknowns.
    Matrix sources;

    /// q with a sliver's pressure taken from its neighbours; or empty.
    Matrix mended = {};
  };

  /**
   * Any group of species: nonlinear, coupled, anisotropic, axisymmetric. It is given by its
   * residual, whose formulas are in volume_laws.cc and surface_laws.cc. For what Transport can
   * state, that is faster, and the test Equations holds the two to each other.
   */
  class GeneralTransport : public Group
  {
  public:
    /// A carrier must have been solved before; see BatchState.
    GeneralTransport(const std::vector<Model>      &models,
                     const Settings                &settings,
                     MPI_Comm                       comm,
                     std::shared_ptr<const Carrier> carrier = nullptr)
      : GeneralTransport(models[0], models, {}, std::move(carrier), settings, comm)
    {
    }

    /// The derivative of the residual at `point`.
    void
    weak_form(const Batch &batch, int lane, double shift, CellMatrix &form) const override;

    /// Minus the residual.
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
    is_uniform(int medium) const override;

    double
    flux_scale(const Batch &batch, int lane, int piece, int field) const override;

    void
    set_time(double time) override;

    bool
    matrix_depends_on_time() const override;

    bool
    has_constant_matrix() const override
    {
      return book.are_linear() && !matrix_depends_on_time();
    }

    std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const Skeleton> skeleton) override;

    const Model &
    model_of(const int field) const override
    {
      return book.models[field];
    }

    void
    check_data(const std::shared_ptr<const Skeleton> &skeleton) override;

    // These are in figures.cc, estimate.cc and remarks.cc.

    std::vector<Results>
    figures(const Solution &solution) const override;

    void
    sample_boundaries(const Solution                                    &solution,
                      int                                                field,
                      const std::function<void(const BoundarySample &)> &visit) const override;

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

    void
    estimate_error(Solution &solution) const override;

    Resolution
    resolution(const Solution &solution) const override;

    std::vector<std::vector<Remark>>
    remarks(const Solution &solution, const std::vector<Results> &results) const override;

    /// The place of a boundary port's condition.
    Place
    place_of_condition(const Batch &batch, const BoundaryPort &port) const;

    /// Whether q is eliminated on a batch.
    bool
    is_reduced(const Batch &batch) const
    {
      return !batch.cut && !book.shape.is_axisymmetric();
    }

    Law::Moment
    moment(const double shift = 0) const
    {
      return {book.shape.time, shift};
    }

    LawBook book;
    /// Where the equations are taken, and the moments of the sources that hold no unknowns. Set
    /// them between loops over cells.
    Linearization    point;
    const CellField *sources = nullptr;

  protected:
    /// With further fields, whose laws the carrier writes.
    GeneralTransport(const Model                   &shape,
                     const std::vector<Model>      &models,
                     const std::vector<Unknown>    &further,
                     std::shared_ptr<const Carrier> carrier,
                     const Settings                &settings,
                     MPI_Comm                       comm);

    /// That of one species, or of a velocity by its first component.
    Resolution
    resolution_of_field(const Solution &solution, int field) const;

    /// The coefficients at `point`.
    BatchVector
    present(const Batch &batch) const;

    WholeTables tables;
  };
} // namespace xhdg::internal
