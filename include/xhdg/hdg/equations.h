#pragma once

#include <xhdg/fe/cell_loop.h>
#include <xhdg/fe/skeleton.h>
#include <xhdg/hdg/cell_matrix.h>
#include <xhdg/hdg/condensation_store.h>
#include <xhdg/hdg/local_solver.h>

namespace xhdg::internal
{
  /**
   * What a physics says about a single cell. Three members must be written: the weak form, its
   * load, and the boundary data on faces. The others have defaults that are right for a steady
   * problem and for unit capacities. Those that are const are called by several threads at once.
   */
  class Equations
  {
  public:
    /// Throws InputError, the same on all ranks.
    Equations(Layout layout, std::vector<Unknown> fields, const Settings &settings, MPI_Comm comm)
      : context(std::move(layout), std::move(fields), settings, comm)
    {
    }

    virtual ~Equations() = default;

    /// Adds the weak form on one cell, whole or cut, with `shift` times the storage term. The
    /// trace's rows get minus the outward flux.
    virtual void
    weak_form(const Batch &batch, int lane, double shift, CellMatrix &form) const = 0;

    /// The sources, and the data on skins.
    virtual Load
    load(const Batch &batch, Scratch &scratch) const = 0;

    /// A column of one block for each field: the trace's coefficients where the condition fixes
    /// them, and otherwise what it adds to the right-hand side of the trace's equations.
    virtual Matrix
    boundary_load(const Batch &batch, const BoundaryPort &port) const = 0;

    /// What the conditions add to the matrix of that port's blocks, or nothing.
    virtual Matrix
    boundary_matrix(const Batch & /*batch*/, const BoundaryPort & /*port*/) const
    {
      return {};
    }

    /// Eliminates u and q. The default is condense_plainly(); a faster kernel must give the same.
    virtual Condensation
    condense(const Batch            &batch,
             double                  shift,
             const std::vector<Pin> &pins,
             Scratch                &scratch) const;

    /// Whether all whole cells of one size in a medium have the same matrix, and so share a local
    /// solver.
    virtual bool
    is_uniform(int /*medium*/) const
    {
      return false;
    }

    /// The size of q over that of grad u on a piece. It makes pivoting independent of the units.
    virtual double
    flux_scale(const Batch & /*batch*/, int /*lane*/, int /*piece*/, int /*field*/) const
    {
      return 1;
    }

    /// Sets what a stage of a time step can do without, such as u*.
    virtual void
    complete(const Batch & /*batch*/,
             const Matrix & /*traces*/,
             BatchState & /*state*/,
             Scratch & /*scratch*/) const
    {
    }

    /// Adds factor (capacity u, v).
    virtual void
    add_storage(
      const Batch &batch, const Matrix &u, double factor, const View &load, Scratch &scratch) const;

    /// Adds what the skins that move take from BatchState::expected.
    virtual void
    add_expected(const Batch & /*batch*/, const Matrix & /*expected*/, Load & /*load*/) const
    {
    }

    /// The state at time zero. The default is zero.
    virtual BatchState
    initial_state(const Batch &batch, Scratch &scratch) const;

    /// It is called between loops over cells.
    virtual void
    set_time(double /*time*/)
    {
    }

    virtual bool
    matrix_depends_on_time() const
    {
      return false;
    }

    virtual bool
    load_depends_on_time() const
    {
      return false;
    }

    /// Whether a cell's matrix depends on nothing but the cell and the shift.
    virtual bool
    has_constant_matrix() const
    {
      return !matrix_depends_on_time();
    }

    Context context;
    /// It is used where walls move and the matrix is constant.
    mutable CondensationStore condensations;
  };

  /// Condenses the weak form as it is written, by dense LU factors for each cell.
  Condensation
  condense_plainly(const Equations        &equations,
                   const Batch            &batch,
                   double                  shift,
                   const std::vector<Pin> &pins);
} // namespace xhdg::internal
