#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/flow/flow_figures.h>
#include <xhdg/internal/physics/flow/pressure.h>
#include <xhdg/internal/physics/flow/wetted_surfaces.h>
#include <xhdg/internal/physics/transport/figures.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {

    /// A uniform pressure puts no force or torque on a closed body. What the quadrature leaves of
    /// them is below this share of the same sum without signs.
    constexpr double eliminated_trace_error = 1e-9;

    /// A wall on a sliver; see sliver_face_piece().
    struct Sliver
    {
      const Batch *batch;
      int          piece;
      int          boundary;
      double       area;
    };

    /**
     * On a sliver the flux is a difference over its thickness, and shows the error of the solve.
     * What its neighbours pass to it is exact, and differs from what it takes by the residuals of
     * the traces between them. This returns what must be added to the force and then to the torque,
     * with a column for each boundary and material.
     */
    Matrix
    thin_piece_corrections(const Incompressible      &flow,
                           const Solution            &solution,
                           const std::vector<Sliver> &slivers)
    {
      Matrix               sums(6, flow.domain.n_boundaries + flow.domain.n_materials() - 1);
      const CutDoFHandler &dof_handler = *solution.dof_handler;
      const int            m           = dof_handler.block_size;
      if (!flow.discretization.comm.any(!slivers.empty()))
        return sums;

      const auto for_each_constraint = [&](const auto &visit) {
        for (const Sliver &sliver : slivers)
          for (int face_piece = 0; face_piece < sliver.batch->n_face_pieces(); ++face_piece)
            for (int d = 0;
                 d < flow.fluid->dim && sliver.batch->piece_of(face_piece) == sliver.piece &&
                 sliver.batch->outer_medium(face_piece) >= 0;
                 ++d)
              if (const TraceConstraint &constraint = dof_handler.constraint(
                    sliver.batch->number, 0, face_piece, dof_handler.n_scalars + d);
                  !dof_handler.is_fixed(constraint.block))
                visit(sliver, face_piece, d, constraint);
      };
      std::vector<double> areas(dof_handler.size() / m);
      for_each_constraint(
        [&](const Sliver          &sliver, int /*face piece*/, int /*d*/,
            const TraceConstraint &constraint) { areas[constraint.block] += sliver.area; });
      dof_handler.halo().compress(areas, 1);
      dof_handler.halo().update_ghosts(areas, 1);
      const std::vector<double> residuals = trace_residuals(flow, solution, areas);

      for_each_constraint([&](const Sliver &sliver, const int face_piece, const int d,
                              const TraceConstraint &constraint) {
        const double *const residual = &residuals[std::size_t(constraint.block) * m];
        const double        share    = sliver.area / areas[constraint.block];
        sums(d, sliver.boundary) -= share * residual[0];

        // The lever is a linear function, and so lies in the trace's space.
        const FacePieceRule rule(*sliver.batch, 0, face_piece);
        Vec                 direction{};
        direction[d] = 1;
        for (int axis = 0; axis < 3; ++axis)
          {
            std::vector<double> lever(rule.rule.size());
            for (int i = 0; i < rule.rule.size(); ++i)
              lever[i] = cross(rule.points[i], direction)[axis];
            Matrix coefficients = rule.project(lever);
            if (constraint.transfer >= 0)
              coefficients = Matrix(coefficients.block(0, 0, 1, 1));
            sums(3 + axis, sliver.boundary) -=
              share * std::inner_product(coefficients.values().begin(), coefficients.values().end(),
                                         residual, 0.);
          }
      });
      flow.discretization.comm.sum(sums.values());
      return sums;
    }

    /// Returns the integrals of a report over each boundary, and then over the surface of each
    /// material.
    std::vector<double>
    on_walls(const Functionals &integrals, const Label &label)
    {
      RegionIntegrals all = integrals(label);
      all.boundaries.insert(all.boundaries.end(), all.interfaces.begin() + 1, all.interfaces.end());
      return all.boundaries;
    }

    void
    add_boundaries(const Incompressible &flow,
                   const Solution       &solution,
                   const Functionals    &integrals,
                   FlowResult           &result)
    {
      const Domain       &domain = flow.domain;
      std::vector<Sliver> slivers;
      for_each_wetted_surface(flow, *solution.dof_handler, [&](const WettedSurface &surface) {
        if (sliver_face_piece(surface.batch, surface.piece) >= 0)
          slivers.push_back(
            {&surface.batch, surface.piece, surface.boundary, surface.rule.measure()});
      });
      const Matrix corrections = thin_piece_corrections(flow, solution, slivers);

      // On a sliver the pressure is taken from the neighbours.
      const auto repaired = [&](const Batch &batch) {
        BatchVector                y = solved_coefficients(flow.discretization, batch, solution);
        const std::vector<double> &q = shown_q(solution.states[batch.number]).values();
        std::copy(q.begin(), q.end(), y.q.data);
        return y;
      };
      const std::vector<double> pressures =
        flow.discretization.comm.any(!slivers.empty()) ?
          on_walls(Functionals(flow, flow.flow_figures, *solution.dof_handler, repaired),
                   {"pressure"}) :
          on_walls(integrals, {"pressure"});
      const std::vector<double> areas  = on_walls(integrals, {"measure"});
      const std::vector<double> rates  = on_walls(integrals, {"flow_rate"});
      const std::vector<double> levers = on_walls(integrals, {"lever"});
      const std::vector<double> shears = on_walls(integrals, {"shear"});

      // These are the components of the force and then of the torque.
      std::array<std::vector<double>, 6> loads;
      for (int i = 0; i < 6; ++i)
        {
          const bool  is_force = i < 3;
          const Label load{is_force ? "force" : "torque", 0, i % 3};
          loads[i] = on_walls(integrals, load);
          // A porous material takes its load in the volume.
          const std::vector<double> drags = integrals(load).materials;
          for (int material = 1; material < domain.n_materials(); ++material)
            loads[i][domain.n_boundaries + material - 1] += drags[material];
          const std::vector<double> units =
            on_walls(integrals, {is_force ? "unit_force" : "unit_torque", 0, i % 3});
          for (int id = 0; id < corrections.columns(); ++id)
            {
              const bool is_open =
                std::abs(units[id]) > eliminated_trace_error * (is_force ? areas : levers)[id];
              loads[i][id] +=
                corrections(i, id) + (is_open ? flow.fluid->pressure_level * units[id] : 0);
              // A body of revolution has a force along its axis alone.
              if (domain.is_axisymmetric() && i != 1)
                loads[i][id] = 0;
            }
        }

      for (int id = 0; id < corrections.columns(); ++id)
        if (id >= domain.n_boundaries || domain.is_boundary(id))
          result.boundaries.push_back(
            {id < domain.n_boundaries ? domain.boundary_names[id] :
                                        domain.material_names[id - domain.n_boundaries + 1],
             areas[id],
             {loads[0][id], loads[1][id], loads[2][id]},
             {loads[3][id], loads[4][id], loads[5][id]},
             rates[id],
             areas[id] > 0 ? std::optional(pressures[id] / areas[id]) : std::nullopt,
             areas[id] > 0 ? std::optional(shears[id] / areas[id]) : std::nullopt});
      const double gross = integrals({"speed"}).total();
      result.balance =
        gross > 0 ? std::abs(std::accumulate(rates.begin(), rates.end(), 0.)) / gross : 0;
    }

    void
    add_errors(const Incompressible &flow, const Solution &solution, FlowResult &result)
    {
      const Fluid::Zone &zone = flow.fluid->zones.at(0);
      if (zone.exact_velocity.empty() && zone.exact_pressure.empty())
        return;
      const Communicator       &comm   = flow.discretization.comm;
      const ConnectedComponents closed = flow.fluid->closed_parts(comm, *solution.dof_handler);

      // The second pass knows by how much the pressure's level differs in each closed part.
      std::vector<double>         offsets(closed.size());
      std::vector<PieceIntegrals> integrals(solution.states.size());
      for (int pass = 0; pass < (closed.size() > 0 ? 2 : 1); ++pass)
        {
          cell_loop(
            comm, solution.dof_handler->batches, [&](const Batch &batch, Scratch & /*scratch*/) {
              const BatchVector y = shown_coefficients(batch, solution.states[batch.number]);
              closed.for_each_in(batch.number, [&](const ConnectedComponents::Member &m) {
                y.q(m.lane, m.dofs->multiplier) -= offsets[m.part];
              });
              integrals[batch.number] = piece_integrals(flow, flow.flow_errors, y, true);
            });
          const auto total = [&](const Label &term) {
            return closed.sum([&](const ConnectedComponents::Member &m) {
              return integrals[m.batch](term, m.lane + m.piece);
            });
          };
          offsets = total({"excess"});
          std::transform(offsets.begin(), offsets.end(), total({"measure"}).begin(),
                         offsets.begin(), std::divides<>());
        }
      const auto root_of = [&](const Label &term) {
        double sum = 0;
        for (const Batch &batch : solution.dof_handler->batches)
          for (int j = 0; j < batch.lanes() * batch.n_pieces(); ++j)
            sum += integrals[batch.number](term, j);
        return std::sqrt(comm.sum(sum));
      };
      if (!zone.exact_velocity.empty())
        result.velocity_error = root_of({"velocity"});
      if (!zone.exact_pressure.empty())
        result.pressure_error = root_of({"pressure"});
    }

  } // namespace

  void
  add_flow_figures(const Incompressible &flow, const Solution &solution, Results &results)
  {
    FlowResult         &result  = results.flow.emplace();
    const SolverRecord &record  = flow.discretization.solver();
    result.solver               = record.method;
    result.iterations           = record.iterations;
    result.nonlinear_iterations = record.nonlinear_iterations;
    result.max_speed            = max_speed(flow, solution);
    const Functionals         integrals(flow, flow.flow_figures, *solution.dof_handler,
                                        [&](const Batch &batch) {
                                  return solved_coefficients(flow.discretization, batch, solution);
                                });
    const std::vector<double> volumes = integrals({"measure"}).materials;
    for (int d = 0; d < flow.domain.dim; ++d)
      result.mean_velocity[d] =
        integrals({"velocity", 0, d}).total() /
        (flow.domain.box.measure() * flow.fluid->weight_at(flow.domain.box.center()));
    const Fluid &fluid = *flow.fluid;
    if (!fluid.held_means.empty())
      result.driving_force.emplace();
    for (std::size_t k = 0; k < fluid.held_means.size(); ++k)
      result.driving_force.value()[fluid.held_means[k].axis] =
        fluid.globals[fluid.outlets.size() + k];
    add_boundaries(flow, solution, integrals, result);
    add_errors(flow, solution, result);
    if (!std::isnan(results.integral))
      return;

    results.balance                = result.balance;
    results.volume                 = std::accumulate(volumes.begin(), volumes.end(), 0.);
    const std::size_t n_boundaries = result.boundaries.size() + 1 - volumes.size();
    for (std::size_t i = 0; i < result.boundaries.size(); ++i)
      if (const FlowBoundaryResult &own = result.boundaries[i]; i < n_boundaries)
        results.boundaries.push_back({own.name, own.area, NAN, {}});
      else
        results.materials.push_back({own.name, volumes[i + 1 - n_boundaries], NAN});
  }
} // namespace xhdg::internal
