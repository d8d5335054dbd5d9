#include <xhdg/local/cut_assembler.h>
#include <xhdg/local/local_solver.h>

// u and q are solved for together, with pivoting: on a sliver, eliminating q first would cancel
// terms of size 1 / thickness.
namespace xhdg::internal
{
  namespace
  {
    class CutSolver : public LocalSolver
    {
    public:
      void
      condense(const Load &load, Matrix &trace_load) const override
      {
        add_product(trace_load, particular_solution(load).t(), to_traces.t(), -1);
        if (!load.traces.empty())
          add(trace_load, load.traces);
      }

      void
      recover(const Load &load, const Matrix &traces, BatchState &state) const override
      {
        Matrix y = particular_solution(load);
        add_product(y, from_traces, traces.t(), -1);
        scale_rows(y, units.data());
        state.u = Matrix(y.block(0, 0, n_u, 1).t());
        state.q = Matrix(y.block(n_u, 0, y.rows() - n_u, 1).t());
      }

      int n_u = 0;
      /// q is solved for in units of nu over the piece's length, so that pivoting depends neither
      /// on that nor on the user's units. Across a contrast, each piece's unit goes as 1 /
      /// sqrt(nu), which keeps its pivots among its own equations.
      std::vector<double> units;
      LuFactors           factors;
      /// A^-1 B and C
      Matrix from_traces;
      Matrix to_traces;

    private:
      Matrix
      particular_solution(const Load &load) const
      {
        Matrix y(load.cell.t());
        factors.solve(y);
        return y;
      }
    };
  } // namespace

  Condensation
  condense_cut_cell(const Model            &model,
                    const DataRules        &rules,
                    const Batch            &batch,
                    const double            shift,
                    const std::vector<Pin> &pins)
  {
    const int n        = batch.n_u + batch.n_q;
    const int n_traces = batch.n_traces();
    Matrix    matrix   = assemble_cut_cell(model, rules, batch, shift);
    for (const Pin &pin : pins)
      matrix(batch.slots[pin.piece].u, batch.slots[pin.piece].u) += pin.stiffness;

    const auto solver = std::make_shared<CutSolver>();
    solver->n_u       = batch.n_u;
    solver->units.assign(n, 1.);
    std::vector<double> nus;
    for (const Piece &piece : batch.cut->cell.pieces)
      nus.push_back(model.media[piece.medium].diffusivity(
        Points(model.dim, batch.box(0), {piece.rule.points[0]}))[0]);
    for (int p = 0; p < int(batch.slots.size()); ++p)
      {
        const Batch::Slot &slot      = batch.slots[p];
        const double       nu        = nus[p];
        const double       unit_of_u = std::sqrt(*std::min_element(nus.begin(), nus.end()) / nu);
        const std::vector<int>    indices = piece_indices(batch, p);
        const std::array<Vec, 3> &axes    = slot.basis->frame().axes;
        const double              extent =
          1 / std::min({norm(axes[0]), norm(axes[1]), norm(axes[model.dim - 1])});
        for (int i = 0; i < int(indices.size()); ++i)
          {
            const int in_q = i - slot.basis->size();
            solver->units[indices[i]] =
              unit_of_u * (in_q < 0 ? 1 : nu / (extent * batch.size[in_q / slot.basis->n_flux()]));
            if (slot.basis->is_left_out(in_q < 0 ? i : in_q % slot.basis->n_flux()))
              matrix(indices[i], indices[i]) = 1;
          }
      }
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < matrix.rows(); ++i)
        matrix(i, j) *= solver->units[j];

    if (!solver->factors.factorize(matrix.block(0, 0, n, n)))
      refuse_singular_cell(batch, 0);
    solver->from_traces = Matrix(matrix.block(0, n, n, n_traces));
    solver->factors.solve(solver->from_traces);
    solver->to_traces = Matrix(matrix.block(n, 0, n_traces, n));
    Condensation result{solver, {n_traces, n_traces, 1}};
    add(result.matrices[0], matrix.block(n, n, n_traces, n_traces));
    add_product(result.matrices[0], solver->to_traces, solver->from_traces, -1);
    return result;
  }
} // namespace xhdg::internal
