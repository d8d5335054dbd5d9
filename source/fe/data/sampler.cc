#include <xhdg/internal/fe/data/sampler.h>

namespace xhdg::internal
{
  Sampler::Sampler(const Batch &batch, Scratch &scratch, const Accuracy accuracy)
    : batch(batch)
    , grid(accuracy == Accuracy::fine ? batch.element->fine : batch.element->volume)
    , scratch(scratch.sampler)
  {
  }

  bool
  Sampler::next()
  {
    first += count;
    if (!batch.cut)
      {
        if (first > 0)
          return false;
        count = int(grid.weights.size());
        batch.grid_points(grid, scratch.points);
        scratch.weights = grid.weights;
        for (double &weight : scratch.weights)
          weight *= dofs().volume;
        table = &grid.values;
        return true;
      }

    const CutCell &cell = batch.cut->cell;
    if (rule != nullptr && first == rule->size())
      {
        if (++current_piece == int(cell.pieces.size()))
          return false;
        first = 0;
      }
    if (first == 0)
      {
        rule = &cell.pieces[current_piece].rule;
        if (rule->size() == 0)
          rule = &(own_rule = cell.volume_rule(current_piece));
      }
    count = std::min(chunk_size, rule->size() - first);
    scratch.points.assign(batch.element->dim, cell.box, &rule->points[first], count);
    scratch.weights.assign(&rule->weights[first], &rule->weights[first] + count);
    legendre_values(dofs().basis->space(), dofs().basis->frame(), &rule->points[first], count,
                    scratch.table);
    table = &scratch.table;
    return true;
  }

  void
  Sampler::evaluate(const Coefficient &coefficient, Matrix &values) const
  {
    values.resize(batch.lanes(), count);
    coefficient.evaluate(scratch.points, values.values());
  }

  void
  Sampler::evaluate(const ConstView &coefficients, Matrix &values) const
  {
    dofs().basis->to_legendre(coefficients, scratch.legendre);
    multiply(values, scratch.legendre, table->column_range(0, coefficients.columns).t());
  }

  void
  Sampler::weighted_moments(const Basis  &basis,
                            const Matrix &legendre_table,
                            Matrix       &values,
                            const View   &moments,
                            const double  factor) const
  {
    assert(values.columns() == count && values.rows() == moments.rows);
    for (int i = 0; i < count; ++i)
      for (int lane = 0; lane < values.rows(); ++lane)
        values(lane, i) *= factor * scratch.weights[i];
    multiply(scratch.legendre, values, legendre_table.column_range(0, moments.columns));
    basis.add_moments(scratch.legendre, moments);
  }

  void
  Sampler::integrate(Matrix &values, const View &moments, const double factor) const
  {
    weighted_moments(*dofs().basis, *table, values, moments, factor);
  }

  void
  Sampler::integrate_star(Matrix &values, const View &moments, const double factor) const
  {
    const Basis  &star       = *dofs().star_basis;
    const Matrix *star_table = batch.cut ? table : &batch.element->fine_star_values;
    if (batch.cut && &star != dofs().basis)
      {
        legendre_values(star.space(), star.frame(), &rule->points[first], count,
                        scratch.star_table);
        star_table = &scratch.star_table;
      }
    weighted_moments(star, *star_table, values, moments, factor);
  }

  void
  Sampler::add_integrals(const Matrix &values, double *sums) const
  {
    add_product({sums, values.rows(), 1, values.rows()}, values,
                {scratch.weights.data(), count, 1, count});
  }
} // namespace xhdg::internal
