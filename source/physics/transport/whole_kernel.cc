
#include <xhdg/hdg/reduced_solver.h>
#include <xhdg/physics/transport/whole_assembler.h>
#include <xhdg/physics/transport/whole_kernel.h>

namespace xhdg::internal
{
  namespace
  {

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
    for (const Matrix &gradient : element.lifted_derivatives)
      lifted_gradients.push_back(
        product(element.collocation.values.column_range(0, element.n_q()), gradient));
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

    const auto   solver = std::make_shared<ReducedSolver>(batch, lanes);
    Condensation result{solver, {n_traces, n_traces, lanes}};
    for (int lane = 0; lane < lanes; ++lane)
      {
        const int in_pack = lane % pack_width;
        if (in_pack == 0)
          assembler.assemble(lane, std::min(pack_width, lanes - lane), pins);
        solver->eliminate(batch, lane, assembler.matrices[in_pack], result.matrices[lane]);
        make_conservative(result.matrices[lane], batch.element->n_trace(),
                          assembler.sinks.block(in_pack, 0, 1, n_u), solver->from_traces[lane],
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
