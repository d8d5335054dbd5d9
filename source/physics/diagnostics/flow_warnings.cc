#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/diagnostics/flow_warnings.h>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference quotient, as a share of a cell.
    constexpr double difference_step = 1e-4;

    /// A divergence or a normal velocity below this share of the speed is put down to rounded
    /// numbers.
    constexpr double negligible_flow = 1e-3;

    /// A typed flow round a body is seldom exact. What enters the body and leaves it again counts
    /// from this share of the speed on.
    constexpr double inexact_flow = 0.05;

    /// From this Peclet number on, a total flux that is prescribed at an outflow piles u up.
    constexpr double damming_peclet = 10;

    /// Returns the largest jump between u and the trace where convection dominates a cell, and a
    /// sentence about it.
    std::pair<double, std::string>
    roughest_place(const EquationBlock &equation_block,
                   const Solution      &solution,
                   const int            field,
                   const double         noticeable)
    {
      const Element &element = equation_block.discretization.element;
      double         worst   = noticeable;
      std::string    place;
      for (const Batch &batch : solution.dof_handler->batches)
        {
          const BatchVector y = solved_coefficients(equation_block.discretization, batch, solution);
          const auto        consider = [&](const int lane, const int piece, const double jump) {
            if (!(jump > worst))
              return;

            // The cell Peclet number is |c| h / nu, or zero where the field does not move.
            const Reports scales =
              reports_within(equation_block, equation_block.scales, y, lane, piece);
            Vec transport{};
            for (int d = 0; d < element.dim; ++d)
              transport[d] = scales[{"velocity", field, d}][0] * batch.size[d];
            const double nu     = scales[{"diffusivity", field}][0];
            const double peclet = nu > 0 ? norm(transport) / nu : 0;
            if (peclet < 2)
              return;
            worst = jump;
            place = point_text(batch.box(lane).center(), element.dim) +
                    ", where the cell Peclet number is " + rounded_text(peclet, 3);
          };

          // The jump on an immersed surface counts in full if that is as large as a face of its
          // cell.
          std::map<std::array<int, 3>, double> on_surfaces;
          Evaluators(equation_block, equation_block.surface_values, batch)
            .surfaces([&](Evaluator &evaluator, const CompiledForm &form) {
              std::vector<double> jumps =
                form.evaluate(evaluator, y, {equation_block.time})[{"jump", field}];
              for (std::size_t i = 0; i < jumps.size(); ++i)
                jumps[i] = std::abs(jumps[i]) * batch.width_along({evaluator.points.normals[0][i],
                                                                   evaluator.points.normals[1][i],
                                                                   evaluator.points.normals[2][i]});
              on_surfaces[{evaluator.piece, evaluator.place.boundary, evaluator.place.other}] +=
                evaluator.integral(jumps) / batch.box(0).measure();
            });
          for (const auto &[surface, jump] : on_surfaces)
            consider(0, surface[0], jump);

          const int m = element.n_trace();
          for (int f = 0; f < batch.n_face_pieces() && !batch.cut; ++f)
            {
              Matrix jumps(y.traces.column_range((f * element.n_fields + field) * m, m));
              add_product(jumps, y.u.column_range(batch.dof_ranges[0].u_of(field), element.n_u()),
                          element.projections[f].t(), -1);
              for (int i = 0; i < m; ++i)
                for (int lane = 0; lane < batch.lanes(); ++lane)
                  consider(lane, 0, std::abs(jumps(lane, i)));
            }
        }
      return {place.empty() ? 0 : worst, place};
    }

    /// Returns the divergence of a medium's velocity, as far as its formulas show it.
    Expression
    divergence_of(const Medium &medium, const Expression &weight)
    {
      Expression divergence;
      for (int d = 0; d < int(medium.velocity.size()); ++d)
        divergence =
          divergence + (weight * medium.velocity[d].data().expression).derivative(d) / weight;
      return divergence;
    }

    /// Adds to `sums` the speeds, the sizes of the divergence, and ones at the points, each times a
    /// weight. `divergence` comes with the values of divergence_of(). Values that are not finite
    /// count as zero.
    void
    add_kinematics(const Medium        &medium,
                   const Points        &points,
                   std::vector<double>  divergence,
                   const Vec           &cell_size,
                   const double         weight,
                   std::vector<double> &sums)
    {
      std::vector<double> squares(points.size());

      for (int d = 0; d < points.dim; ++d)
        {
          const std::vector<double>      component = medium.velocity[d](points);
          const std::optional<Callback> &callback  = medium.velocity[d].data().callback;
          for (int i = 0; i < points.size(); ++i)
            {
              squares[i] += component[i] * component[i];
              // A function of the user's need not have a gradient.
              Vec step{};
              step[d] = difference_step * cell_size[d];
              if (callback)
                divergence[i] +=
                  (callback->value(points[i] + step) - callback->value(points[i] - step)) /
                  (2 * step[d]);
            }
        }
      for (int i = 0; i < points.size(); ++i)
        {
          sums[0] += weight * std::sqrt(squares[i]);
          sums[1] += std::isfinite(divergence[i]) ? weight * std::abs(divergence[i]) : 0;
          sums[2] += weight;
        }
    }

    /// The integral of the jump of c.n over a cut cell's interfaces.
    double
    normal_jumps(const Model &model, const Batch &batch)
    {
      double     sum = 0;
      const auto add = [&](const Rule &rule, const Points &points, const int inner,
                           const int outer) {
        const std::vector<double> a = model.media[inner].normal_velocity(points);
        const std::vector<double> b = model.media[outer].normal_velocity(points);
        for (int i = 0; i < rule.size(); ++i)
          sum += rule.weights[i] * std::abs(a[i] - b[i]);
      };
      for (const ImmersedSurface &surface : batch.surfaces())
        if (surface.other >= 0)
          add(surface.rule, batch.points_on(surface, surface.rule),
              batch.dof_ranges[surface.piece].medium, batch.dof_ranges[surface.other].medium);
      for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
        if (batch.is_below_interface(face_piece))
          {
            const FacePieceRule on_face(batch, 0, face_piece);
            add(on_face.rule, on_face.points, batch.dof_ranges[batch.piece_of(face_piece)].medium,
                batch.outer_medium(face_piece));
          }
      return sum;
    }

    /// Adds the integrals of |capacity w| and of 1 over the immersed surfaces of a cut cell that
    /// move.
    void
    add_wall_fluxes(const Model &model, const Batch &batch, std::vector<double> &sums)
    {
      for (const ImmersedSurface &surface : batch.surfaces())
        if (batch.moves(surface))
          {
            const std::vector<double> wall_flux =
              model.media[batch.dof_ranges[surface.piece].medium].wall_flux(
                batch.points_on(surface, surface.rule));
            for (std::size_t i = 0; i < wall_flux.size(); ++i)
              sums[0] += surface.rule.weights[i] * std::abs(wall_flux[i]);
            sums[1] += surface.rule.measure();
          }
    }

    /// The diagonal of a square or cube that is as wide as a box is along a unit vector.
    double
    extent_along(const Box &box, const Vec &direction)
    {
      Vec crossings{};
      for (int d = 0; d < box.dimension(); ++d)
        crossings[d] = direction[d] / box.size(d);
      return std::sqrt(box.dimension()) / norm(crossings);
    }

    /// How the flow meets each boundary.
    struct Crossings
    {
      Crossings(const EquationBlock &equation_block, const Solution &solution, const int field)
        : areas(equation_block.domain.n_boundaries)
        , inflows(areas)
        , outflows(areas)
        , peclet(areas)
      {
        equation_block.sample_boundaries(solution, field, [&](const BoundarySample &sample) {
          const std::vector<double> &c_n = sample["normal_velocity"];
          const std::vector<double> &nu  = sample["diffusivity"];
          const auto &[x, y, z]          = sample.evaluator.points.normals;
          const int id                   = sample.boundary();
          for (int i = 0; i < sample.size(); ++i)
            {
              areas[id] += sample.evaluator.weights[i];
              (c_n[i] < 0 ? inflows : outflows)[id] +=
                sample.evaluator.weights[i] * std::abs(c_n[i]);
              if (nu[i] > 0)
                peclet[id] = std::max(
                  peclet[id],
                  c_n[i] * extent_along(equation_block.domain.box, {x[i], y[i], z[i]}) / nu[i]);
            }
        });
        for (std::vector<double> *const sums : {&areas, &inflows, &outflows})
          equation_block.discretization.comm.sum(*sums);
        equation_block.discretization.comm.max(peclet);
      }

      std::vector<double> areas;
      std::vector<double> inflows;
      std::vector<double> outflows;
      /// The largest at an outflow, with the extent of the box along the normal.
      std::vector<double> peclet;
    };

    bool
    is_sealed(const BoundaryCondition &boundary)
    {
      return boundary.condition == Condition::neumann && !boundary.is_exact &&
             boundary.value.is_zero();
    }
  } // namespace

  FlowSurvey::FlowSurvey(const Model                 &model,
                         const SpatialDiscretization &discretization,
                         const Solution              &solution)
  {
    if (!model.moves() &&
        std::none_of(model.media.begin(), model.media.end(), std::mem_fn(&Medium::has_velocity)))
      return;

    // The integrals of the speed, of the divergence and of 1, by one point a piece.
    std::vector<double> sums(3);
    std::vector<double> wall_fluxes(2);
    discretization.comm.together([&] {
      std::vector<Program> divergences(model.media.size());
      for (std::size_t m = 0; m < divergences.size(); ++m)
        divergences[m] = Program({divergence_of(model.media[m], model.weight)});
      for (const Batch &batch : solution.dof_handler->batches)
        {
          for (int piece = 0; piece < int(batch.dof_ranges.size()); ++piece)
            {
              std::vector<Vec> places(batch.lanes());
              for (int lane = 0; lane < batch.lanes(); ++lane)
                places[lane] =
                  batch.box(lane).at(batch.cut ? batch.inner_point(piece) : off_center);
              const Batch::DoFRange &dofs = batch.dof_ranges[piece];
              const Points           points(model.dim, Box::unit(model.dim), places);
              add_kinematics(model.media[dofs.medium], points,
                             divergences[dofs.medium].values_at(points, model.time), batch.size,
                             dofs.volume, sums);
            }
          // A solid that moves meets the computed flow, and not the typed velocity alone.
          sums[1] +=
            batch.cut && !(model.is_carried() && model.moves()) ? normal_jumps(model, batch) : 0;
          add_wall_fluxes(model, batch, wall_fluxes);
        }
    });
    discretization.comm.sum(sums);
    discretization.comm.sum(wall_fluxes);
    mean_speed    = sums[0] / sums[2] + (wall_fluxes[1] > 0 ? wall_fluxes[0] / wall_fluxes[1] : 0);
    cross_section = sums[2] / model.box.size(longest_axis(model.box.sizes()));
    mean_divergence = sums[1] / sums[2];
    has_divergence  = mean_divergence * norm(model.box.sizes()) > negligible_flow * mean_speed;
  }

  std::vector<Remark>
  remarks_on_flow(const EquationBlock &equation_block,
                  const Solution      &solution,
                  const int            field,
                  const FlowSurvey    &flow)
  {
    const Model &model = equation_block.model_of(field);
    if (flow.mean_speed == 0)
      return {};
    std::vector<Remark> list;
    if (flow.has_divergence && !model.has_exact_solution() && model.form == Form::conservative)
      list.push_back(
        {"The velocity has a divergence, of mean size " + rounded_text(flow.mean_divergence, 2) +
           ". The equation conserves u, so u thins out where the flow spreads or speeds up, and "
           "piles up where it slows or ends, as at a material that it does not pass. If u is a "
           "temperature or a dye, give a velocity that is free of divergence, or set Form = "
           "advective.",
         true});

    const Crossings crossings(equation_block, solution, field);
    const auto      counts = [&](const double rate, const std::size_t id) {
      // A slow leak through the wall of a long channel adds up.
      return rate >
             negligible_flow * flow.mean_speed * std::min(crossings.areas[id], flow.cross_section);
    };
    bool is_fed = false;
    for (std::size_t id = 0; id < model.boundaries.size(); ++id)
      is_fed = is_fed || (counts(crossings.inflows[id], id) && !is_sealed(model.boundaries[id]));

    for (std::size_t id = 0; id < model.boundaries.size(); ++id)
      {
        const BoundaryCondition &boundary = model.boundaries[id];
        const bool               is_wall  = model.is_on_level_set(int(id));
        if (boundary.is_exact)
          continue;
        if (is_wall && boundary.condition == Condition::diffusive_flux &&
            !boundary.lets_flow_through &&
            (counts(std::abs(crossings.inflows[id] - crossings.outflows[id]), id) ||
             crossings.inflows[id] + crossings.outflows[id] >
               inexact_flow * flow.mean_speed * crossings.areas[id]))
          list.push_back({"The flow crosses " + in_quotes(boundary.name) +
                          ", whose Condition was left at 'diffusive flux', so it carries u through "
                          "that wall. For a wall that lets nothing through, set Condition = "
                          "neumann. If this is meant, set Condition = diffusive flux."});
        // What settles in a sealed vessel or on a sealed wall is meant to pile up.
        if (boundary.condition == Condition::neumann && crossings.peclet[id] > damming_peclet &&
            is_fed && !(is_wall && is_sealed(boundary)))
          list.push_back({"The flow leaves through " + in_quotes(boundary.name) +
                          " at a Peclet number of " + rounded_text(crossings.peclet[id], 3) +
                          ", where 'neumann' prescribes the total flux and so dams it. For a free "
                          "outflow use 'diffusive flux'."});
      }
    return list;
  }

  std::optional<std::string>
  layer_warning(const EquationBlock &equation_block,
                const Solution      &solution,
                const int            field,
                const Variation     &variation)
  {
    const SpatialDiscretization &discretization = equation_block.discretization;
    const std::vector<Medium>   &media          = equation_block.model_of(field).media;
    if (std::none_of(media.begin(), media.end(), std::mem_fn(&Medium::has_velocity)))
      return {};
    std::pair<double, std::string> roughest;
    discretization.comm.together([&] {
      roughest = roughest_place(equation_block, solution, field,
                                std::max(0.05 * variation.found.width(), variation.negligible));
    });
    const double worst = discretization.comm.max(roughest.first);
    if (worst == 0)
      return {};
    return "A layer is not resolved near " +
           discretization.comm.broadcast(roughest.second,
                                         discretization.comm.rank_of_max(roughest.first)) +
           ": u jumps by " + rounded_text(worst, 2) +
           " there. Use more cells, Mesh/Boundary refinements or Adaptivity.";
  }
} // namespace xhdg::internal
