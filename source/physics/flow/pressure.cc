#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/flow/pressure.h>

namespace xhdg::internal
{
  namespace
  {
    /// In cells. Round-off in a sliver's pressure grows as the inverse square of its thickness, and
    /// its neighbour's is off by the first power.
    constexpr double thin_piece_thickness = 1e-5;

    /// How far a piece reaches from a face piece, as a share of its cell.
    double
    depth(const Batch &batch, const int face_piece)
    {
      if (!batch.cut)
        return 1;
      return batch.dof_ranges[batch.piece_of(face_piece)].volume /
             batch.size[batch.face_of(face_piece) / 2] /
             batch.cut->cell.face_pieces[face_piece].shape.rule.measure();
    }

    /// A trace vector with the pressure of the deeper side in the blocks of the first component,
    /// times a weight, and that weight in the second.
    std::vector<double>
    pressures_on_faces(const Incompressible &flow, const Solution &solution)
    {
      const CutDoFHandler &dof_handler = *solution.dof_handler;
      const int            m           = dof_handler.block_size;
      std::vector<double>  sums(dof_handler.size());
      cell_loop(
        flow.discretization.comm, dof_handler.batches,
        [&](const Batch &batch, Scratch & /*scratch*/) {
          const BatchVector   y = solved_coefficients(batch, solution.states[batch.number]);
          BatchVector         moments(batch);
          std::vector<double> values;
          for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
            if (!flow.fluid->is_solid(batch.dof_ranges[batch.piece_of(face_piece)].medium))
              {
                Evaluator evaluator =
                  batch.cut ? Evaluator(batch, 0, face_piece, FacePieceRule(batch, 0, face_piece)) :
                              Evaluator(batch, face_piece);
                for (double &weight : evaluator.weights)
                  weight *= std::pow(std::min(depth(batch, face_piece), 1.), 4);
                evaluator.evaluate({Quantity::multiplier}, y, values);
                evaluator.integrate({Quantity::trace, dof_handler.n_scalars}, values, moments);
                values.assign(values.size(), 1.);
                evaluator.integrate({Quantity::trace, dof_handler.n_scalars + 1}, values, moments);
              }
          return Matrix(moments.traces);
        },
        [&](const Batch &batch, const Matrix &moments) {
          dof_handler.scatter(batch.number, moments, sums);
        });
      dof_handler.halo().compress(sums, m);
      dof_handler.halo().update_ghosts(sums, m);
      return sums;
    }
  } // namespace

  int
  sliver_face_piece(const Batch &batch, const int piece)
  {
    int found = -1;
    for (int face_piece = 0;
         face_piece < batch.n_face_pieces() && batch.fraction(piece) < thin_piece_thickness;
         ++face_piece)
      if (batch.piece_of(face_piece) == piece &&
          depth(batch, face_piece) < (found < 0 ? thin_piece_thickness : depth(batch, found)))
        found = face_piece;
    return found;
  }

  void
  mend_slivers(const Incompressible &flow, Solution &solution)
  {
    const CutDoFHandler                       &dof_handler = *solution.dof_handler;
    std::vector<std::pair<const Batch *, int>> slivers;
    for (const Batch &batch : dof_handler.batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        if (const int face_piece = sliver_face_piece(batch, piece);
            face_piece >= 0 && !flow.fluid->is_solid(batch.dof_ranges[piece].medium))
          slivers.emplace_back(&batch, face_piece);
    if (!flow.discretization.comm.any(!slivers.empty()))
      return;

    const std::vector<double> sums = pressures_on_faces(flow, solution);
    const int                 m    = dof_handler.block_size;
    for (const auto &[batch, face_piece] : slivers)
      {
        Matrix local;
        dof_handler.gather(batch->number, sums, local);
        const int first = (face_piece * dof_handler.n_fields + dof_handler.n_scalars) * m;
        const Batch::DoFRange &dofs = batch->dof_ranges[batch->piece_of(face_piece)];

        // It is constant across the sliver.
        Rule         rule      = batch->rule(batch->piece_of(face_piece));
        const Matrix functions = dofs.basis->values(rule.points);
        for (Vec &x : rule.points)
          x[batch->face_of(face_piece) / 2] = 0;
        Matrix values = product(batch->trace_basis(face_piece).values(rule.points),
                                local.block(0, first, 1, m).t());
        scale_rows(values, rule.weights.data());

        BatchState &state   = solution.states[batch->number];
        Matrix     &mended  = state.repaired_q;
        mended              = mended.empty() ? state.q : mended;
        const View pressure = mended.column_range(dofs.multiplier, dofs.basis->n_flux());
        std::fill_n(pressure.data, pressure.columns, 0.);
        add_product(pressure, values.t(), functions.column_range(0, pressure.columns),
                    1 / (dofs.volume * local(0, first + m)));
      }
  }

  void
  set_levels(const Incompressible &flow, const ConnectedComponents &closed, Solution &solution)
  {
    if (closed.size() == 0)
      return;
    std::vector<PieceIntegrals> integrals(solution.states.size());
    cell_loop(flow.discretization.comm, solution.dof_handler->batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                integrals[batch.number] =
                  piece_integrals(flow, flow.flow_figures,
                                  shown_coefficients(batch, solution.states[batch.number]));
              });
    const auto total = [&](const Label &figure) {
      return closed.sum([&](const ConnectedComponents::Member &m) {
        return integrals[m.batch](figure, m.lane + m.piece);
      });
    };
    const std::vector<double> volumes   = total({"measure"});
    const std::vector<double> pressures = total({"pressure"});
    for (const ConnectedComponents::Member &m : closed.members)
      for (Matrix *const q : {&solution.states[m.batch].q, &solution.states[m.batch].repaired_q})
        if (!q->empty())
          (*q)(m.lane, m.dofs->multiplier) -=
            pressures[m.part] / volumes[m.part] + flow.fluid->pressure_level;
  }

  const Matrix &
  shown_q(const BatchState &state)
  {
    return state.repaired_q.empty() ? state.q : state.repaired_q;
  }
} // namespace xhdg::internal
