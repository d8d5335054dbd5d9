#include <xhdg/physics/flow/pressure.h>
#include <xhdg/physics/general/sites.h>

namespace xhdg::internal
{
  namespace
  {
    /// In cells. Round-off in a strip's pressure grows as the inverse square of its thickness, and
    /// its neighbour's is off by the first power.
    constexpr double strip_thickness = 1e-5;

    /// How far a piece reaches from a port, as a share of its cell.
    double
    depth(const Batch &batch, const int port)
    {
      if (!batch.cut)
        return 1;
      return batch.slots[batch.piece_of(port)].volume / batch.size[batch.face_of(port) / 2] /
             batch.cut->cell.ports[port].shape.rule.measure();
    }

    /// A trace vector with the pressure of the deeper side in the blocks of the first component,
    /// times a weight, and that weight in the second.
    std::vector<double>
    pressures_on_faces(const Incompressible &flow, const Solution &solution)
    {
      const Skeleton     &skeleton = *solution.skeleton;
      const int           m        = skeleton.block_size;
      std::vector<double> sums(skeleton.size());
      cell_loop(
        flow.context.comm, skeleton.batches,
        [&](const Batch &batch, Scratch & /*scratch*/) {
          const BatchVector   y = coefficients_of(batch, solution.states[batch.number]);
          BatchVector         moments(batch);
          int                 port = 0;
          std::vector<double> values;
          for_each_port_site(batch, all_lanes, [&](Site &site, const Place &place) {
            const double weight = flow.fluid->is_solid(place.medium) ?
                                    0 :
                                    std::pow(std::min(depth(batch, port), 1.), 4);
            ++port;
            for (double &each : site.weights)
              each *= weight;
            site.evaluate({Quantity::pressure}, y, values);
            site.integrate({Quantity::trace, skeleton.n_scalars}, values, moments);
            values.assign(values.size(), 1.);
            site.integrate({Quantity::trace, skeleton.n_scalars + 1}, values, moments);
          });
          return Matrix(moments.traces);
        },
        [&](const Batch &batch, const Matrix &moments) {
          skeleton.scatter(batch.number, moments, sums);
        });
      skeleton.halo().compress(sums, m);
      skeleton.halo().update_ghosts(sums, m);
      return sums;
    }
  } // namespace

  int
  strip_port(const Batch &batch, const int piece)
  {
    int found = -1;
    for (int port = 0; port < batch.n_ports() && batch.fraction(piece) < strip_thickness; ++port)
      if (batch.piece_of(port) == piece &&
          depth(batch, port) < (found < 0 ? strip_thickness : depth(batch, found)))
        found = port;
    return found;
  }

  void
  mend_slivers(const Incompressible &flow, Solution &solution)
  {
    const Skeleton                            &skeleton = *solution.skeleton;
    std::vector<std::pair<const Batch *, int>> strips;
    for (const Batch &batch : skeleton.batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        if (const int port = strip_port(batch, piece);
            port >= 0 && !flow.fluid->is_solid(batch.slots[piece].medium))
          strips.emplace_back(&batch, port);
    if (!flow.context.comm.any(!strips.empty()))
      return;

    const std::vector<double> sums = pressures_on_faces(flow, solution);
    const int                 m    = skeleton.block_size;
    for (const auto &[batch, port] : strips)
      {
        Matrix local;
        skeleton.gather(batch->number, sums, local);
        const int          first = (port * skeleton.n_fields + skeleton.n_scalars) * m;
        const Batch::Slot &slot  = batch->slots[batch->piece_of(port)];

        // It is constant across the strip.
        Rule         rule      = batch->rule(batch->piece_of(port));
        const Matrix functions = slot.basis->values(rule.points);
        for (Vec &x : rule.points)
          x[batch->face_of(port) / 2] = 0;
        Matrix values = product(batch->cut->trace_bases[port]->values(rule.points),
                                local.block(0, first, 1, m).t());
        scale_rows(values, rule.weights.data());

        BatchState &state   = solution.states[batch->number];
        Matrix     &mended  = std::any_cast<Kept &>(state.extra).mended;
        mended              = mended.empty() ? state.q : mended;
        const View pressure = mended.column_range(slot.pressure, slot.basis->n_flux());
        std::fill_n(pressure.data, pressure.columns, 0.);
        add_product(pressure, values.t(), functions.column_range(0, pressure.columns),
                    1 / (slot.volume * local(0, first + m)));
      }
  }

  void
  set_levels(const Incompressible &flow, const Parts &closed, Solution &solution)
  {
    if (closed.size() == 0)
      return;
    std::vector<Matrix> integrals(solution.states.size());
    cell_loop(flow.context.comm, solution.skeleton->batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                integrals[batch.number] = piece_integrals(
                  flow, Purpose::flow_figures, batch,
                  shown_coefficients(batch, solution.states[batch.number]), batch.element->volume);
              });
    const auto total = [&](const int figure) {
      return closed.sum(
        [&](const Parts::Member &m) { return integrals[m.batch](figure, m.lane + m.piece); });
    };
    const std::vector<double> volumes   = total(FlowVolumeFigure::weight);
    const std::vector<double> pressures = total(FlowVolumeFigure::pressure);
    for (const Parts::Member &m : closed.members)
      for (Matrix *const q : {&solution.states[m.batch].q,
                              &std::any_cast<Kept &>(solution.states[m.batch].extra).mended})
        if (!q->empty())
          (*q)(m.lane, m.slot->pressure) -=
            pressures[m.part] / volumes[m.part] + flow.fluid->pressure_level;
  }

  const Matrix &
  shown_q(const BatchState &state)
  {
    const Kept *const kept = std::any_cast<Kept>(&state.extra);
    return kept != nullptr && !kept->mended.empty() ? kept->mended : state.q;
  }

  BatchVector
  shown_coefficients(const Batch &batch, const BatchState &state)
  {
    BatchVector                y = coefficients_of(batch, state);
    const std::vector<double> &q = shown_q(state).values();
    std::copy(q.begin(), q.end(), y.q.data);
    return y;
  }
} // namespace xhdg::internal
