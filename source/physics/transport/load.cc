#include <xhdg/fe/sampler.h>
#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/load.h>
#include <xhdg/physics/transport/volume_terms.h>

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

    /// The load of a port on which an interface lies.
    void
    add_interface_port(const Model   &model,
                       const Batch   &batch,
                       const int      port,
                       const WithData with_data,
                       const Levels  &levels,
                       Load          &load)
    {
      const PortRule rule(batch, 0, port);
      const Closure  closure = port_closure(model, batch, port, rule, with_data, levels);
      add_side_data(batch, batch.piece_of(port), rule.rule, 1, closure, load.cell);

      std::vector<double> flux(rule.rule.size());
      for (std::size_t i = 0; i < flux.size(); ++i)
        flux[i] = (closure.c_n[i] - closure.tau[i]) * closure.data[i] +
                  closure.c_n[i] * closure.level -
                  (closure.flux_jump.empty() ? 0 : closure.flux_jump[i]);
      if (load.traces.empty())
        load.traces.reinit(1, batch.n_traces());
      const int m = batch.element->n_trace();
      add(load.traces.column_range(port * m, m), rule.project(flux).t(), rule.rule.measure());
    }

    /// Subtracts <c.n level, v> over the surfaces of all pieces.
    void
    add_convected_levels(const Model &model, const Batch &batch, const Levels &levels, Matrix &load)
    {
      const auto add_surface = [&](const int lane, const int piece, const Rule &rule,
                                   const double direction) {
        const Batch::Slot  &slot = batch.slots[piece];
        std::vector<double> c_n  = model.media[slot.medium].normal_velocity(
           Points(model.dim, batch.box(lane), rule.points, rule.normals));
        std::transform(c_n.begin(), c_n.end(), rule.weights.begin(), c_n.begin(),
                       std::multiplies<>());
        if (rule.size() > 0)
          add_product(load.block(lane, slot.u, 1, slot.basis->size()),
                      {c_n.data(), 1, rule.size(), 1}, slot.basis->values(rule.points),
                      -direction * levels.of(lane, piece));
      };
      for (int lane = 0; lane < batch.lanes(); ++lane)
        for (int port = 0; port < batch.n_ports(); ++port)
          add_surface(lane, batch.piece_of(port), PortRule(batch, lane, port).rule, 1);
      for (const Skin &skin : batch.skins())
        {
          add_surface(0, skin.piece, skin.rule, 1);
          if (skin.other >= 0)
            add_surface(0, skin.other, skin.rule, -1);
        }
    }
  } // namespace

  Rule
  skin_rule(const Transport &transport, const Batch &batch, const Skin &skin)
  {
    if (skin.other >= 0)
      return skin.rule;
    const BoundaryCondition &condition = transport.model.boundaries[skin.boundary];
    return transport.context.data_rules.skin_rule(
      batch, skin, condition.value,
      condition.profile(transport.model.media[batch.slots[skin.piece].medium]));
  }

  PortRule
  port_rule(const Transport &transport, const Batch &batch, const BoundaryPort &port)
  {
    const BoundaryCondition &condition = transport.model.boundaries[port.boundary];
    return transport.context.data_rules.port_rule(
      batch, port.lane, port.port, condition.value,
      condition.profile(transport.model.medium_at(batch, port.port)));
  }

  Matrix
  port_load(const Transport    &transport,
            const Batch        &batch,
            const BoundaryPort &port,
            const WithData      with_data,
            const double        level)
  {
    const BoundaryCondition &condition = transport.model.boundaries[port.boundary];
    const PortRule           rule      = port_rule(transport, batch, port);
    Matrix                   load(batch.element->n_trace(), 1);
    add(load,
        rule.project(deviation_datum(condition, transport.model.medium_at(batch, port.port),
                                     rule.points, with_data, level)),
        condition.fixes_value() ? 1 : -rule.rule.measure());
    return load;
  }

  Load
  data_load(const Transport &transport, const Batch &batch, const Levels &levels, Scratch &scratch)
  {
    Load load(batch);
    add_source(transport.model, transport.context.data_rules, batch, load.cell, scratch);
    for (const Batch::Slot &slot : batch.slots)
      for (int lane = 0; lane < batch.lanes(); ++lane)
        {
          load.source.net += load.cell(lane, slot.u);
          load.source.gross += std::abs(load.cell(lane, slot.u));
        }
    add_closure_load(transport, batch, WithData::yes, levels, load);
    return load;
  }

  void
  add_closure_load(const Transport &transport,
                   const Batch     &batch,
                   const WithData   with_data,
                   const Levels    &levels,
                   Load            &load)
  {
    const Model &model = transport.model;
    for (const Skin &skin : batch.skins())
      {
        if (skin.other < 0 && !model.boundaries[skin.boundary].is_exact &&
            model.boundaries[skin.boundary].value.is_zero() && levels.of(0, skin.piece) == 0)
          continue;
        const Rule all = skin_rule(transport, batch, skin);
        for (int first = 0; first < all.size(); first += chunk_size)
          {
            const Rule                 rule = all.part(first, chunk_size);
            const std::vector<Closure> closures =
              skin_closures(model, batch, skin, rule, with_data, levels);
            add_side_data(batch, skin.piece, rule, 1, closures[0], load.cell);
            if (skin.other >= 0)
              add_side_data(batch, skin.other, rule, -1, closures[1], load.cell);
          }
      }
    for (int port = 0; port < batch.n_ports(); ++port)
      if (levels.steps.empty() ? model.has_manufactured_jumps && batch.is_below_interface(port) :
                                 batch.is_on_interface(port))
        add_interface_port(model, batch, port, with_data, levels, load);
  }

  void
  add_hold_load(const Transport &transport, const Batch &batch, const Matrix &expected, Load &load)
  {
    for (const Skin &skin : batch.skins())
      {
        if (!batch.moves(skin))
          continue;
        const Rule                 rule = skin_rule(transport, batch, skin);
        const std::vector<Closure> closures =
          skin_closures(transport.model, batch, skin, rule, WithData::no);
        for (std::size_t s = 0; s < closures.size(); ++s)
          {
            if (is_zero(closures[s].hold))
              continue;
            const Batch::Slot &slot   = batch.slots[s == 0 ? skin.piece : skin.other];
            const int          n      = slot.basis->size();
            const Matrix       table  = slot.basis->values(rule.points);
            Matrix             values = product(table, expected.column_range(slot.u, n).t());
            scale_rows(values, closures[s].hold.data());
            scale_rows(values, rule.weights.data());
            add_product(load.cell.column_range(slot.u + 1, n - 1), values.t(),
                        table.column_range(1, n - 1));
          }
      }
  }

  void
  add_level_load(const Model            &model,
                 const Batch            &batch,
                 const Levels           &levels,
                 const double            shift,
                 const std::vector<Pin> &pins,
                 Load                   &load,
                 Scratch                &scratch)
  {
    if (is_zero(levels.pieces))
      return;
    Matrix level(batch.lanes(), batch.n_u);
    for (int piece = 0; piece < int(batch.slots.size()); ++piece)
      for (int lane = 0; lane < batch.lanes(); ++lane)
        level(lane, batch.slots[piece].u) = levels.of(lane, piece);
    if (shift != 0)
      add_storage(model, batch, level, -shift, load.cell, scratch);
    for (const Pin &pin : pins)
      load.cell(pin.lane, batch.slots[pin.piece].u) -=
        pin.stiffness * levels.of(pin.lane, pin.piece);

    const auto is_still = [&](const Batch::Slot &slot) {
      return !model.media[slot.medium].has_velocity();
    };
    const auto is_inert = [&](const Batch::Slot &slot) {
      return is_still(slot) && model.media[slot.medium].reaction.is_zero();
    };
    if (std::all_of(batch.slots.begin(), batch.slots.end(), is_inert))
      return;

    // (s level, v) - (c level, grad v)
    Matrix values;
    Matrix factors;
    for (Sampler at(batch, scratch); at.next();)
      {
        const Medium &medium = model.media[at.slot().medium];
        const Basis  &basis  = *at.slot().basis;
        at.evaluate(at.u(std::as_const(level)), factors);
        at.evaluate(medium.reaction, values);
        multiply_entries(values, factors);
        at.integrate(values, at.u(load.cell), -1);
        for (int d = 0; d < model.dim && medium.has_velocity(); ++d)
          {
            Matrix moments(batch.lanes(), basis.n_flux());
            at.evaluate(medium.velocity[d], values);
            multiply_entries(values, factors);
            at.integrate(values, moments);
            add_product(at.u(load.cell), moments, basis.derivative(d), 1 / batch.size[d]);
          }
      }
    if (!std::all_of(batch.slots.begin(), batch.slots.end(), is_still))
      add_convected_levels(model, batch, levels, load.cell);
  }
} // namespace xhdg::internal
