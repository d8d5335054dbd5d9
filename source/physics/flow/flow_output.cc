#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/hdg/evaluation.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/diagnostics/warnings.h>
#include <xhdg/internal/physics/flow/flow_checks.h>
#include <xhdg/internal/physics/flow/incompressible.h>
#include <xhdg/internal/physics/flow/pressure.h>
#include <xhdg/internal/physics/flow/rest.h>
#include <xhdg/internal/physics/transport/transport.h>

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
      const Batch::DoFRange &dofs  = batch.dof_ranges[piece];
      const Matrix           table = dofs.basis->values(points);
      OutputRows             rows;
      for (int d = 0; d < fluid.dim; ++d)
        rows.push_back(
          product(
            table,
            state.u.block(lane, dofs.u_of(batch.element->n_scalars + d), 1, table.columns()).t())
            .values());
      const int n = dofs.basis->n_flux();
      rows.push_back(
        product(table.column_range(0, n), shown_q(state).block(lane, dofs.multiplier, 1, n).t())
          .values());
      for (std::size_t i = 0; i < points.size() && !fluid.is_solid(dofs.medium); ++i)
        rows.back()[i] +=
          fluid.hydrostatics.pressure(batch.box(lane).at(points[i])) + fluid.pressure_level;
      return rows;
    }

  } // namespace

  std::vector<std::string>
  Incompressible::output_names() const
  {
    std::vector<std::string> names = EquationBlock::output_names();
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
    OutputRows rows = EquationBlock::output_values(batch, state, lane, piece, points);
    for (std::vector<double> &row : flow_rows(*fluid, batch, state, lane, piece, points))
      rows.push_back(std::move(row));
    return rows;
  }

  std::vector<std::string>
  Incompressible::boundary_output_names() const
  {
    std::vector<std::string> names = EquationBlock::boundary_output_names();
    names.insert(names.end(), fluid->dim, "velocity");
    names.emplace_back("pressure");
    names.insert(names.end(), fluid->dim, "traction");
    names.insert(names.end(), fluid->dim, "wall_shear");
    return names;
  }

  OutputRows
  Incompressible::surface_output(Evaluator        &evaluator,
                                 const BatchState &state,
                                 const Matrix     &traces) const
  {
    OutputRows        rows = EquationBlock::surface_output(evaluator, state, traces);
    const BatchVector y    = shown_coefficients(*evaluator.batch, state);
    if (!traces.empty())
      add(y.traces, traces);
    const Reports values = flow_surface_values(evaluator.place).evaluate(evaluator, y, {time});
    for (const std::string_view name : {"velocity", "pressure", "traction", "wall_shear"})
      for (int d = 0; d < (name == "pressure" ? 1 : fluid->dim); ++d)
        rows.push_back(values[{name, 0, d}]);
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
    for (const PointShare &at : locate(discretization, *solution.dof_handler, points))
      {
        const Batch  &batch = solution.dof_handler->batches[at.batch];
        double *const own   = &sums(0, int(at.point));
        own[found] += at.share;
        if (fluid->is_solid(batch.dof_ranges[at.piece].medium))
          continue;
        const OutputRows rows =
          flow_rows(*fluid, batch, solution.states[at.batch], at.lane, at.piece, {at.place});
        for (int d = 0; d < fluid->dim; ++d)
          own[d] += at.share * rows[d][0];
        own[pressure] += at.share * rows.back()[0];
        own[wet] += at.share;
      }
    discretization.comm.sum(sums.values());

    std::vector<std::optional<FlowValue>> values(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      if (const double *const own = &sums(0, int(i)); own[wet] > 0)
        values[i] = {(1 / own[wet]) * Vec{own[0], own[1], own[2]}, own[pressure] / own[wet]};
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
    // What concerns the domain is told with the species, if there are any.
    if (std::isnan(results.integral))
      remark_on_domain(domain, solution, list);
    remark_on_data(discretization, fluid->data(), list);
    for (Remark &remark : remarks_on_turbulence(*this, solution))
      list.push_back(std::move(remark));

    // The error bars of the figures tell more than the resolution does.
    if (discretization.settings.accuracy.is_asked_for())
      return list;
    if (const Resolution own = n_species() == 0 ?
                                 estimate_resolution(*this, solution) :
                                 estimate_fields(*this, solution).back().resolution.value();
        own.value > coarse_resolution &&
        !is_at_rest(*this, solution, results.flow.value().max_speed, own))
      list.push_back(
        {"The mesh is too coarse for the flow: the error of its gradient is estimated at " +
         rounded_text(100 * own.value, 3) + "%, and is largest near " +
         point_text(own.worst_place, fluid->dim) + ". " + refinement_remedy(discretization) +
         ". If a given velocity jumps there, the stress is infinite and no mesh resolves it."});
    return list;
  }
} // namespace xhdg::internal
