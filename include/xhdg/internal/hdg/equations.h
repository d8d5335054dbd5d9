// The discrete equations of one cell, from the forms of a list of terms.

#pragma once

#include <xhdg/internal/hdg/cell_matrix.h>
#include <xhdg/internal/hdg/condensation_store.h>
#include <xhdg/internal/hdg/form_cache.h>
#include <xhdg/internal/hdg/terms.h>
#include <xhdg/internal/hdg/whole_tables.h>

#include <deque>

namespace xhdg::internal
{
  /// The point at which a residual and its derivative are taken.
  struct Linearization
  {
    const Solution *solution = nullptr;

    /// The storage term is shift (conserved variable - start). The start may be null if the shift
    /// is zero.
    const CellField *start = nullptr;
    double           shift = 0;

    /// The moments of the sources that are no part of the forms, or null. A batch that has none may
    /// have an empty matrix.
    const CellField *sources = nullptr;

    /// Unless this is null, each field is taken to be one of these constants, whatever the
    /// solution's u, q and traces are.
    const std::vector<double> *constants = nullptr;

    /// Whether the derivative is transposed. The rows and the columns of a multiplier then change
    /// their signs too, so that a saddle point keeps the structure that its solvers expect.
    bool is_transposed = false;

    /// Whether a residual leaves out the equations of whole cells, apart from their boundary
    /// conditions.
    bool omits_whole_cells = false;
  };

  /// The properties of the residual on one mesh, which all ranks share.
  struct ResidualProperties
  {
    bool is_affine = true;

    /// Whether the derivative, and whether the residual of a fixed solution, changes with time.
    bool matrix_changes = false;
    bool value_changes  = false;
  };

  /**
   * A system of equations: a list of fields and a list of Terms. It turns their forms into the
   * residual and the Jacobian of each cell, whole or cut, in 2D and 3D. Several threads may call
   * the const members at once.
   */
  class Equations
  {
  public:
    /// Throws InputError, the same on all ranks.
    Equations(Layout                              layout,
              std::vector<std::shared_ptr<Terms>> terms,
              const Settings                     &settings,
              MPI_Comm                            comm);

    virtual ~Equations() = default;

    /// Adds the derivative of one cell's residual.
    virtual void
    weak_form(const Batch &batch, int lane, const Linearization &point, CellMatrix &form) const;

    /// Returns minus the residual of a batch.
    virtual Load
    load(const Batch &batch, const Linearization &point) const;

    /// Returns the boundary conditions' share of minus the residual, with a row for each lane and
    /// the columns of the traces; or nothing if that is zero. Where a condition fixes a trace, this
    /// is the change that the trace needs.
    Matrix
    boundary_load(const Batch &batch, const Linearization &point) const;

    /// Returns the derivatives of that share, each between the blocks of one face piece.
    virtual std::vector<std::pair<BoundaryFacePiece, Matrix>>
    boundary_matrices(const Batch &batch, const Linearization &point) const;

    /// Eliminates u and q from the derivative: by condense_whole() where is_reduced(), and
    /// otherwise by condense_plainly().
    virtual Condensation
    condense(const Batch                          &batch,
             const Linearization                  &point,
             const std::vector<PenaltyConstraint> &penalty_constraints,
             Scratch                              &scratch) const;

    /// Whether all whole cells of one size in a medium have the same matrix, and so share a local
    /// solver.
    virtual bool
    is_uniform(int medium) const;

    /// Whether q is eliminated from the forms of a batch.
    bool
    is_reduced(const Batch &batch) const
    {
      return eliminates_flux && !batch.cut;
    }

    /// Returns the rows of a cell's equations out of all moments on a batch, times a factor.
    Load
    load_of(const BatchVector &moments, double factor) const;

    /// Returns the number of columns of Load::cell.
    int
    n_local_rows(const Batch &batch) const
    {
      return batch.n_u +
             (is_reduced(batch) ? batch.n_means() * discretization.element.n_q() : batch.n_q);
    }

    /// Compiles the residual for all places of a mesh, and returns what they have in common.
    /// Collective.
    ResidualProperties
    properties(const CutDoFHandler &dof_handler) const;

    /// Returns the derivatives of a part of the residual at a point, whose coefficients are `y`.
    std::vector<Evaluator::Derivative>
    derivatives_at(const CompiledForm  &form,
                   Evaluator           &evaluator,
                   const BatchVector   &y,
                   const Linearization &point) const;

    BatchVector
    coefficients_at(const Batch &batch, const Linearization &point) const;

    /// Return the quadrature rules of boundaries, which follow rough data.
    Rule
    surface_rule(const Batch &batch, const ImmersedSurface &surface) const;
    FacePieceRule
    face_piece_rule(const Batch &batch, const BoundaryFacePiece &face_piece) const;

    /// Returns the data of all terms.
    std::vector<const Coefficient *>
    data() const;

    /// Sets the time at which later calls evaluate coefficients. Call it between loops over cells.
    void
    set_time(double new_time);

    /// Returns a form that lives as long as the equations, and that clear_forms() clears.
    const FormCache &
    make_form(FormCache::Writer write)
    {
      return forms.emplace_back(std::move(write));
    }

    /// Has all forms written anew, after a change to what the terms read. Call it between loops
    /// over cells.
    void
    clear_forms();

    const std::vector<std::shared_ptr<Terms>> terms;
    SpatialDiscretization                     discretization;
    const WholeTables                         tables;
    double                                    time = 0;

    /// Whether whole cells eliminate q. That needs a weight of integration that does not vary.
    bool eliminates_flux = true;

    /// Whether BatchState::advecting_flow changes with time.
    bool has_changing_advecting_flow = false;

    /// The condensed cells that a time step with moving walls leaves for the next.
    mutable CondensationStore condensations;

  private:
    /// Returns the form that one member of all terms writes.
    const FormCache &
    form_of(void (Terms::*write)(CompiledForm &, const Place &) const);

    std::deque<FormCache> forms;

    /// The sum of the terms' boundary profiles, by boundary and then by medium.
    std::vector<Coefficient> profiles;

  public:
    /// The forms that Terms describes.
    const FormCache &residual = form_of(&Terms::write_residual);
    const FormCache &mass     = form_of(&Terms::write_mass);
    const FormCache &flux     = form_of(&Terms::write_flux);
    const FormCache &descent  = form_of(&Terms::write_descent);
    const FormCache &scales   = form_of(&Terms::write_scales);
    const FormCache &estimate = form_of(&Terms::write_estimate);
  };

  /// Condenses the weak form as it is written, by dense LU factors for each cell.
  Condensation
  condense_plainly(const Equations                      &equations,
                   const Batch                          &batch,
                   const Linearization                  &point,
                   const std::vector<PenaltyConstraint> &penalty_constraints);
} // namespace xhdg::internal
