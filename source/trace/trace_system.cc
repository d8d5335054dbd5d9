#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/local/cell_operations.h>
#include <xhdg/trace/cell_loop.h>
#include <xhdg/trace/trace_system.h>

namespace xhdg::internal
{
  TraceSystem::TraceSystem(Context &context, std::shared_ptr<const Skeleton> skeleton)
    : context(context)
    , skeleton(std::move(skeleton))
  {
    const Stopwatch watch(context.seconds.assembly);
    matrix  = std::make_unique<TraceMatrix>(context.comm, *this->skeleton);
    islands = Islands::find(context, *this->skeleton);
  }

  void
  TraceSystem::assemble(const double                                   shift,
                        const std::map<std::size_t, std::vector<Pin>> &pins,
                        const bool                                     prefer_direct)
  {
    last_shift                                       = shift;
    given_pins                                       = pins;
    level_search                                     = {};
    std::map<std::size_t, std::vector<Pin>> all_pins = pins;
    if (islands)
      islands->add_pins(all_pins);
    const Model              &model   = context.model;
    const std::vector<Batch> &batches = skeleton->batches;
    linear_solver.reset();
    {
      const Stopwatch watch(context.seconds.assembly);
      local_solvers.assign(batches.size(), nullptr);
      matrix->set_zero();

      // Whole cells of one size, in a medium that is the same everywhere, share their local solver.
      std::map<std::pair<int, Vec>, Condensation> shared;
      const auto                                  is_shared = [&](const std::size_t b) {
        return !batches[b].cut && model.media[batches[b].slots[0].medium].is_uniform() &&
               all_pins.count(b) == 0;
      };
      const auto condense = [&](const std::size_t b) -> Condensation {
        if (is_shared(b))
          return {};
        const std::vector<Pin> own = all_pins.count(b) > 0 ? all_pins.at(b) : std::vector<Pin>();
        return batches[b].cut ?
                 condense_cut_cell(model, context.data_rules, batches[b], shift, own) :
                 condense_whole_cells(model, batches[b], shift, own);
      };
      map_reduce(context.comm, batches.size(), condense,
                 [&](const std::size_t b, Condensation &own) {
                   const Batch  &batch = batches[b];
                   Condensation &condensation =
                     own.solver ? own : shared[{batch.slots[0].medium, batch.size}];
                   if (!condensation.solver)
                     condensation = condense_whole_cells(model, batch, shift, {});
                   local_solvers[b] = condensation.solver;
                   for (int lane = 0; lane < batch.lanes() && batch.n_ports() > 0; ++lane)
                     matrix->add_cell(&skeleton->link(b, lane, 0), condensation.matrices[lane]);
                 });
      add_boundary_terms();
      matrix->compress();
    }
    const Stopwatch watch(context.seconds.solve);
    linear_solver = std::make_unique<LinearSolver>(context, *skeleton, *matrix, prefer_direct);
  }

  // On a boundary port whose value is not fixed, the trace equation is <slope û + datum - F, m> =
  // 0.
  void
  TraceSystem::add_boundary_terms()
  {
    const auto mass_matrix = [&](const std::size_t i) {
      const BoundaryPort      &port      = skeleton->boundary_ports[i];
      const BoundaryCondition &condition = context.model.boundaries[port.boundary];
      if (condition.fixes_value())
        return Matrix();
      const Batch   &batch = skeleton->batches[port.batch];
      const PortRule rule =
        context.data_rules.port_rule(batch, port.lane, port.port, port.boundary);
      Matrix weighted = rule.trace_values;
      scale_rows(weighted, rule.rule.weights.data());
      scale_rows(
        weighted,
        condition
          .slope(rule.points, context.model.media[batch.slots[batch.piece_of(port.port)].medium])
          .data());
      return product(rule.trace_values.t(), weighted);
    };
    map_reduce(context.comm, skeleton->boundary_ports.size(), mass_matrix,
               [&](const std::size_t i, const Matrix &mass) {
                 const BoundaryPort &port  = skeleton->boundary_ports[i];
                 const int           block = skeleton->link(port.batch, port.lane, port.port).block;
                 if (!mass.empty())
                   matrix->add_block(block, block, mass);
               });
  }

  void
  TraceSystem::solve(const Data &data, Solution &solution, const AddLoad &add_load)
  {
    solution.soft_diffusivity = soft_diffusivity();
    if (islands)
      solve_with_islands(data, solution, add_load);
    else
      solve_once(data, solution, add_load);
  }

