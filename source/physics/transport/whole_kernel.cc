
#include <xhdg/physics/transport/whole_assembler.h>
#include <xhdg/physics/transport/whole_kernel.h>

namespace xhdg::internal
{
  namespace
  {
    class WholeSolver : public LocalSolver
    {
    public:
      WholeSolver(const Batch &batch, const int lanes)
        : inverse(batch.n_u, batch.n_u, lanes)
        , from_traces(batch.n_u, batch.n_traces(), lanes)
        , to_traces(batch.n_traces(), batch.n_u, lanes)
      {
      }

      void
      condense(const Load &load, Matrix &trace_load) const override
      {
        to_traces.apply(load.cell, -1, trace_load);
      }

      void
      recover(const Load &load, const Matrix &traces, BatchState &state) const override
      {
        state.u.reinit(load.cell.rows(), load.cell.columns());
        inverse.apply(load.cell, 1, state.u);
        from_traces.apply(traces, -1, state.u);
      }

      /// A^-1, A^-1 B and C A^-1
      LaneMatrices inverse;
      LaneMatrices from_traces;
      LaneMatrices to_traces;
    };

    /**
     * The fluxes through the faces sum to what the sink takes. Round-off in that sum is the same in
     * all cells, and would act as a reaction of size eps / h^2, so it is taken out of the condensed
     * matrix. Each face has m unknowns.
     */
    void
    make_conservative(const View      &condensed,
                      const int        m,
                      const ConstView &sink,
                      const ConstView &from_traces,
                      Matrix          &taken)
    {
      multiply(taken, sink, from_traces);
      for (int j = 0; j < condensed.columns; ++j)
        {
          long double excess = taken(0, j);
          for (int i = 0; i < condensed.rows; i += m)
            excess += condensed(i, j);
          condensed(j / m * m, j) -= double(excess);
        }
    }
  } // namespace

  WholeCellKernel::WholeCellKernel(const Element &element)
    : tables(element.spaces, element.degree)
  {
    // (g, w) = (grad u, w) + <û - u, w n>. On a face w lies in the trace space, so P u may stand
    // for u.
    const int n_u = element.n_u();
    const int n_q = element.n_q();
    const int m   = element.n_trace();
    for (int d = 0; d < element.dim; ++d)
      {
        Matrix gradient(n_q, n_u + 2 * m);
        add(gradient.column_range(0, n_u), element.derivatives[d]);
        for (const int end : {0, 1})
          {
            const Matrix   &projection = element.projections[2 * d + end];
            const ConstView test       = projection.column_range(0, n_q).t();
            add(gradient.column_range(n_u + end * m, m), test, 2 * end - 1);
            add_product(gradient.column_range(0, n_u), test, projection, 1 - 2 * end);
          }
        lifted_gradients.push_back(
          product(element.collocation.values.column_range(0, n_q), gradient));
      }
  }

  Condensation
  WholeCellKernel::condense(const Model            &model,
                            const Batch            &batch,
                            const double            shift,
                            const std::vector<Pin> &pins,
                            Scratch                &scratch) const
  {
    assert(!batch.cut);
    const Medium &medium    = model.media[batch.slots[0].medium];
    const int     n_u       = batch.n_u;
    const int     n_traces  = batch.n_traces();
    const int     lanes     = medium.is_uniform() && pins.empty() ? 1 : batch.lanes();
    auto         &assembler = object_in<WholeAssembler>(scratch.kernel);
    assembler.prepare(tables, model, batch, shift);

    const auto   solver = std::make_shared<WholeSolver>(batch, lanes);
    Condensation result{solver, {n_traces, n_traces, lanes}};
    for (int lane = 0; lane < lanes; ++lane)
      {
        const int in_pack = lane % pack_width;
        if (in_pack == 0)
          assembler.assemble(lane, std::min(pack_width, lanes - lane), pins);
        const Matrix   &matrix      = assembler.matrices[in_pack];
        const ConstView c           = matrix.block(n_u, 0, n_traces, n_u);
        const View      inverse     = solver->inverse[lane];
        const View      from_traces = solver->from_traces[lane];
        const View      condensed   = result.matrices[lane];

        add(inverse, matrix.block(0, 0, n_u, n_u));
        if (!invert(inverse))
          refuse_singular_cell(batch, lane);
        add_product(from_traces, inverse, matrix.block(0, n_u, n_u, n_traces));
        add_product(solver->to_traces[lane], c, inverse);
        add(condensed, matrix.block(n_u, n_u, n_traces, n_traces));
        add_product(condensed, c, from_traces, -1);
        make_conservative(condensed, batch.element->n_trace(),
                          assembler.sinks.block(in_pack, 0, 1, n_u), from_traces,
                          scratch.values[0]);
      }
    return result;
  }

  void
  WholeCellKernel::recover_flux(const Model  &model,
                                const Batch  &batch,
                                const Matrix &u,
                                const Matrix &traces,
                                Matrix       &q,
                                Scratch      &scratch) const
  {
    const Element       &element = *batch.element;
    const int            n_u     = element.n_u();
    const int            m       = element.n_trace();
    Points              &points  = scratch.points;
    std::vector<double> &nu      = scratch.values[0].values();
    Matrix              &values  = scratch.values[1];
    batch.grid_points(element.collocation, points);
    model.media[batch.slots[0].medium].diffusivity.evaluate(points, nu);

    q.reinit(batch.lanes(), batch.n_q);
    for (int d = 0; d < element.dim; ++d)
      {
        const Matrix &gradient = lifted_gradients[d];
        multiply(values, u, gradient.column_range(0, n_u).t());
        add_product(values, traces.column_range(2 * d * m, 2 * m),
                    gradient.column_range(n_u, 2 * m).t());
        for (int i = 0; i < values.columns(); ++i)
          for (int lane = 0; lane < values.rows(); ++lane)
            values(lane, i) *=
              element.collocation.weights[i] * nu[std::size_t(i) * values.rows() + lane];
        add_product(q.column_range(d * element.n_q(), element.n_q()), values,
                    element.collocation.values.column_range(0, element.n_q()), -1 / batch.size[d]);
      }
  }

} // namespace xhdg::internal
