#include <xhdg/base/text.h>
#include <xhdg/hdg/evaluation.h>
#include <xhdg/physics/flow/incompressible.h>
#include <xhdg/physics/flow/pressure.h>
#include <xhdg/physics/flow/rest.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/transport/transport.h>
#include <xhdg/physics/transport/warnings.h>

namespace xhdg::internal
{
  // The members of Incompressible that show a solution.
  namespace
  {
    /// A row for each component of the velocity, and then the pressure, which is zero in a solid.
    OutputRows
    flow_rows(const Fluid            &fluid,
              const Batch            &batch,
              const BatchState       &state,
              const int               lane,
              const int               piece,
              const std::vector<Vec> &points)
    {
      const Batch::Slot &slot  = batch.slots[piece];
      const Matrix       table = slot.basis->values(points);
      OutputRows         rows;
      for (int d = 0; d < fluid.dim; ++d)
        rows.push_back(
          product(
            table,
            state.u.block(lane, slot.u_of(batch.element->n_scalars + d), 1, table.columns()).t())
            .values());
      const int n = slot.basis->n_flux();
      rows.push_back(
        product(table.column_range(0, n), shown_q(state).block(lane, slot.pressure, 1, n).t())
          .values());
      for (std::size_t i = 0; i < points.size() && !fluid.is_solid(slot.medium); ++i)
        rows.back()[i] +=
          fluid.hydrostatics.pressure(batch.box(lane).at(points[i])) + fluid.pressure_level;
      return rows;
    }

    void
    append_surface_rows(Law::Values figures, const Fluid &fluid, OutputRows &rows)
    {
      const int dim = fluid.dim;
      for (int d = 0; d < dim; ++d)
        for (std::size_t i = 0; i < figures[0].size(); ++i)
          figures[FlowSurfaceFigure::traction + d][i] +=
            fluid.pressure_level * figures[FlowSurfaceFigure::normal + d][i];
      const auto append = [&](const int first, const int count) {
        rows.insert(rows.end(), figures.begin() + first, figures.begin() + first + count);
      };
      append(FlowSurfaceFigure::velocity, dim);
      append(FlowSurfaceFigure::pressure, 1);
      append(FlowSurfaceFigure::traction, dim);
    }
  } // namespace

  std::vector<std::string>
  Incompressible::output_names() const
  {
    std::vector<std::string> names = GeneralTransport::output_names();
    names.insert(names.end(), fluid->dim, "velocity");
    names.emplace_back("pressure");
    return names;
  }

  OutputRows
  Incompressible::output_values(const Batch            &batch,
                                const BatchState       &state,
                                const int               lane,
                                const int               piece,
                                const std::vector<Vec> &points) const
  {
    OutputRows rows = GeneralTransport::output_values(batch, state, lane, piece, points);
    for (std::vector<double> &row : flow_rows(*fluid, batch, state, lane, piece, points))
      rows.push_back(std::move(row));
    return rows;
  }

  std::vector<std::string>
  Incompressible::boundary_output_names() const
  {
    std::vector<std::string> names = GeneralTransport::boundary_output_names();
    names.insert(names.end(), fluid->dim, "velocity");
    names.emplace_back("pressure");
    names.insert(names.end(), fluid->dim, "traction");
    return names;
  }

  OutputRows
  Incompressible::skin_output(const Batch      &batch,
                              const BatchState &state,
                              const Skin       &skin,
                              const Rule       &rule) const
  {
    OutputRows rows = GeneralTransport::skin_output(batch, state, skin, rule);
    Site       site(batch, skin, rule);
    append_surface_rows(book(Purpose::flow_figures, place_of(batch, skin))
                          .evaluate(site, shown_coefficients(batch, state), moment()),
                        *fluid, rows);
    return rows;
  }

  OutputRows
  Incompressible::port_output(const Batch        &batch,
                              const BatchState   &state,
                              const Matrix       &traces,
                              const BoundaryPort &port,
                              const PortRule     &rule) const
  {
    OutputRows        rows = GeneralTransport::port_output(batch, state, traces, port, rule);
    Site              site(batch, port.lane, port.port, rule);
    const BatchVector y = shown_coefficients(batch, state);
    add(y.traces, traces);
    append_surface_rows(
      book(Purpose::flow_figures, place_of(batch, port)).evaluate(site, y, moment()), *fluid, rows);
    return rows;
  }

  std::vector<std::optional<FlowValue>>
  Incompressible::values_at(const Solution &solution, const std::vector<Vec> &points) const
  {
    if (points.empty())
      return {};
    // For each point: the velocity, the pressure, the fluid's share, and that of all pieces.
    enum
    {
      pressure = 3,
      wet,
      found,
      count
    };
    Matrix sums(count, int(points.size()));
    for (const PointShare &at : locate(context, *solution.skeleton, points))
      {
        const Batch  &batch = solution.skeleton->batches[at.batch];
        double *const own   = &sums(0, int(at.point));
        own[found] += at.share;
        if (fluid->is_solid(batch.slots[at.piece].medium))
          continue;
        const OutputRows rows =
          flow_rows(*fluid, batch, solution.states[at.batch], at.lane, at.piece, {at.place});
        for (int d = 0; d < fluid->dim; ++d)
          own[d] += at.share * rows[d][0];
        own[pressure] += at.share * rows.back()[0];
        own[wet] += at.share;
      }
    context.comm.sum(sums.values());

    std::vector<std::optional<FlowValue>> values(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      if (const double *const own = &sums(0, int(i)); own[wet] > 0)
        values[i] = {scaled({own[0], own[1], own[2]}, 1 / own[wet]), own[pressure] / own[wet]};
      else if (own[found] > 0)
        values[i].emplace();
    return values;
  }

  std::vector<Remark>
  Incompressible::remarks_on_flow(const Solution &solution, const Results &results) const
  {
    std::vector<Remark> list;
    if (!solution.stability_warning.empty())
      list.push_back({solution.stability_warning});
    // Otherwise the species have said it.
    if (std::isnan(results.integral))
      remark_on_input(Transport(book.shape.frozen({}), context.settings, context.comm.get()),
                      context.data_rules, solution, list);
    for (const Coefficient *const datum : fluid->data())
      if (datum->data().doubts.capital_t)
        list.push_back({datum->label() +
                        " uses 'T', which is read as the time 't', and not as a temperature. "
                        "If you mean the time, write 't'; the unknown is 'u'."});
      else if (datum->data().doubts.u_is_constant)
        list.push_back({datum->label() +
                        " uses 'u', which is read as the constant 'U'. If you mean the "
                        "unknown, rename the constant; if not, write 'U'."});

    if (const Resolution own = resolution_of_field(solution, context.element.n_scalars);
        own.value > coarse_resolution &&
        !is_at_rest(*this, solution, results.flow.value().max_speed, own))
      list.push_back(
        {"The mesh is too coarse for the flow: the error of its gradient is estimated at " +
         rounded_text(100 * own.value, 3) + "%, and is largest near " +
         point_text(own.worst_place, fluid->dim) + ". " + refinement_remedy(context) +
         ". If a given velocity jumps there, the stress is infinite and no mesh resolves it."});
    return list;
  }
} // namespace xhdg::internal
