#pragma once

#include <xhdg/fe/cell_loop.h>
#include <xhdg/fields/coefficient.h>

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

    bool
    next();

    int
    piece() const
    {
      return current_piece;
    }

    const Batch::Slot &
    slot() const
    {
      return batch.slots[current_piece];
    }

    const Points &
    points() const
    {
      return scratch.points;
    }

    /// A coefficient's values.
    void
    evaluate(const Coefficient &coefficient, Matrix &values) const;

    /// The values of the function with these coefficients in the piece's basis, or in its first
    /// functions.
    void
    evaluate(const ConstView &coefficients, Matrix &values) const;

    /// The same in the basis of u*. Needs Accuracy::fine.
    void
    evaluate_star(const ConstView &coefficients, Matrix &values) const;

    /// Adds the integrals of the values times the piece's first functions, and spoils the values.
    void
    integrate(Matrix &values, const View &moments, double factor = 1) const;

    /// The same against the basis of u* on a cut piece.
    void
    integrate_star(Matrix &values, const View &moments, double factor = 1) const;

    /// Adds each lane's integral of the values to its entry of `sums`.
    void
    add_integrals(const Matrix &values, double *sums) const;

    /// A piece's coefficients within those of a batch.
    template <typename Coefficients>
    auto
    u(Coefficients &all, const int field = 0) const
    {
      return all.column_range(slot().u_of(field), slot().basis->size());
    }

    template <typename Coefficients>
    auto
    q(Coefficients &all, const int axis, const int field = 0) const
    {
      return all.column_range(slot().q_of(field, axis), slot().basis->n_flux());
    }

  private:
    const Matrix &
    star_table() const;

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
    /// That of the cut piece, and its storage if the cell does not keep it.
    const Rule *rule = nullptr;
    Rule        own_rule;
    int         current_piece = 0;
    int         first         = 0;
    int         count         = 0;
  };
} // namespace xhdg::internal
