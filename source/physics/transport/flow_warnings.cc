#include <xhdg/base/text.h>
#include <xhdg/physics/transport/flow_warnings.h>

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

    /// |c| h / nu
    double
    cell_peclet(const Medium &medium, const Batch &batch, const int lane, const int piece)
    {
      const Points point(batch.element->dim, batch.box(lane), {batch.inner_point(piece)});
      Vec          transport{};
      for (int d = 0; d < point.dim; ++d)
        transport[d] = medium.velocity[d](point)[0] * batch.size[d];
      return norm(transport) / medium.diffusivity(point)[0];
    }

    /// The largest jump between u and the trace where convection dominates a cell, and a sentence
    /// about it.
    std::pair<double, std::string>
    roughest_place(const Transport &transport, const Solution &solution, const double noticeable)
    {
      double      worst = noticeable;
      std::string place;
      Matrix      traces;
      for (std::size_t b = 0; b < solution.states.size(); ++b)
        {
          const Batch &batch    = solution.skeleton->batches[b];
          const auto   consider = [&](const int lane, const int piece, const double jump) {
            if (!(jump > worst))
              return;
            const double peclet =
              cell_peclet(transport.model.media[batch.slots[piece].medium], batch, lane, piece);
            if (peclet < 2)
              return;
            worst = jump;
            place = point_text(batch.box(lane).center(), transport.model.dim) +
                    ", where the cell Peclet number is " + rounded_text(peclet, 3);
          };
          if (batch.cut)
            {
              for (const Skin &skin : batch.skins())
                {
                  SurfaceValues values =
                    skin_values(transport.model, batch, solution.states[b], skin, skin.rule)[0];
                  // The jump counts in full if the skin is as large as a face of its cell.
                  for (int i = 0; i < skin.rule.size(); ++i)
                    values.u[i] = std::abs(values.u[i] - values.trace[i]) *
                                  batch.width_along(skin.rule.normals[i]);
                  consider(0, skin.piece, skin.rule.integral(values.u) / batch.box(0).measure());
                }
              continue;
            }
          solution.skeleton->gather(b, solution.traces, traces);
          const int m = transport.context.element.n_trace();
          for (int f = 0; f < batch.n_ports(); ++f)
            {
              add_product(traces.column_range(f * m, m), solution.states[b].u,
                          transport.context.element.projections[f].t(), -1);
              for (int i = 0; i < m; ++i)
                for (int lane = 0; lane < batch.lanes(); ++lane)
                  consider(lane, 0, std::abs(traces(lane, f * m + i)));
            }
        }
      return {place.empty() ? 0 : worst, place};
    }

    /// The speed and the divergence of one medium's velocity. Values that are not finite count as
    /// zero.
    class Kinematics
    {
    public:
      Kinematics(const Medium &medium, const Expression &weight)
        : medium(medium)
      {
        Expression divergence;
        for (int d = 0; d < int(medium.velocity.size()); ++d)
          divergence =
            divergence + (weight * medium.velocity[d].data().expression).derivative(d) / weight;
        program = Program({divergence});
      }

      /// Adds the speeds and the sizes of the divergence at the points, times a weight.
      void
      add(const Points        &points,
          const double         time,
          const Vec           &cell_size,
          const double         weight,
          std::vector<double> &sums) const
      {
        std::vector<double> squares(points.size());
        std::vector<double> divergence(points.size());
        double *const       results = divergence.data();
        program.evaluate(points, time, &results);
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
                  divergence[i] += (callback->value(difference(points[i], scaled(step, -1))) -
                                    callback->value(difference(points[i], step))) /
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

    private:
      const Medium &medium;
      Program       program;
    };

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
      for (const Skin &skin : batch.skins())
        if (skin.other >= 0)
          add(skin.rule, batch.points_on(skin, skin.rule), batch.slots[skin.piece].medium,
              batch.slots[skin.other].medium);
      for (int port = 0; port < batch.n_ports(); ++port)
        if (batch.is_below_interface(port))
          {
            const PortRule on_face(batch, 0, port);
            add(on_face.rule, on_face.points, batch.slots[batch.piece_of(port)].medium,
                batch.outer_medium(port));
          }
      return sum;
    }

    /// Adds the integrals of |capacity w| and of 1 over the skins of a cut cell that move.
    void
    add_sweeps(const Model &model, const Batch &batch, std::vector<double> &sums)
    {
      for (const Skin &skin : batch.skins())
        if (batch.moves(skin))
          {
            const std::vector<double> sweep =
              model.media[batch.slots[skin.piece].medium].sweep(batch.points_on(skin, skin.rule));
            for (std::size_t i = 0; i < sweep.size(); ++i)
              sums[0] += skin.rule.weights[i] * std::abs(sweep[i]);
            sums[1] += skin.rule.measure();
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
      Crossings(const Transport &transport, const Solution &solution)
        : areas(transport.model.boundaries.size())
        , inflows(areas)
        , outflows(areas)
        , peclet(areas)
      {
        const Model &model = transport.model;
        for_each_boundary_sample(
          transport, solution,
          [&](const BoundarySample &sample) {
            const Medium             &medium = model.media[sample.batch.slots[sample.piece].medium];
            const Points              points = sample.points();
            const std::vector<double> c_n    = medium.normal_velocity(points);
            const std::vector<double> nu     = medium.diffusivity(points);
            const int                 id     = sample.boundary;
            areas[id] += sample.rule.measure();
            for (std::size_t i = 0; i < nu.size(); ++i)
              {
                (c_n[i] < 0 ? inflows : outflows)[id] += sample.rule.weights[i] * std::abs(c_n[i]);
                peclet[id] = std::max(
                  peclet[id], c_n[i] * extent_along(model.box, sample.rule.normals[i]) / nu[i]);
              }
          },
          WithValues::no);
        for (std::vector<double> *const sums : {&areas, &inflows, &outflows})
          transport.context.comm.sum(*sums);
        transport.context.comm.max(peclet);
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

  FlowSurvey::FlowSurvey(const Transport &transport, const Solution &solution)
  {
    const Model &model = transport.model;
    if (!model.moves() &&
        std::none_of(model.media.begin(), model.media.end(), std::mem_fn(&Medium::has_velocity)))
      return;

    // The integrals of the speed, of the divergence and of 1, by one point a piece.
    std::vector<double> sums(3);
    std::vector<double> sweeps(2);
    transport.context.comm.together([&] {
      std::vector<Kinematics> media;
      media.reserve(model.media.size());
      for (const Medium &medium : model.media)
        media.emplace_back(medium, model.weight);
      for (const Batch &batch : solution.skeleton->batches)
        {
          for (int piece = 0; piece < int(batch.slots.size()); ++piece)
            {
              std::vector<Vec> places(batch.lanes());
              for (int lane = 0; lane < batch.lanes(); ++lane)
                places[lane] =
                  batch.box(lane).at(batch.cut ? batch.inner_point(piece) : off_center);
              media[batch.slots[piece].medium].add(Points(model.dim, Box::unit(model.dim), places),
                                                   model.time, batch.size,
                                                   batch.slots[piece].volume, sums);
            }
          sums[1] += batch.cut ? normal_jumps(model, batch) : 0;
          add_sweeps(model, batch, sweeps);
        }
    });
    transport.context.comm.sum(sums);
    transport.context.comm.sum(sweeps);
    mean_speed      = sums[0] / sums[2] + (sweeps[1] > 0 ? sweeps[0] / sweeps[1] : 0);
    cross_section   = sums[2] / model.box.size(longest_axis(model.box.sizes()));
    mean_divergence = sums[1] / sums[2];
    has_divergence  = mean_divergence * norm(model.box.sizes()) > negligible_flow * mean_speed;
  }

  std::vector<Remark>
  remarks_on_flow(const Transport &transport, const Solution &solution, const FlowSurvey &flow)
  {
    const Model &model = transport.model;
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

    const Crossings crossings(transport, solution);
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
  layer_warning(const Transport &transport, const Solution &solution, const Variation &variation)
  {
    const std::vector<Medium> &media = transport.model.media;
    if (std::none_of(media.begin(), media.end(), std::mem_fn(&Medium::has_velocity)))
      return {};
    std::pair<double, std::string> roughest;
    transport.context.comm.together([&] {
      roughest = roughest_place(transport, solution,
                                std::max(0.05 * variation.found.width(), variation.negligible));
    });
    const double worst = transport.context.comm.max(roughest.first);
    if (worst == 0)
      return {};
    return "A layer is not resolved near " +
           transport.context.comm.broadcast(roughest.second,
                                            transport.context.comm.rank_of_max(roughest.first)) +
           ": u jumps by " + rounded_text(worst, 2) +
           " there. Use more cells, Mesh/Boundary refinements or Adaptivity.";
  }
} // namespace xhdg::internal