  void
  TraceSystem::solve_with_islands(const Data &data, Solution &solution, const AddLoad &add_load)
  {
    const auto forces = [&](const Data &from_levels, const AddLoad &more) {
      solve_once(from_levels, solution, [&](const std::size_t b, Load &load) {
        if (more)
          more(b, load);
        add_level_load(context.model, skeleton->batches[b],
                       islands->on_batch(b, from_levels.levels), last_shift,
                       given_pins.count(b) > 0 ? given_pins.at(b) : std::vector<Pin>(), load);
      });
      return islands->forces(solution.states);
    };

    Data last = data;
    last.levels.resize(islands->size());
    const std::vector<double> at_zero = forces(last, add_load);
    if (islands->any_floats())
      {
        const std::vector<double> levels =
          level_search.run(at_zero, [&](const std::vector<double> &trial) {
            return forces(raised(context, *skeleton, *islands, trial, zero_data(*skeleton)),
                          nullptr);
          });
        last = raised(context, *skeleton, *islands, levels, std::move(last));
        forces(last, add_load);
      }

    for (std::size_t b = 0; b < solution.states.size(); ++b)
      {
        BatchState &state = solution.states[b];
        Deviation   deviation{islands->on_batch(b, last.levels), state.u, {}};
        skeleton->gather(b, solution.traces, deviation.traces);
        state.deviation = deviation.levels.pieces.empty() ?
                            nullptr :
                            std::make_shared<const Deviation>(std::move(deviation));
      }
    for (const Parts::Member &m : islands->members)
      solution.states[m.batch].u(m.lane, m.slot->u) += last.levels[m.part];
    islands->raise_traces(last.levels, solution.traces);
  }

  void
  TraceSystem::solve_once(const Data &data, Solution &solution, const AddLoad &add_load)
  {
    const Halo              &halo      = skeleton->halo();
    const std::size_t        n_batches = skeleton->batches.size();
    const long               n_owned   = long(halo.n_owned()) * skeleton->block_size;
    const long               n_local   = long(halo.n_local()) * skeleton->block_size;
    std::vector<Load>        own_loads(add_load ? n_batches : 0);
    const std::vector<Load> &loads = add_load ? own_loads : data.loads;

    solution.source = {};
    for (const Load &load : data.loads)
      solution.source = {solution.source.net + load.source.net,
                         solution.source.gross + load.source.gross};

    std::vector<double> rhs = data.traces;
    {
      const Stopwatch watch(context.seconds.assembly);
      const auto      condense = [&](const std::size_t b) {
        if (add_load)
          add_load(b, own_loads[b] = data.loads[b]);
        Matrix trace_load(skeleton->batches[b].lanes(), skeleton->batches[b].n_traces());
        local_solvers[b]->condense(loads[b], trace_load);
        return trace_load;
      };
      map_reduce(context.comm, n_batches, condense,
                 [&](const std::size_t b, const Matrix &trace_load) {
                   skeleton->scatter(b, trace_load, rhs);
                 });
      matrix->subtract_fixed(data.traces, rhs);
      halo.compress(rhs, skeleton->block_size);
      rhs.resize(n_owned);
    }
    {
      const Stopwatch watch(context.seconds.solve);
      solution.traces.resize(n_owned);
      if (islands)
        linear_solver->solve_each_row_closely(std::move(rhs), solution.traces);
      else
        linear_solver->solve(std::move(rhs), solution.traces);
      solution.traces.resize(n_local);
      solution.traces.insert(solution.traces.end(), data.traces.begin() + n_local,
                             data.traces.end());
      halo.update_ghosts(solution.traces, skeleton->block_size);
    }
    const Stopwatch watch(context.seconds.recovery);
    work_stream(context.comm, n_batches, [&](const std::size_t b) {
      thread_local Matrix traces;
      skeleton->gather(b, solution.traces, traces);
      local_solvers[b]->recover(loads[b], traces, solution.states[b]);
      const std::vector<double> &u = solution.states[b].u.values();
      if (!std::all_of(u.begin(), u.end(),
                       [](const double value) { return std::abs(value) < 1e150; }))
        throw RunError("the solution has overflowed near " +
                       point_text(skeleton->batches[b].box(0).center(), context.model.dim) +
                       "; look for a negative Reaction, or for data of extreme size");
    });
  }

  void
  complete(Context &context, Solution &solution)
  {
    const Stopwatch watch(context.seconds.recovery);
    work_stream(context.comm, solution.states.size(), [&](const std::size_t b) {
      const Batch &batch = solution.skeleton->batches[b];
      if (!batch.cut)
        {
          thread_local Matrix traces;
          solution.skeleton->gather(b, solution.traces, traces);
          BatchState &state = solution.states[b];
          recover_whole_flux(context.model, batch, state.deviation ? state.deviation->u : state.u,
                             state.deviation ? state.deviation->traces : traces, state.q);
        }
      postprocess(context.model, batch, solution.states[b]);
    });
  }
} // namespace xhdg::internal
