#include <xhdg/fe/point_values.h>
#include <xhdg/fe/sampler.h>
#include <xhdg/hdg/evaluation.h>
#include <xhdg/physics/transport/balance.h>
#include <xhdg/physics/transport/measure.h>
#include <xhdg/physics/transport/volume_terms.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The greatest diffusivity that counts in the balance's floor.
    double
    carrying_diffusivity(const Transport &transport, const Solution &solution)
    {

      double least = HUGE_VAL;
      transport.context.comm.together([&] {
        for (const Batch &batch : solution.skeleton->batches)
          for (int piece = 0; piece < batch.n_pieces(); ++piece)
            least = std::min(least, diffusivity_within(transport.model, batch, 0, piece));
      });
      return std::min(Balance::allowed_contrast * transport.context.comm.min(least),
                      transport.soft_diffusivity);
    }

    /// Each lane's integral of the reaction term.
    std::vector<double>
    reaction_integrals(const Model &model, const Batch &batch, const Matrix &u, Scratch &scratch)
    {
      if (std::all_of(batch.slots.begin(), batch.slots.end(), [&](const Batch::Slot &slot) {
            return model.media[slot.medium].reaction.is_zero();
          }))
        return {};
      std::vector<double> integrals(batch.lanes());
      if (std::all_of(batch.slots.begin(), batch.slots.end(), [&](const Batch::Slot &slot) {
            return model.media[slot.medium].reaction.is_uniform();
          }))
        {
          for (const Batch::Slot &slot : batch.slots)
            for (int lane = 0; lane < batch.lanes(); ++lane)
              integrals[lane] +=
                slot.volume * model.media[slot.medium].reaction.uniform_value() * u(lane, slot.u);
          return integrals;
        }

      Matrix &values = scratch.values[0];
      Matrix &rates  = scratch.values[1];
      for (Sampler at(batch, scratch); at.next();)
        {
          at.evaluate(model.media[at.slot().medium].reaction, rates);
          at.evaluate(at.u(u), values);
          multiply_entries(values, rates);
          at.add_integrals(values, integrals.data());
        }
      return integrals;
    }

    /// What manufactured jumps of the flux take out of the domain at a cut cell's interfaces.
    double
    interface_sink(const Model &model, const Batch &batch, const BatchState &state)
    {
      double sink = 0;
      for (const Skin &skin : batch.skins())
        if (skin.other >= 0)
          for (const SurfaceValues &side : skin_values(model, batch, state, skin, skin.rule))
            sink += skin.rule.integral(side.flux);
      for (int port = 0; port < batch.n_ports(); ++port)
        if (batch.is_below_interface(port))
          {
            const PortRule rule(batch, 0, port);
            sink +=
              rule.rule.integral(port_closure(model, batch, port, rule, WithData::yes).flux_jump);
          }
      return sink;
    }

    /// The rate at which the pieces of a cut cell gain because their skins move.
    double
    swept_up(const Model &model, const Batch &batch, const BatchState &state)
    {
      double gain = 0;
      for (const Skin &skin : batch.skins())
        if (batch.moves(skin))
          {
            const std::vector<Closure> closures =
              skin_closures(model, batch, skin, skin.rule, WithData::no);
            for (std::size_t s = 0; s < closures.size(); ++s)
              {
                const PointValues values(batch, state.solved_u(), {}, 0,
                                         s == 0 ? skin.piece : skin.other, skin.rule.points);
                for (int i = 0; i < skin.rule.size(); ++i)
                  gain += skin.rule.weights[i] * closures[s].sweep[i] * values.u[i];
              }
          }
      return gain;
    }

    void
    add_volume_terms(const Transport &transport, const Solution &solution, Balance &balance)
    {
      const Model &model = transport.model;
      balance.add(Balance::source, -solution.source.net, solution.source.gross);
      const auto terms = [&](const Batch &batch, Scratch &scratch) {
        const std::size_t                             b = batch.number;
        std::vector<std::pair<Balance::Term, double>> list;
        for (const double integral :
             reaction_integrals(model, batch, solution.states[b].solved_u(), scratch))
          list.emplace_back(Balance::reaction, integral);
        if (batch.has_moving_skin())
          list.emplace_back(Balance::storage, swept_up(model, batch, solution.states[b]));
        if (batch.cut && model.has_manufactured_jumps)
          list.emplace_back(Balance::source, interface_sink(model, batch, solution.states[b]));
        for (const Balance::Term term : {Balance::storage, Balance::floor})
          {
            if (solution.rate.empty())
              break;
            Matrix moments(batch.lanes(), batch.n_u);
            add_storage(model, batch,
                        term == Balance::storage ? solution.rate[b] : solution.states[b].u,
                        term == Balance::storage ? 1 : solution.shift, moments, scratch);
            for (const Batch::Slot &slot : batch.slots)
              for (int lane = 0; lane < batch.lanes(); ++lane)
                list.emplace_back(term, moments(lane, slot.u));
          }
        return list;
      };
      cell_loop(transport.context.comm, solution.skeleton->batches, terms,
                [&](const Batch & /*batch*/, const auto &list) {
                  for (const auto &[term, value] : list)
                    if (term == Balance::floor)
                      balance.add_floor(value);
                    else
                      balance.add(term, value);
                });
    }

    void
    measure_boundaries(const Transport &transport,
                       const Solution  &solution,
                       Balance         &balance,
                       Results         &results)
    {
      const Model      &model = transport.model;
      const std::size_t n     = model.boundaries.size();
      // The fluxes, then the areas, then the integrals of u.
      std::vector<double> sums = sliver_corrections(transport, solution);
      for (const double correction : sums)
        balance.add(Balance::flux, correction, 0);
      sums.resize(3 * n);
      const double largest_nu = carrying_diffusivity(transport, solution);
      for_each_boundary_sample(transport, solution, [&](const BoundarySample &sample) {
        const double flux     = sample.rule.integral(sample.values.flux);
        const double integral = sample.rule.integral(sample.values.trace);
        sums[sample.boundary] += flux;
        sums[n + sample.boundary] += sample.rule.measure();
        sums[2 * n + sample.boundary] += integral;
        balance.add(Balance::flux, flux);
        const Points point(model.dim, sample.batch.box(sample.lane), {sample.rule.points[0]});
        balance.add_floor(
          std::min(model.media[sample.batch.slots[sample.piece].medium].diffusivity(point)[0],
                   largest_nu) *
          integral / norm(model.box.sizes()));
      });
      transport.context.comm.sum(sums);
      for (std::size_t id = 0; id < n; ++id)
        if (model.is_boundary(int(id)))
          results.boundaries.push_back(
            {model.boundaries[id].name, sums[n + id], sums[id],
             sums[n + id] > 0 ? std::optional(sums[2 * n + id] / sums[n + id]) : std::nullopt});
    }

    /// The integral of c u + q over the volume of the box.
    Vec
    mean_flux(const Transport &transport, const Solution &solution)
    {
      const Model &model     = transport.model;
      const auto   integrals = [&](const Batch &batch, Scratch &scratch) {
        const BatchState &state = solution.states[batch.number];
        Vec               sums{};
        bool              varies = false;
        for (const Batch::Slot &slot : batch.slots)
          for (int d = 0; d < model.dim; ++d)
            {
              const Coefficient &c     = model.media[slot.medium].velocity[d];
              const double       speed = c.is_uniform() ? c.uniform_value() : 0;
              varies                   = varies || !c.is_uniform();
              for (int lane = 0; lane < batch.lanes(); ++lane)
                sums[d] +=
                  slot.volume * (state.q(lane, slot.q_of(0, d)) + speed * state.u(lane, slot.u));
            }
        Matrix &u      = scratch.values[0];
        Matrix &values = scratch.values[1];
        for (Sampler at(batch, scratch); varies && at.next();)
          {
            at.evaluate(at.u(state.u), u);
            for (int d = 0; d < model.dim; ++d)
              if (const Coefficient &c = model.media[at.slot().medium].velocity[d]; !c.is_uniform())
                {
                  std::array<double, Batch::max_lanes> lanes{};
                  at.evaluate(c, values);
                  multiply_entries(values, u);
                  at.add_integrals(values, lanes.data());
                  sums[d] = std::accumulate(lanes.begin(), lanes.end(), sums[d]);
                }
          }
        return sums;
      };
      std::vector<double> total(3);
      cell_loop(transport.context.comm, solution.skeleton->batches, integrals,
                [&](const Batch & /*batch*/, const Vec &sums) {
                  std::transform(total.begin(), total.end(), sums.begin(), total.begin(),
                                 std::plus<>());
                });
      transport.context.comm.sum(total);
      return scaled({total[0], total[1], total[2]}, 1 / model.box.measure());
    }

    void
    measure_media(const Transport &transport, const Solution &solution, Results &results)
    {
      const std::size_t   n = transport.model.n_materials();
      std::vector<double> sums(2 * n);
      for (std::size_t b = 0; b < solution.states.size(); ++b)
        for (const Batch::Slot &slot : solution.skeleton->batches[b].slots)
          {
            const Matrix     &u        = solution.states[b].u;
            const std::size_t material = transport.model.media[slot.medium].material;
            sums[material] += slot.volume * u.rows();
            sums[n + material] +=
              slot.volume * std::accumulate(&u(0, slot.u), &u(0, slot.u) + u.rows(), 0.);
          }
      transport.context.comm.sum(sums);
      for (std::size_t id = 0; id < n; ++id)
        {
          results.volume += sums[id];
          results.integral += sums[n + id];
          if (id > 0)
            results.materials.push_back({transport.model.media[id].name, sums[id], sums[n + id]});
        }
    }
  } // namespace

  Results
  mesh_figures(const Skeleton &skeleton)
  {
    const MeshStatistics &mesh = skeleton.statistics;
    Results               results;
    results.cells                 = mesh.cells;
    results.cut_cells             = mesh.cut_cells;
    results.smallest_cut_fraction = mesh.smallest_cut_fraction;
    results.quadrature_defect     = mesh.quadrature_defect;
    results.trace_unknowns        = mesh.trace_unknowns;
    results.load_imbalance        = mesh.load_imbalance;
    return results;
  }

  Results
  run_figures(const Context &context, const Solution &solution)
  {
    Results results              = mesh_figures(*solution.skeleton);
    results.solver               = context.solver().method;
    results.iterations           = context.solver().iterations;
    results.nonlinear_iterations = context.solver().nonlinear_iterations;
    results.time                 = solution.time;
    results.steps                = solution.steps;
    results.cycles               = solution.cycle;
    results.estimate             = solution.estimate;
    return results;
  }

  Results
  measure(const Transport &transport, const Solution &solution)
  {
    Results results   = run_figures(transport.context, solution);
    results.mean_flux = mean_flux(transport, solution);

    Balance balance;
    measure_media(transport, solution, results);
    measure_boundaries(transport, solution, balance, results);
    add_volume_terms(transport, solution, balance);
    results.balance = balance.relative_miss(transport.context.comm);

    const Interval range = extrema(transport.context, solution);
    results.min          = range.lower;
    results.max          = range.upper;
    if (transport.model.has_exact_solution())
      results.errors = measure_errors(transport, solution);
    return results;
  }
} // namespace xhdg::internal
