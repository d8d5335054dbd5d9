#include <xhdg/local/cell_operations.h>
#include <xhdg/local/closure.h>
#include <xhdg/local/local_solver.h>

namespace xhdg::internal
{
  namespace
  {
    /// Subtracts <data, test> from a load.
    void
    add_side_data(const Batch   &batch,
                  const int      piece,
                  const Rule    &rule,
                  const double   direction,
                  const Closure &closure,
                  Matrix        &load)
    {
      if (is_zero(closure.data))
        return;
      const Batch::Slot &slot = batch.slots[piece];
      const int          dim  = batch.element->dim;
      Matrix             weighted(1 + dim, rule.size());
      for (int i = 0; i < rule.size(); ++i)
        {
          const double value = rule.weights[i] * closure.data[i];
          weighted(0, i)     = value * (closure.c_n[i] - closure.tau[i]);
          for (int d = 0; d < dim; ++d)
            weighted(1 + d, i) = value * direction * rule.normals[i][d];
        }
      // The same values as in the matrix, so that their round-off cancels.
      const Matrix moments = product(weighted, slot.basis->values(rule.points));
      const int    n_q     = slot.basis->n_flux();
      add(load.column_range(slot.u, moments.columns()), moments.block(0, 0, 1, moments.columns()),
          -1);
      for (int d = 0; d < dim; ++d)
        add(load.column_range(batch.n_u + slot.q + d * n_q, n_q), moments.block(1 + d, 0, 1, n_q),
            -1);
    }
  } // namespace

  Load
  zero_load(const Batch &batch)
  {
    return {Matrix(batch.lanes(), batch.n_u + (batch.cut ? batch.n_q : 0)), {}};
  }

  Load
  data_load(const Model &model, const Batch &batch)
  {
    Load load = zero_load(batch);
    add_source(model, batch, load.cell);
    for (const Batch::Slot &slot : batch.slots)
      for (int lane = 0; lane < batch.lanes(); ++lane)
        {
          load.source.net += load.cell(lane, slot.u);
          load.source.gross += std::abs(load.cell(lane, slot.u));
        }
    if (!batch.cut)
      return load;

    for (const Skin &skin : batch.cut->cell.skins)
      for (int first = 0; first < skin.rule.size(); first += chunk_size)
        {
          const Rule                 rule = skin.rule.part(first, chunk_size);
          const std::vector<Closure> closures =
            skin_closures(model, batch, skin, rule, WithData::yes);
          add_side_data(batch, skin.piece, rule, 1, closures[0], load.cell);
          if (skin.other >= 0)
            add_side_data(batch, skin.other, rule, -1, closures[1], load.cell);
        }

    const int m = batch.element->n_trace();
    for (int port = 0; port < batch.n_ports(); ++port)
      if (model.has_manufactured_jumps && holds_interface_law(batch, port))
        {
          const PortRule rule(batch, 0, port);
          const Closure  closure = port_closure(model, batch, port, rule, WithData::yes);
          add_side_data(batch, batch.piece_of(port), rule.rule, 1, closure, load.cell);
          std::vector<double> flux(rule.rule.size());
          for (std::size_t i = 0; i < flux.size(); ++i)
            flux[i] = (closure.c_n[i] - closure.tau[i]) * closure.data[i] - closure.flux_jump[i];
          if (load.traces.empty())
            load.traces.reinit(1, batch.n_traces());
          add(load.traces.column_range(port * m, m), rule.project(flux).t(), rule.rule.measure());
        }
    return load;
  }
} // namespace xhdg::internal
