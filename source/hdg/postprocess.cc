#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/fe/data/sampler.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/postprocess.h>

namespace xhdg::internal
{
  namespace
  {
    /// Solves grad u* = -descent by least squares, which a sliver's normal equations would not
    /// survive.
    void
    fit_star(const Basis &basis, const Vec &size, const Matrix &descent, const View &u_star)
    {
      const int n      = basis.size() - 1;
      const int n_rows = descent.columns();
      Matrix    system(n_rows + n, n);
      for (int d = 0; d < basis.space().dim; ++d)
        add(system.block(d * basis.n_flux(), 0, basis.n_flux(), n),
            basis.derivative(d).column_range(1, n), size[0] / size[d]);
      for (int j = 0; j < n; ++j)
        system(n_rows + j, j) = basis.is_left_out(j + 1) ? 1 : 0;
      Matrix target(n_rows + n, 1);
      add(target.block(0, 0, n_rows, 1), descent.t(), -size[0]);
      add(u_star.block(0, 1, 1, n), least_squares(system, target).t());
    }

    /// Returns the projection of a descent on the space of grad u*, where a piece has a basis of
    /// its own for u*. The components follow each other.
    Matrix
    in_star_basis(const Batch &batch, const int piece, const ConstView &descent, Scratch &scratch)
    {
      const Batch::DoFRange &dofs = batch.dof_ranges[piece];
      const int              n    = dofs.star_basis->n_flux();
      const int              n_q  = dofs.basis->n_flux();
      Matrix                 projected(1, batch.element->dim * n);
      for (Sampler at(batch, scratch); at.next();)
        for (int d = 0; d < batch.element->dim && at.piece() == piece; ++d)
          {
            at.evaluate(descent.column_range(d * n_q, n_q), scratch.values[0]);
            at.integrate_star(scratch.values[0], projected.column_range(d * n, n), 1 / dofs.volume);
          }
      return projected;
    }

    /// Returns the projection of u on each face piece, in the columns of the traces.
    Matrix
    one_sided_traces(const Batch &batch, const Matrix &u)
    {
      const Element &element = *batch.element;
      const int      m       = element.n_trace();
      Matrix         traces(batch.lanes(), batch.n_traces());
      for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
        {
          const Batch::DoFRange &dofs = batch.dof_ranges[batch.piece_of(face_piece)];
          Matrix                 own_projection;
          if (batch.cut)
            {
              const FacePieceRule rule(batch, 0, face_piece);
              Matrix              functions = dofs.basis->values(rule.rule.points);
              scale_rows(functions, rule.rule.weights.data());
              own_projection.reinit(m, dofs.basis->size());
              add_product(own_projection, rule.trace_values.t(), functions,
                          1 / rule.rule.measure());
            }
          for (int field = 0; field < element.n_fields; ++field)
            multiply(traces.column_range((face_piece * element.n_fields + field) * m, m),
                     u.column_range(dofs.u_of(field), dofs.basis->size()),
                     (batch.cut ? own_projection : element.projections[face_piece]).t());
        }
      return traces;
    }

    /// Does what postprocess() does, given the coefficients of the state.
    void
    set_star(const Equations &equations, const BatchVector &y, BatchState &state, Scratch &scratch)
    {
      const Batch      &batch   = *y.batch;
      const Element    &element = *batch.element;
      const BatchVector descent = projection(equations, equations.descent, batch, y);
      state.u_star.reinit(batch.lanes(), batch.n_star);
      for (int field = 0; field < element.n_fields; ++field)
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          {
            const Batch::DoFRange &dofs = batch.dof_ranges[piece];
            const int              n_q  = dofs.basis->n_flux();
            const ConstView own = descent.q.column_range(dofs.q_of(field, 0), element.dim * n_q);
            const View      u_star =
              state.u_star.column_range(dofs.star_of(field), dofs.star_basis->size());
            add(u_star.column_range(0, 1), state.u.column_range(dofs.u_of(field), 1));
            if (!batch.is_whole(piece))
              fit_star(*dofs.star_basis, batch.size,
                       dofs.star_basis == dofs.basis ? Matrix(own) :
                                                       in_star_basis(batch, piece, own, scratch),
                       u_star);
            else
              for (int d = 0; d < element.dim; ++d)
                add_product(u_star, own.column_range(d * n_q, n_q), element.star_operators[d].t(),
                            -batch.size[d]);
          }
    }
  } // namespace

  void
  postprocess(const Equations &equations, const Batch &batch, BatchState &state, Scratch &scratch)
  {
    set_star(equations, solved_coefficients(batch, state), state, scratch);
  }

  void
  complete_cells(const Equations &equations, Solution &solution)
  {
    const Stopwatch watch(equations.discretization.seconds().recovery);
    solution.resolution.reset();
    cell_loop(equations.discretization.comm, solution.dof_handler->batches,
              [&](const Batch &batch, Scratch &scratch) {
                BatchState &state = solution.states[batch.number];
                state.unmoved     = {};
                state.repaired_q  = {};
                const BatchVector y =
                  solved_coefficients(equations.discretization, batch, solution);
                if (equations.is_reduced(batch))
                  {
                    state.q = Matrix(projection(equations, equations.flux, batch, y, true).q);
                    std::copy(state.q.values().begin(), state.q.values().end(), y.q.data);
                  }
                set_star(equations, y, state, scratch);
              });
  }

  void
  fit_traces(const SpatialDiscretization &discretization, Solution &solution)
  {
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    const int            m           = dof_handler.block_size;
    std::vector<double>  sums(dof_handler.size());
    std::vector<double>  counts(sums.size() / m);
    cell_loop(
      discretization.comm, dof_handler.batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        return one_sided_traces(batch, solution.states[batch.number].u);
      },
      [&](const Batch &batch, const Matrix &traces) {
        auto constraint = dof_handler.constraints[batch.number].begin();
        for (int lane = 0; lane < batch.lanes(); ++lane)
          for (int block = 0; block < batch.n_blocks(); ++block, ++constraint)
            // The coarse side of a hanging face stands for both.
            if (constraint->transfer < 0 &&
                !discretization.fields[block % dof_handler.n_fields].is_absent_at(
                  batch, block / dof_handler.n_fields))
              {
                ++counts[constraint->block];
                for (int j = 0; j < m; ++j)
                  sums[std::size_t(constraint->block) * m + j] += traces(lane, block * m + j);
              }
      });
    for (const auto &[values, width] : {std::pair(&sums, m), std::pair(&counts, 1)})
      {
        dof_handler.halo().compress(*values, width);
        dof_handler.halo().update_ghosts(*values, width);
      }
    for (std::size_t i = 0; i < sums.size(); ++i)
      solution.traces[i] = sums[i] / std::max(counts[i / m], 1.);
  }

  void
  fit_flux(const Equations &equations, Solution &solution)
  {
    cell_loop(equations.discretization.comm, solution.dof_handler->batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                BatchState &state = solution.states[batch.number];
                state.q           = {};
                state.q           = Matrix(
                            projection(equations, equations.flux, batch, shown_coefficients(batch, state)).q);
              });
  }
} // namespace xhdg::internal
