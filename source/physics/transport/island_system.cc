#include <xhdg/base/stopwatch.h>
#include <xhdg/physics/transport/island_system.h>
#include <xhdg/physics/transport/load.h>

namespace xhdg::internal
{
  IslandSystem::IslandSystem(Transport &transport, std::shared_ptr<const Skeleton> skeleton)
    : System(transport, std::move(skeleton))
    , transport(transport)
  {
    const Stopwatch watch(context.seconds().assembly);
    islands                    = Islands::find(transport, *this->skeleton);
    solves_each_row_closely    = islands && islands->offset == 0;
    transport.soft_diffusivity = islands ? islands->soft_diffusivity : HUGE_VAL;
  }

  void
  IslandSystem::assemble(const double shift, const Pins &pins, const bool prefer_direct)
  {
    given_pins   = pins;
    level_search = {};
    Pins all     = pins;
    if (islands)
      islands->add_pins(all);
    System::assemble(shift, all, prefer_direct);
  }

  Data
  IslandSystem::make_data() const
  {
    if (!islands)
      return System::make_data();
    const std::vector<double> levels = islands->anchored_levels();
    Data                      data(
                           context, *skeleton,
                           [&](const Batch &batch, Scratch &scratch) {
        return data_load(transport, batch, islands->on_batch(batch.number, levels), scratch);
      },
                           [&](const Batch &batch, const BoundaryPort &port) {
        return port_load(
                               transport, batch, port, WithData::yes,
                               islands->on_batch(batch.number, levels).of(port.lane, batch.piece_of(port.port)));
      });
    data.levels = levels;
    return data;
  }

  Data
  IslandSystem::raised(Data data, const std::vector<double> &levels) const
  {
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch & /*scratch*/) {
      if (const Levels own = islands->on_batch(batch.number, levels); !own.pieces.empty())
        add_closure_load(transport, batch, WithData::no, own, data.loads[batch.number]);
    });
    data.add_boundary_loads(context, *skeleton, [&](const Batch &batch, const BoundaryPort &port) {
      return port_load(
        transport, batch, port, WithData::no,
        islands->on_batch(batch.number, levels).of(port.lane, batch.piece_of(port.port)));
    });
    data.levels.resize(levels.size());
    std::transform(levels.begin(), levels.end(), data.levels.begin(), data.levels.begin(),
                   std::plus<>());
    return data;
  }

  std::vector<double>
  IslandSystem::solve_deviation(const Data &data, Solution &solution, const AddLoad &add_load)
  {
    System::solve(data, solution, [&](const Batch &batch, Load &load, Scratch &scratch) {
      if (add_load)
        add_load(batch, load, scratch);
      add_level_load(transport.model, batch, islands->on_batch(batch.number, data.levels),
                     assembled_shift, pins_in(given_pins, batch), load, scratch);
    });
    return islands->forces(solution.states);
  }

  void
  IslandSystem::solve(const Data &data, Solution &solution, const AddLoad &add_load)
  {
    if (!islands)
      return System::solve(data, solution, add_load);

    Data last = data;
    last.levels.resize(islands->size());
    const std::vector<double> forces = solve_deviation(last, solution, add_load);
    if (islands->any_floats())
      {
        const auto response = [&](const std::vector<double> &trial) {
          return solve_deviation(raised(Data(*skeleton), trial), solution, nullptr);
        };
        last = raised(std::move(last), level_search.run(forces, response));
        solve_deviation(last, solution, add_load);
      }

    for (std::size_t b = 0; b < solution.states.size(); ++b)
      {
        BatchState &state = solution.states[b];
        Deviation   deviation{islands->on_batch(b, last.levels), state.u, {}};
        skeleton->gather(b, solution.traces, deviation.traces);
        state.extra = deviation.levels.pieces.empty() ? std::any() : std::any(std::move(deviation));
      }
    for (const Parts::Member &m : islands->members)
      solution.states[m.batch].u(m.lane, m.slot->u) += last.levels[m.part];
    islands->raise_traces(last.levels, solution.traces);
  }
} // namespace xhdg::internal
