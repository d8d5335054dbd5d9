// The condensation of any cell's matrix by Gaussian elimination. A component of a flux is often
// coupled to few unknowns, and is then eliminated first. All else is solved for together, with
// pivoting. So is the flux on a sliver, where eliminating it first would cancel terms of size
// 1 / thickness.

#include <xhdg/base/error.h>
#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/equations.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/field_units.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    using Indices = CellMatrix::Indices;

    /// The flux of a piece is eliminated first if the piece is at least this thick, in cells. That
    /// costs about as many digits as the square of the thickness has zeros.
    constexpr double least_thickness_for_steps = 0.01;

    /// A step with fewer pivots takes longer to set up than it saves.
    constexpr int least_pivots = 16;

    /// Returns some rows and columns of a matrix.
    Matrix
    submatrix(const Matrix &matrix, const Indices &rows, const Indices &columns)
    {
      Matrix part;
      part.resize(int(rows.size()), int(columns.size()));
      double *entry = part.values().data();
      for (const int j : columns)
        for (const int i : rows)
          *entry++ = matrix(i, j);
      return part;
    }

    /// One step of Gaussian elimination by blocks. With the pivots P, and the other rows R and
    /// columns C that they are coupled to, it subtracts A_RP A_PP^-1 A_PC from A_RC.
    struct EliminationStep
    {
      /// Takes the pivots out of the indices that are left, and returns false if they are singular.
      bool
      eliminate(Matrix &matrix, Indices &left)
      {
        erase_where(
          left, [&](const int i) { return std::binary_search(pivots.begin(), pivots.end(), i); });
        std::vector<double> sizes(matrix.rows());
        for (const int k : pivots)
          for (int i = 0; i < matrix.rows(); ++i)
            sizes[i] += std::abs(matrix(i, k));
        for (const int i : left)
          {
            if (sizes[i] != 0)
              rows.push_back(i);
            if (std::any_of(pivots.begin(), pivots.end(),
                            [&](const int k) { return matrix(k, i) != 0; }))
              columns.push_back(i);
          }
        if (!factors.factorize(submatrix(matrix, pivots, pivots)))
          return false;
        upper = submatrix(matrix, pivots, columns);
        factors.solve(upper);
        lower = submatrix(matrix, rows, pivots);

        thread_local Matrix update;
        multiply(update, lower, upper);
        const double *entry = update.values().data();
        for (const int j : columns)
          for (const int i : rows)
            matrix(i, j) -= *entry++;
        return true;
      }

      /// Sets y_P = A_PP^-1 y_P, and subtracts A_RP y_P from y_R.
      void
      forward(Matrix &y) const
      {
        Matrix own = submatrix(y, pivots, {0});
        factors.solve(own);
        for (std::size_t k = 0; k < pivots.size(); ++k)
          y.values()[pivots[k]] = own.values()[k];
        subtract(product(lower, own), rows, y);
      }

      /// Subtracts A_PP^-1 A_PC y_C from y_P.
      void
      backward(Matrix &y) const
      {
        subtract(product(upper, submatrix(y, columns, {0})), pivots, y);
      }

      static void
      subtract(const Matrix &values, const Indices &indices, Matrix &y)
      {
        for (std::size_t k = 0; k < indices.size(); ++k)
          y.values()[indices[k]] -= values.values()[k];
      }

      Indices   pivots;
      Indices   rows    = {};
      Indices   columns = {};
      LuFactors factors = {};
      /// A_RP and A_PP^-1 A_PC
      Matrix lower = {};
      Matrix upper = {};
    };

    /// The factors of one cell.
    struct CellFactors
    {
      /// The size in which each of the cell's own unknowns is solved for.
      std::vector<double>          units;
      std::vector<EliminationStep> steps;
    };

    class PlainSolver : public LocalSolver
    {
    public:
      void
      condense(const Load &load, Matrix &trace_load) const override
      {
        for (int lane = 0; lane < load.cell.rows(); ++lane)
          {
            const Matrix y = forward(load, lane);
            for (int i = n_own; i < y.rows(); ++i)
              trace_load(lane, coefficients[i] - n_u - n_q) += y(i, 0);
          }
        if (!load.traces.empty())
          add(trace_load.column_range(0, load.traces.columns()), load.traces);
      }

      void
      recover(const Load &load, const Matrix &traces, BatchState &state) const override
      {
        state.u.reinit(load.cell.rows(), n_u);
        state.q.reinit(load.cell.rows(), n_q);
        for (int lane = 0; lane < load.cell.rows(); ++lane)
          {
            const CellFactors &cell = cells[lane % cells.size()];
            Matrix             y    = forward(load, lane);
            for (int i = n_own; i < y.rows(); ++i)
              y(i, 0) = traces(lane, coefficients[i] - n_u - n_q);
            for (auto step = cell.steps.rbegin(); step != cell.steps.rend(); ++step)
              step->backward(y);
            for (int i = 0; i < n_own; ++i)
              (coefficients[i] < n_u ? state.u(lane, coefficients[i]) :
                                       state.q(lane, coefficients[i] - n_u)) =
                cell.units[i] * y(i, 0);
          }
      }

      int n_u = 0;
      int n_q = 0;
      /// These two are those of CellMatrix.
      int              n_own = 0;
      std::vector<int> coefficients;
      /// The indices of the multiplier's means; see release_means().
      Indices means;
      /// For each lane, or one that all share.
      std::vector<CellFactors> cells;

    private:
      /// Returns the load of a lane after the forward substitution.
      Matrix
      forward(const Load &load, const int lane) const
      {
        Matrix y(int(coefficients.size()), 1);
        for (int i = 0; i < n_own && coefficients[i] < load.cell.columns(); ++i)
          y(i, 0) = load.cell(lane, coefficients[i]);
        for (std::size_t k = 0; k < means.size(); ++k)
          std::swap(y(means[k], 0), y(y.rows() - int(means.size() - k), 0));
        for (const EliminationStep &step : cells[lane % cells.size()].steps)
          step.forward(y);
        return y;
      }
    };

    /// Returns the lengths of a piece along its axes, in cells and in rising order.
    Vec
    extents_of(const Basis &basis)
    {
      Vec extents{};
      for (int k = 0; k < basis.space().dim; ++k)
        extents[k] = 1 / norm(basis.frame().axes[k]);
      std::sort(extents.begin(), extents.end());
      return extents;
    }

    /**
     * q is solved for in units of its scale over the piece's length, so that pivoting depends
     * neither on that nor on the user's units. Across a contrast, each piece's unit goes as one
     * over the root of its scale, which keeps its pivots among its own equations.
     */
    std::vector<double>
    units_of(const Equations   &equations,
             const BatchVector &y,
             const int          lane,
             const CellMatrix  &form)
    {
      const Batch         &batch = *y.batch;
      std::vector<Reports> reports;
      reports.reserve(batch.n_pieces());
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        reports.push_back(reports_within(equations, equations.scales, y, lane, piece));

      std::vector<double> units(form.n_own);
      std::vector<double> scales(batch.n_pieces());
      for (int field = 0; field < batch.element->n_fields; ++field)
        {
          for (int piece = 0; piece < batch.n_pieces(); ++piece)
            {
              // Any scale serves for a flux that is zero.
              const double nu = reports[piece][{"diffusivity", field}][0];
              scales[piece]   = nu > 0 ? nu : 1;
            }
          for (int piece = 0; piece < batch.n_pieces(); ++piece)
            {
              const Basis &basis = *batch.dof_ranges[piece].basis;
              const double unit =
                std::sqrt(*std::min_element(scales.begin(), scales.end()) / scales[piece]);
              const double flux_unit = unit * scales[piece] / extents_of(basis)[2];
              for (const int i : form.u(piece, field))
                units[i] = unit;
              const Indices q = form.q(piece, field);
              for (std::size_t k = 0; k < q.size(); ++k)
                units[q[k]] = flux_unit / batch.size[k / basis.n_flux()];
              // The last field belongs to the constrained vector.
              for (const int i : form.multiplier(piece))
                units[i] = flux_unit / batch.size[0];
            }
        }
      return units;
    }

    /// Multiplies the first columns of a cell's matrix by their units.
    void
    scale_columns(Matrix &matrix, const std::vector<double> &units)
    {
      for (int j = 0; j < int(units.size()); ++j)
        for (int i = 0; i < matrix.rows(); ++i)
          matrix(i, j) *= units[j];
    }

    /// Changes the units of coupled fields; see balancing_units(). The matrix is still without
    /// units.
    void
    balance_fields(const Batch &batch, const CellMatrix &form, std::vector<double> &units)
    {
      // A constrained vector and its multiplier are one field.
      std::vector<int> fields(form.n_own, batch.element->n_scalars);
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        for (int field = 0; field < batch.element->n_scalars; ++field)
          for (const Indices &indices : {form.u(piece, field), form.q(piece, field)})
            for (const int i : indices)
              fields[i] = field;
      if (std::count(fields.begin(), fields.end(), 0) == form.n_own)
        return;
      Matrix own(form.matrix.block(0, 0, form.n_own, form.n_own));
      scale_columns(own, units);
      const std::vector<double> factors = balancing_units(own, fields);
      std::transform(units.begin(), units.end(), factors.begin(), units.begin(),
                     std::multiplies<>());
    }

    /// The functions that a thin piece's basis leaves out get the equation y = 0.
    void
    fix_left_out_functions(const Batch &batch, const CellMatrix &form)
    {
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        {
          const Basis &basis = *batch.dof_ranges[piece].basis;
          const auto   fix   = [&](const Indices &indices, const int n_functions) {
            for (int i = 0; i < int(indices.size()); ++i)
              if (basis.is_left_out(i % n_functions))
                form.matrix(indices[i], indices[i]) = 1;
          };
          fix(form.multiplier(piece), basis.n_flux());
          for (int field = 0; field < batch.element->n_fields; ++field)
            {
              fix(form.u(piece, field), basis.size());
              fix(form.q(piece, field), basis.n_flux());
            }
        }
    }

    /// Returns the steps of the elimination, with their pivots alone. The last has all that is
    /// left.
    std::vector<EliminationStep>
    plan_steps(const Batch &batch, const CellMatrix &form)
    {
      std::vector<EliminationStep> steps;
      Indices                      rest(form.n_own);
      std::iota(rest.begin(), rest.end(), 0);
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        {
          const Basis &basis   = *batch.dof_ranges[piece].basis;
          const Vec    extents = extents_of(basis);
          const double thickness =
            batch.fraction(piece) / (extents[2] * (batch.element->dim == 3 ? extents[1] : 1));
          for (int field = 0;
               field < batch.element->n_fields && thickness > least_thickness_for_steps; ++field)
            {
              // The conditions on a surface may couple the components of q.
              const Indices q = form.q(piece, field);
              const int     n = basis.n_flux();
              const bool    is_coupled =
                !q.empty() && std::any_of(q.begin() + n, q.end(),
                                          [&](const int i) { return form.matrix(i, q[0]) != 0; });
              const int size = is_coupled || n < least_pivots ? int(q.size()) : n;
              if (q.empty() || (field < batch.element->n_scalars && size > n))
                continue;
              erase_where(rest, [&](const int i) { return i >= q.front() && i <= q.back(); });
              for (auto first = q.begin(); first != q.end(); first += size)
                steps.push_back({{first, first + size}});
            }
        }
      if (!rest.empty())
        steps.push_back({rest});
      return steps;
    }
  } // namespace

  Condensation
  condense_plainly(const Equations                      &equations,
                   const Batch                          &batch,
                   const Linearization                  &point,
                   const std::vector<PenaltyConstraint> &penalty_constraints)
  {
    const BatchVector y        = equations.coefficients_at(batch, point);
    const int         n_shared = batch.n_traces() + batch.n_means();
    const int         lanes =
      equations.is_uniform(batch.dof_ranges[0].medium) && penalty_constraints.empty() ?
                1 :
                batch.lanes();
    const auto   solver = std::make_shared<PlainSolver>();
    Condensation result{solver, {n_shared, n_shared, lanes}};
    for (int lane = 0; lane < lanes; ++lane)
      {
        thread_local Matrix matrix;
        CellMatrix          form(batch, equations.discretization.fields, matrix);
        equations.weak_form(batch, lane, point, form);
        for (const PenaltyConstraint &constraint : penalty_constraints)
          if (const int mean = form.u(constraint.piece, constraint.field).at(0);
              constraint.lane == lane)
            matrix(mean, mean) += constraint.stiffness;
        fix_left_out_functions(batch, form);

        solver->means.clear();
        for (int piece = 0; piece < batch.n_means(); ++piece)
          if (const Indices multiplier = form.multiplier(piece); !multiplier.empty())
            solver->means.push_back(multiplier[0]);
        release_means(matrix, solver->means);
        CellFactors &cell = solver->cells.emplace_back(
          CellFactors{units_of(equations, y, lane, form), plan_steps(batch, form)});
        balance_fields(batch, form, cell.units);
        scale_columns(matrix, cell.units);

        Indices left(matrix.rows());
        std::iota(left.begin(), left.end(), 0);
        for (EliminationStep &step : cell.steps)
          if (!step.eliminate(matrix, left))
            refuse_singular_cell(batch, lane);
        const View condensed = result.matrices[lane];
        const int  first     = batch.n_u + batch.n_q;
        for (const int j : left)
          for (const int i : left)
            condensed(form.coefficients[i] - first, form.coefficients[j] - first) = matrix(i, j);
        solver->n_own        = form.n_own;
        solver->coefficients = std::move(form.coefficients);
      }
    solver->n_u = batch.n_u;
    solver->n_q = batch.n_q;
    return result;
  }

  void
  release_means(Matrix &matrix, const std::vector<int> &means)
  {
    const int count = int(means.size());
    const int n     = matrix.rows() - count;
    for (int k = 0; k < count; ++k)
      for (int i = 0; i < n; ++i)
        std::swap(matrix(i, means[k]), matrix(i, n + k));
    for (int k = 0; k < count; ++k)
      {
        for (int j = 0; j < matrix.columns(); ++j)
          std::swap(matrix(means[k], j), matrix(n + k, j));
        matrix(means[k], means[k]) = 1;
        matrix(means[k], n + k)    = -1;
      }
  }

  void
  refuse_singular_cell(const Batch &batch, const int lane)
  {
    throw RunError("the equations of the cell at " +
                   point_text(batch.box(lane).center(), batch.element->dim) +
                   " are singular; look for a negative Reaction or an extreme coefficient there");
  }
} // namespace xhdg::internal
