#include <xhdg/base/error.h>
#include <xhdg/local/local_solver.h>

// On a whole cell q is eliminated without a solve. Its mass matrix is diagonal on the collocation
// points, where q = -nu g with the lifted gradient g, so diffusion adds (nu g(u, û), g(v, m)).
namespace xhdg::internal
{
  namespace
  {
    class WholeSolver : public LocalSolver
    {
    public:
      struct Operators
      {
        /// A^-1, A^-1 B and C A^-1
        Matrix inverse;
        Matrix from_traces;
        Matrix to_traces;
      };

      void
      condense(const Load &load, Matrix &trace_load) const override
      {
        apply(&Operators::to_traces, load.cell, -1, trace_load);
      }

      void
      recover(const Load &load, const Matrix &traces, BatchState &state) const override
      {
        state.u.reinit(load.cell.rows(), load.cell.columns());
        apply(&Operators::inverse, load.cell, 1, state.u);
        apply(&Operators::from_traces, traces, -1, state.u);
      }

      /// One for each lane, or one for all.
      std::vector<Operators> lanes;

    private:
      void
      apply(const Matrix Operators::*which,
            const Matrix            &in,
            const double             factor,
            Matrix                  &out) const
      {
        if (lanes.size() == 1)
          add_product(out, in, (lanes[0].*which).t(), factor);
        else
          for (int lane = 0; lane < in.rows(); ++lane)
            add_product(out.block(lane, 0, 1, out.columns()), in.block(lane, 0, 1, in.columns()),
                        (lanes[lane].*which).t(), factor);
      }
    };

    /// Builds the matrix of (u, û) for one lane after another.
    class Assembler
    {
    public:
      /// Evaluates the coefficients on all lanes at once.
      void
      prepare(const Medium &medium, const Batch &cells, const double shift)
      {
        batch        = &cells;
        element      = cells.element;
        has_velocity = medium.has_velocity();
        has_mass     = shift != 0 || !medium.reaction.is_zero();

        batch->grid_points(element->collocation, points);
        medium.diffusivity.evaluate(points, nu);
        batch->grid_points(element->volume, points);
        medium.reaction.evaluate(points, reaction);
        if (shift != 0)
          {
            medium.capacity.evaluate(points, factors);
            for (std::size_t i = 0; i < reaction.size(); ++i)
              reaction[i] += shift * factors[i];
          }
        for (int d = 0; d < element->dim; ++d)
          medium.velocity[d].evaluate(points, velocity[d]);
        for (int f = 0; f < 2 * element->dim; ++f)
          {
            batch->grid_points(element->faces[f], points, f);
            medium.diffusivity.evaluate(points, face_nu[f]);
            medium.velocity[f / 2].evaluate(points, face_velocity[f]);
          }
      }

      const Matrix &
      assemble(const int new_lane, const double pin_stiffness)
      {
        lane = new_lane;
        matrix.reinit(element->n_u() + batch->n_traces(), element->n_u() + batch->n_traces());
        add_convection_and_reaction();
        matrix(0, 0) += pin_stiffness;
        sink.resize(1, element->n_u());
        for (int j = 0; j < element->n_u(); ++j)
          sink(0, j) = matrix(0, j);
        for (int d = 0; d < element->dim; ++d)
          add_axis(d);
        return matrix;
      }

      /**
       * The fluxes through the faces sum to what the sink takes. Round-off in that sum is the same
       * in all cells, and would act as a reaction of size eps / h^2, so it is taken out of the
       * condensed matrix.
       */
      void
      make_conservative(Matrix &condensed, const Matrix &from_traces)
      {
        const int m = element->n_trace();
        multiply(test, sink, from_traces);
        for (int j = 0; j < condensed.columns(); ++j)
          {
            long double excess = test(0, j);
            for (int i = 0; i < condensed.rows(); i += m)
              excess += condensed(i, j);
            condensed(j / m * m, j) -= double(excess);
          }
      }

