#include <xhdg/physics/flow/flow_figures.h>
#include <xhdg/physics/flow/pressure.h>
#include <xhdg/physics/flow/wetted_surfaces.h>
#include <xhdg/physics/general/sites.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// What one boundary adds up.
    struct Sum
    {
      enum
      {
        area,
        pressure,
        rate,
        gross_rate,
        force,
        torque = force + 3,
        /// The force and the torque of a unit pressure, and the integral of the lever's length.
        unit_force  = torque + 3,
        unit_torque = unit_force + 3,
        lever       = unit_torque + 3,
        count
      };
    };

    /// A uniform pressure puts no force or torque on a closed body. What the quadrature leaves of
    /// them is below this share of the same sum without signs.
    constexpr double closure_error = 1e-9;

    /// A wall on a strip; see strip_port().
    struct Strip
    {
      const Batch *batch;
      int          piece;
      int          boundary;
      double       area;
    };

    /**
     * On a strip the flux is a difference over its thickness, and shows the error of the solve.
     * What its neighbours pass to it is exact, and differs from what it takes by the residuals of
     * the traces between them.
     */
    void
    correct_strips(const Incompressible     &flow,
                   const Solution           &solution,
                   const std::vector<Strip> &strips,
                   Matrix                   &sums)
    {
      const Skeleton &skeleton = *solution.skeleton;
      const int       m        = skeleton.block_size;
      if (!flow.context.comm.any(!strips.empty()))
        return;

      const auto for_each_link = [&](const auto &visit) {
        for (const Strip &strip : strips)
          for (int port = 0; port < strip.batch->n_ports(); ++port)
            for (int d = 0; d < flow.fluid->dim && strip.batch->piece_of(port) == strip.piece &&
                            strip.batch->outer_medium(port) >= 0;
                 ++d)
              if (const Link &link =
                    skeleton.link(strip.batch->number, 0, port, skeleton.n_scalars + d);
                  !skeleton.is_fixed(link.block))
                visit(strip, port, d, link);
      };
      std::vector<double> areas(skeleton.size() / m);
      for_each_link([&](const Strip &strip, int /*port*/, int /*d*/, const Link &link) {
        areas[link.block] += strip.area;
      });
      skeleton.halo().compress(areas, 1);
      skeleton.halo().update_ghosts(areas, 1);
      const std::vector<double> residuals = trace_residuals(flow, solution, areas);

      for_each_link([&](const Strip &strip, const int port, const int d, const Link &link) {
        const double *const residual = &residuals[std::size_t(link.block) * m];
        const double        share    = strip.area / areas[link.block];
        sums(Sum::force + d, strip.boundary) -= share * residual[0];

        // The lever is a linear function, and so lies in the trace's space.
        const PortRule rule(*strip.batch, 0, port);
        Vec            direction{};
        direction[d] = 1;
        for (int axis = 0; axis < 3; ++axis)
          {
            std::vector<double> lever(rule.rule.size());
            for (int i = 0; i < rule.rule.size(); ++i)
              lever[i] = cross(rule.points[i], direction)[axis];
            Matrix coefficients = rule.project(lever);
            if (link.transfer >= 0)
              coefficients = Matrix(coefficients.block(0, 0, 1, 1));
            sums(Sum::torque + axis, strip.boundary) -=
              share * std::inner_product(coefficients.values().begin(), coefficients.values().end(),
                                         residual, 0.);
          }
      });
    }

    /// A column of Sum for each boundary and material.
    Matrix
    surface_sums(const Incompressible &flow, const Solution &solution)
    {
      const Layout              &layout = flow.context.layout;
      Matrix                     sums(Sum::count, layout.n_boundaries + layout.n_materials() - 1);
      std::vector<Strip>         strips;
      std::optional<BatchVector> y;
      for_each_wetted_surface(flow, *solution.skeleton, [&](const WettedSurface &surface) {
        const BatchState &state = solution.states[surface.batch.number];
        if (!y || y->batch != &surface.batch)
          y.emplace(coefficients_of(flow, surface.batch, solution, true));
        Site        site    = surface.site();
        const Law  &law     = flow.book(Purpose::flow_figures, surface.place);
        Law::Values figures = law.evaluate(site, *y, flow.moment());
        if (strip_port(surface.batch, surface.piece) >= 0)
          {
            figures[FlowSurfaceFigure::pressure] =
              law.evaluate(site, shown_coefficients(surface.batch, state),
                           flow.moment())[FlowSurfaceFigure::pressure];
            strips.push_back(
              {&surface.batch, surface.piece, surface.boundary, surface.rule.measure()});
          }

        double *const own = &sums(0, surface.boundary);
        for (int i = 0; i < surface.rule.size(); ++i)
          {
            const double weight = surface.rule.weights[i] * figures[FlowSurfaceFigure::weight][i];
            const auto   vector = [&](const int first) {
              return Vec{figures[first][i], figures[first + 1][i], figures[first + 2][i]};
            };
            const Vec force  = scaled(vector(FlowSurfaceFigure::traction), weight);
            const Vec torque = cross(surface.point(i), force);
            const Vec area   = scaled(vector(FlowSurfaceFigure::normal), weight);
            const Vec moment = cross(surface.point(i), area);
            own[Sum::area] += weight;
            own[Sum::lever] += weight * norm(surface.point(i));
            own[Sum::pressure] += weight * figures[FlowSurfaceFigure::pressure][i];
            own[Sum::rate] += weight * figures[FlowSurfaceFigure::normal_velocity][i];
            own[Sum::gross_rate] += weight * norm(vector(FlowSurfaceFigure::velocity));
            for (int d = 0; d < 3; ++d)
              {
                own[Sum::force + d] += force[d];
                own[Sum::torque + d] += torque[d];
                own[Sum::unit_force + d] += area[d];
                own[Sum::unit_torque + d] += moment[d];
              }
          }
      });
      correct_strips(flow, solution, strips, sums);
      flow.context.comm.sum(sums.values());
      return sums;
    }

    void
    add_boundaries(const Incompressible &flow, const Solution &solution, FlowResult &result)
    {
      const Model &shape = flow.book.shape;
      const Matrix sums  = surface_sums(flow, solution);
      double       net   = 0;
      double       gross = 0;
      for (int id = 0; id < sums.columns(); ++id)
        {
          if (id < shape.n_boundaries && !shape.is_boundary(id))
            continue;
          const double *const own      = &sums(0, id);
          FlowBoundaryResult &boundary = result.boundaries.emplace_back();
          boundary.name                = id < shape.n_boundaries ? shape.boundaries[id].name :
                                                                   shape.media[id - shape.n_boundaries + 1].name;
          boundary.area                = own[Sum::area];
          boundary.flow_rate           = own[Sum::rate];
          if (boundary.area > 0)
            boundary.mean_pressure = own[Sum::pressure] / boundary.area;
          const auto of_level = [&](const double unit, const double gross) {
            return std::abs(unit) > closure_error * gross ? flow.fluid->pressure_level * unit : 0;
          };
          // A body of revolution has a force along its axis alone.
          for (int d = 0; d < 3; ++d)
            {
              boundary.force[d] =
                shape.is_axisymmetric() && d != 1 ?
                  0 :
                  own[Sum::force + d] + of_level(own[Sum::unit_force + d], own[Sum::area]);
              boundary.torque[d] =
                shape.is_axisymmetric() ?
                  0 :
                  own[Sum::torque + d] + of_level(own[Sum::unit_torque + d], own[Sum::lever]);
            }
          net += own[Sum::rate];
          gross += own[Sum::gross_rate];
        }
      result.balance = gross > 0 ? std::abs(net) / gross : 0;
    }

    void
    add_errors(const Incompressible &flow, const Solution &solution, FlowResult &result)
    {
      const Fluid::Zone &zone = flow.fluid->zones.at(0);
      if (zone.exact_velocity.empty() && zone.exact_pressure.empty())
        return;
      const Communicator &comm   = flow.context.comm;
      const Parts         closed = flow.fluid->closed_parts(comm, *solution.skeleton);

      // The second pass knows by how much the pressure's level differs in each closed part.
      std::vector<double> offsets(closed.size());
      std::vector<Matrix> integrals(solution.states.size());
      for (int pass = 0; pass < (closed.size() > 0 ? 2 : 1); ++pass)
        {
          cell_loop(
            comm, solution.skeleton->batches, [&](const Batch &batch, Scratch & /*scratch*/) {
              const BatchVector y = shown_coefficients(batch, solution.states[batch.number]);
              closed.for_each_in(batch.number, [&](const Parts::Member &m) {
                y.q(m.lane, m.slot->pressure) -= offsets[m.part];
              });
              integrals[batch.number] =
                piece_integrals(flow, Purpose::flow_errors, batch, y, batch.element->fine);
            });
          const auto total = [&](const int term) {
            return closed.sum(
              [&](const Parts::Member &m) { return integrals[m.batch](term, m.lane + m.piece); });
          };
          offsets = total(FlowErrorTerm::pressure);
          std::transform(offsets.begin(), offsets.end(), total(FlowErrorTerm::weight).begin(),
                         offsets.begin(), std::divides<>());
        }
      const auto root_of = [&](const int term) {
        double sum = 0;
        for (const Matrix &own : integrals)
          for (int j = 0; j < own.columns(); ++j)
            sum += own(term, j);
        return std::sqrt(comm.sum(sum));
      };
      if (!zone.exact_velocity.empty())
        result.velocity_error = root_of(FlowErrorTerm::velocity_square);
      if (!zone.exact_pressure.empty())
        result.pressure_error = root_of(FlowErrorTerm::pressure_square);
    }

    /// Returns the volume of each material.
    std::vector<double>
    add_mean_velocity(const Incompressible &flow, const Solution &solution, FlowResult &result)
    {
      const Layout       &layout = flow.context.layout;
      std::vector<double> volumes(layout.n_materials());
      cell_loop(
        flow.context.comm, solution.skeleton->batches,
        [&](const Batch &batch, Scratch & /*scratch*/) {
          return piece_integrals(flow, Purpose::flow_figures, batch,
                                 coefficients_of(batch, solution.states[batch.number]),
                                 batch.element->volume);
        },
        [&](const Batch &batch, const Matrix &integrals) {
          for (int j = 0; j < integrals.columns(); ++j)
            {
              volumes[layout.material_of[batch.slots[batch.cut ? j : 0].medium]] +=
                integrals(FlowVolumeFigure::weight, j);
              for (int d = 0; d < 3; ++d)
                result.mean_velocity[d] += integrals(FlowVolumeFigure::velocity + d, j);
            }
        });
      for (double &component : result.mean_velocity)
        component = flow.context.comm.sum(component) /
                    (layout.box.measure() * flow.fluid->weight_at(layout.box.center()));
      flow.context.comm.sum(volumes);
      return volumes;
    }
  } // namespace

  void
  add_flow_figures(const Incompressible &flow, const Solution &solution, Results &results)
  {
    FlowResult         &result        = results.flow.emplace();
    const SolverRecord &record        = flow.context.solver();
    result.solver                     = record.method;
    result.iterations                 = record.iterations;
    result.nonlinear_iterations       = record.nonlinear_iterations;
    result.max_speed                  = max_speed(flow, solution);
    const std::vector<double> volumes = add_mean_velocity(flow, solution, result);
    add_boundaries(flow, solution, result);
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
