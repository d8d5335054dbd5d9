#pragma once

// Evaluates and integrates functions over the volume of a batch, as FEValues does over a cell.

#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/fe/bases/cell_loop.h>

namespace xhdg::internal
{
  /**
   * Quadrature over the volume of a batch, with one loop for whole and cut cells:
   *
   *     for (Sampler at(batch, scratch); at.next();) { ... }
   *
   * Each turn covers some points of one piece in all lanes. Values are matrices with a row for each
   * lane and a column for each point, in the order in which Coefficient::evaluate() returns them.
   */
  class Sampler
  {
  public:
    enum class Accuracy
    {
      standard,
      fine
    };

    Sampler(const Batch &batch, Scratch &scratch, Accuracy accuracy = Accuracy::standard);

    /// Moves on to the next set of points, and returns false if there is none.
    bool
    next();

    int
    piece() const
    {
      return current_piece;
    }

    const Batch::DoFRange &
    dofs() const
    {
      return batch.dof_ranges[current_piece];
    }

    const Points &
    points() const
    {
      return scratch.points;
    }

    /// Evaluates a coefficient at the present points.
    void
    evaluate(const Coefficient &coefficient, Matrix &values) const;

    /// Evaluates the function with these coefficients in the piece's basis, or in its first
    /// functions.
    void
    evaluate(const ConstView &coefficients, Matrix &values) const;

    /// Adds the integrals of the values times the piece's first functions, and spoils the values.
    void
    integrate(Matrix &values, const View &moments, double factor = 1) const;

    /// Adds the integrals of the values times the basis of u* on a cut piece, and overwrites the
    /// values.
    void
    integrate_star(Matrix &values, const View &moments, double factor = 1) const;

    /// Adds each lane's integral of the values to its entry of `sums`.
    void
    add_integrals(const Matrix &values, double *sums) const;

    /// Returns the present piece's coefficients within those of the batch.
    template <typename Coefficients>
    auto
    u(Coefficients &all, const int field = 0) const
    {
      return all.column_range(dofs().u_of(field), dofs().basis->size());
    }

    template <typename Coefficients>
    auto
    q(Coefficients &all, const int axis, const int field = 0) const
    {
      return all.column_range(dofs().q_of(field, axis), dofs().basis->n_flux());
    }

  private:
    void
    weighted_moments(const Basis  &basis,
                     const Matrix &legendre_table,
                     Matrix       &values,
                     const View   &moments,
                     double        factor) const;

    const Batch     &batch;
    const GridTable &grid;
    Scratch::Tables &scratch;
    const Matrix    *table = nullptr;
    /// The rule of the present cut piece, and its storage if the cell does not keep the rule.
    const Rule *rule = nullptr;
    Rule        own_rule;
    int         current_piece = 0;
    int         first         = 0;
    int         count         = 0;
  };
} // namespace xhdg::internal