    private:
      double
      at(const std::vector<double> &values, const int point) const
      {
        return values[std::size_t(point) * batch->lanes() + lane];
      }

      /// (s u, v) - (c u, grad v)
      void
      add_convection_and_reaction()
      {
        if (!has_velocity && !has_mass)
          return;
        const GridTable &table    = element->volume;
        const int        n        = table.values.rows();
        const auto       add_term = [&](const std::vector<double> &values, const double factor,
                                  const Matrix &functions) {
          factors.resize(n);
          for (int i = 0; i < n; ++i)
            factors[i] = factor * table.weights[i] * at(values, i);
          add_scaled_rows(test, factors.data(), functions);
        };
        test.reinit(n, element->n_u());
        if (has_mass)
          add_term(reaction, batch->slots[0].volume, table.values);
        for (int d = 0; d < element->dim && has_velocity; ++d)
          add_term(velocity[d], -batch->slots[0].volume / batch->size[d],
                   element->volume_derivatives[d]);
        add_product(matrix.block(0, 0, element->n_u(), element->n_u()), test.t(), table.values);
      }

      /// The terms of one component of q and of the two faces across it, which touch u and those
      /// two traces alone.
      void
      add_axis(const int d)
      {
        const int     n_u      = element->n_u();
        const int     m        = element->n_trace();
        const Matrix &gradient = element->lifted_gradients[d];
        factors.resize(gradient.rows());
        for (int i = 0; i < gradient.rows(); ++i)
          factors[i] = element->collocation.weights[i] * at(nu, i) * batch->slots[0].volume /
                       (batch->size[d] * batch->size[d]);
        test = gradient;
        scale_rows(test, factors.data());
        multiply(part, test.t(), gradient);
        for (const int end : {0, 1})
          add_face(2 * d + end, n_u + end * m);

        const int first = n_u + 2 * d * m;
        add(matrix.block(0, 0, n_u, n_u), part.block(0, 0, n_u, n_u));
        add(matrix.block(0, first, n_u, 2 * m), part.block(0, n_u, n_u, 2 * m));
        add(matrix.block(first, 0, 2 * m, n_u), part.block(n_u, 0, 2 * m, n_u));
        add(matrix.block(first, first, 2 * m, 2 * m), part.block(n_u, n_u, 2 * m, 2 * m));
      }

      /// <(c.n) û + pointwise (u - û) + projected (P u - û), v - m>, with the trace's columns from
      /// `first`.
      void
      add_face(const int f, const int first)
      {
        const GridTable &table   = element->faces[f];
        const int        n_u     = element->n_u();
        const int        m       = element->n_trace();
        const int        n       = table.values.rows();
        const double     area    = batch->slots[0].volume / batch->size[f / 2];
        double           mean_nu = 0;
        for (int i = 0; i < n; ++i)
          mean_nu += table.weights[i] * at(face_nu[f], i);
        const double projected = element->stabilization.projected(mean_nu, batch->size[f / 2]);

        // The weighted flux at the face's points, as a matrix that acts on (u, û).
        flux.reinit(n, n_u + m);
        factors.resize(3 * std::size_t(n));
        for (int i = 0; i < n; ++i)
          {
            const double c_n   = (2 * (f % 2) - 1) * at(face_velocity[f], i);
            const double tau   = element->stabilization.pointwise(c_n, mean_nu);
            factors[i]         = area * table.weights[i] * tau;
            factors[n + i]     = area * table.weights[i] * projected;
            factors[2 * n + i] = area * table.weights[i] * (c_n - tau - projected);
          }
        add_scaled_rows(flux.column_range(0, n_u), factors.data(), table.values);
        add_scaled_rows(flux.column_range(0, n_u), &factors[n], element->projected_values[f]);
        add_scaled_rows(flux.column_range(n_u, m), &factors[2 * std::size_t(n)],
                        element->trace_values);
        multiply(test, element->jumps[f].t(), flux);
        add(part.block(0, 0, n_u, n_u), test.block(0, 0, n_u, n_u));
        add(part.block(0, first, n_u, m), test.block(0, n_u, n_u, m));
        add(part.block(first, 0, m, n_u), test.block(n_u, 0, m, n_u));
        add(part.block(first, first, m, m), test.block(n_u, n_u, m, m));
      }

