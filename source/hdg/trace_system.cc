#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/hdg/trace_system.h>

namespace xhdg::internal
{
  namespace
  {
    /// The square of anything larger would overflow.
    constexpr double largest_value = 1e150;
  } // namespace

  TraceSystem::TraceSystem(const Equations &equations, const Skeleton &skeleton)
    : equations(equations)
    , context(equations.context)
    , skeleton(skeleton)
    , coupling(skeleton)
  {
    const Stopwatch watch(context.seconds().assembly);
    trace_matrix = std::make_unique<TraceMatrix>(skeleton);
  }

  void
  TraceSystem::assemble(const double shift, const Pins &pins)
  {
    const Stopwatch watch(context.seconds().assembly);
    local_solvers.assign(skeleton.batches.size(), nullptr);
    trace_matrix->set_zero();

    CondensationStore &store = equations.condensations;
    const bool is_stored     = skeleton.motion && pins.empty() && equations.has_constant_matrix();
    store.turn_to(is_stored ? shift : NAN);

    // Whole cells of one size, in a medium that is the same everywhere, share their local solver.
    using Pointer = std::shared_ptr<const Condensation>;
    std::map<std::pair<int, Vec>, Pointer> shared;
    Scratch                                shared_scratch;
    const auto worker = [&](const Batch &batch, Scratch &scratch) -> Pointer {
      if (!batch.cut && equations.is_uniform(batch.slots[0].medium) &&
          pins.count(batch.number) == 0)
        return nullptr;
      if (Pointer known = is_stored ? store.find(batch) : nullptr)
        return known;
      return std::make_shared<const Condensation>(
        equations.condense(batch, shift, pins_in(pins, batch), scratch));
    };
    const auto copier = [&](const Batch &batch, Pointer &own) {
      if (own && is_stored)
        store.keep(batch, own);
      Pointer &pointer = own ? own : shared[{batch.slots[0].medium, batch.size}];
      if (!pointer)
        pointer = std::make_shared<const Condensation>(
          equations.condense(batch, shift, {}, shared_scratch));
      const Condensation &condensation = *pointer;
      local_solvers[batch.number]      = condensation.solver;
      for (int lane = 0; lane < batch.lanes() && batch.n_ports() > 0; ++lane)
        trace_matrix->add_cell(
          &skeleton.link(batch.number, lane, 0),
          condensation.matrices[lane].block(0, 0, batch.n_traces(), batch.n_traces()));
      coupling.set(batch, condensation.matrices);
      own.reset();
    };
    cell_loop(context.comm, skeleton.batches, worker, copier);

    work_stream<NoScratch>(
      context.comm, skeleton.boundary_ports,
      [&](const BoundaryPort &port, NoScratch & /*scratch*/) {
        return equations.boundary_matrix(skeleton.batches[port.batch], port);
      },
      [&](const BoundaryPort &port, const Matrix &terms) {
        trace_matrix->add_cell(&skeleton.link(port.batch, port.lane, port.port), terms);
      });
    trace_matrix->compress();
  }

  std::vector<double>
  TraceSystem::condense(const std::vector<Load>   &loads,
                        const std::vector<double> &boundary_data) const
  {
    assert(local_solvers.size() == loads.size());
    const Stopwatch     watch(context.seconds().assembly);
    std::vector<double> rhs = boundary_data;
    std::vector<double> balances;
    cell_loop(
      context.comm, skeleton.batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        Matrix trace_load(batch.lanes(), batch.n_traces() + batch.n_means());
        local_solvers[batch.number]->condense(loads[batch.number], trace_load);
        return trace_load;
      },
      [&](const Batch &batch, const Matrix &trace_load) {
        skeleton.scatter(batch.number, trace_load, rhs);
        balances.insert(balances.end(),
                        trace_load.values().end() - long(batch.lanes()) * batch.n_means(),
                        trace_load.values().end());
      });
    trace_matrix->subtract_fixed(boundary_data, rhs);
    skeleton.halo().compress(rhs, skeleton.block_size);
    rhs.resize(std::size_t(skeleton.halo().n_owned()) * skeleton.block_size);
    if (!balances.empty())
      {
        std::vector<double> fixed = boundary_data;
        std::fill_n(fixed.begin(), long(skeleton.halo().n_local()) * skeleton.block_size, 0.);
        coupling.add_divergence(fixed, nullptr, -1, balances.data());
        rhs.insert(rhs.end(), balances.begin(), balances.end());
      }
    return rhs;
  }

  void
  TraceSystem::recover(const std::vector<Load>   &loads,
                       const std::vector<double> &boundary_data,
                       Solution                  &solution) const
  {
    const Stopwatch           watch(context.seconds().recovery);
    const long                n_local = long(skeleton.halo().n_local()) * skeleton.block_size;
    const std::vector<double> means(solution.traces.end() - coupling.size(), solution.traces.end());
    solution.traces.resize(n_local);
    solution.traces.insert(solution.traces.end(), boundary_data.begin() + n_local,
                           boundary_data.end());
    skeleton.halo().update_ghosts(solution.traces, skeleton.block_size);

    cell_loop(context.comm, skeleton.batches, [&](const Batch &batch, Scratch &scratch) {
      BatchState &state = solution.states[batch.number];
      skeleton.gather(batch.number, solution.traces, scratch.traces);
      scratch.traces.resize(batch.lanes(), batch.n_traces() + batch.n_means());
      std::copy_n(means.begin() + coupling.number(batch.number, 0, 0),
                  batch.lanes() * batch.n_means(),
                  scratch.traces.values().begin() + long(batch.lanes()) * batch.n_traces());
      local_solvers[batch.number]->recover(loads[batch.number], scratch.traces, state);
      if (!std::all_of(state.u.values().begin(), state.u.values().end(),
                       [](const double value) { return std::abs(value) < largest_value; }))
        throw RunError("the solution has overflowed near " +
                       point_text(batch.box(0).center(), context.layout.dim) +
                       "; look for a negative Reaction, or for data of extreme size");
    });
  }

  void
  complete(const Equations &equations, Solution &solution)
  {
    const Stopwatch watch(equations.context.seconds().recovery);
    solution.resolution.reset();
    cell_loop(equations.context.comm, solution.skeleton->batches,
              [&](const Batch &batch, Scratch &scratch) {
                solution.skeleton->gather(batch.number, solution.traces, scratch.traces);
                equations.complete(batch, scratch.traces, solution.states[batch.number], scratch);
              });
  }
} // namespace xhdg::internal