      const Batch   *batch        = nullptr;
      const Element *element      = nullptr;
      int            lane         = 0;
      bool           has_velocity = false;
      bool           has_mass     = false;

      Points                             points;
      std::vector<double>                nu;
      std::vector<double>                reaction;
      std::array<std::vector<double>, 3> velocity;
      std::array<std::vector<double>, 6> face_nu;
      std::array<std::vector<double>, 6> face_velocity;

      std::vector<double> factors;
      Matrix              test;
      Matrix              flux;
      Matrix              part;
      Matrix              matrix;
      /// What the cell's volume takes up, from the coefficients of u.
      Matrix sink;
    };
  } // namespace

  Condensation
  condense_whole_cells(const Model            &model,
                       const Batch            &batch,
                       const double            shift,
                       const std::vector<Pin> &pins)
  {
    const Medium          &medium   = model.media[batch.slots[0].medium];
    const int              n_u      = batch.n_u;
    const int              n_traces = batch.n_traces();
    thread_local Assembler assembler;
    assembler.prepare(medium, batch, shift);

    const auto   solver = std::make_shared<WholeSolver>();
    Condensation result{solver, {}};
    solver->lanes.resize(medium.is_uniform() && pins.empty() ? 1 : batch.lanes());
    for (int lane = 0; lane < int(solver->lanes.size()); ++lane)
      {
        const auto pin =
          std::find_if(pins.begin(), pins.end(), [&](const Pin &p) { return p.lane == lane; });
        const Matrix &matrix = assembler.assemble(lane, pin == pins.end() ? 0 : pin->stiffness);

        WholeSolver::Operators &operators = solver->lanes[lane];
        operators.inverse                 = Matrix(matrix.block(0, 0, n_u, n_u));
        if (!invert(operators.inverse))
          refuse_singular_cell(batch, lane);
        multiply(operators.from_traces, operators.inverse, matrix.block(0, n_u, n_u, n_traces));
        multiply(operators.to_traces, matrix.block(n_u, 0, n_traces, n_u), operators.inverse);
        Matrix &condensed =
          result.matrices.emplace_back(matrix.block(n_u, n_u, n_traces, n_traces));
        add_product(condensed, matrix.block(n_u, 0, n_traces, n_u), operators.from_traces, -1);
        assembler.make_conservative(condensed, operators.from_traces);
      }
    return result;
  }

  void
  recover_whole_flux(const Model  &model,
                     const Batch  &batch,
                     const Matrix &traces,
                     BatchState   &state)
  {
    const Element                   &element = *batch.element;
    const int                        n_u     = element.n_u();
    const int                        m       = element.n_trace();
    thread_local Points              points;
    thread_local std::vector<double> nu;
    thread_local Matrix              values;
    batch.grid_points(element.collocation, points);
    model.media[batch.slots[0].medium].diffusivity.evaluate(points, nu);

    state.q.reinit(batch.lanes(), batch.n_q);
    for (int d = 0; d < element.dim; ++d)
      {
        const Matrix &gradient = element.lifted_gradients[d];
        multiply(values, state.u, gradient.column_range(0, n_u).t());
        add_product(values, traces.column_range(2 * d * m, 2 * m),
                    gradient.column_range(n_u, 2 * m).t());
        for (int i = 0; i < values.columns(); ++i)
          for (int lane = 0; lane < values.rows(); ++lane)
            values(lane, i) *=
              element.collocation.weights[i] * nu[std::size_t(i) * values.rows() + lane];
        add_product(state.q.column_range(d * element.n_q(), element.n_q()), values,
                    element.collocation.values.column_range(0, element.n_q()), -1 / batch.size[d]);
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
