#include <xhdg/base/stopwatch.h>
#include <xhdg/trace/cell_loop.h>
#include <xhdg/trace/data.h>

namespace xhdg::internal
{
  namespace
  {
    using LevelsOnBatch = std::function<Levels(std::size_t)>;

    void
    add_boundary_ports(const Context       &context,
                       const Skeleton      &skeleton,
                       const WithData       with_data,
                       const LevelsOnBatch &levels,
                       std::vector<double> &traces)
    {
      const int m = skeleton.block_size;
      work_stream(context.comm, skeleton.boundary_ports.size(), [&](const std::size_t i) {
        const BoundaryPort      &port      = skeleton.boundary_ports[i];
        const BoundaryCondition &condition = context.model.boundaries[port.boundary];
        const Batch             &batch     = skeleton.batches[port.batch];
        const int                piece     = batch.piece_of(port.port);
        const PortRule           rule =
          context.data_rules.port_rule(batch, port.lane, port.port, port.boundary);
        const Matrix projection = rule.project(
          deviation_datum(condition, context.model.media[batch.slots[piece].medium], rule.points,
                          with_data, levels(port.batch).of(port.lane, piece)));
        const std::size_t block = skeleton.link(port.batch, port.lane, port.port).block;
        add({&traces[block * m], m, 1, m}, projection,
            condition.fixes_value() ? 1 : -rule.rule.measure());
      });
    }
  } // namespace

  Data
  zero_data(const Skeleton &skeleton)
  {
    Data data{{}, std::vector<double>(skeleton.size())};
    for (const Batch &batch : skeleton.batches)
      data.loads.push_back(zero_load(batch));
    return data;
  }

  Data
  make_data(Context &context, const Skeleton &skeleton, const Islands *const islands)
  {
    const Stopwatch watch(context.seconds.assembly);
    Data data{std::vector<Load>(skeleton.batches.size()), std::vector<double>(skeleton.size())};
    if (islands != nullptr)
      data.levels = islands->anchored_levels();
    const LevelsOnBatch levels = [&](const std::size_t b) {
      return islands != nullptr ? islands->on_batch(b, data.levels) : Levels();
    };
    work_stream(context.comm, data.loads.size(), [&](const std::size_t b) {
      data.loads[b] = data_load(context.model, context.data_rules, skeleton.batches[b], levels(b));
    });
    add_boundary_ports(context, skeleton, WithData::yes, levels, data.traces);
    return data;
  }

  Data
  raised(const Context             &context,
         const Skeleton            &skeleton,
         const Islands             &islands,
         const std::vector<double> &levels,
         Data                       data)
  {
    const LevelsOnBatch on_batch = [&](const std::size_t b) { return islands.on_batch(b, levels); };
    work_stream(context.comm, data.loads.size(), [&](const std::size_t b) {
      if (const Levels own = on_batch(b); !own.pieces.empty())
        add_closure_load(context.model, context.data_rules, skeleton.batches[b], WithData::no, own,
                         data.loads[b]);
    });
    add_boundary_ports(context, skeleton, WithData::no, on_batch, data.traces);
    data.levels.resize(levels.size());
    std::transform(levels.begin(), levels.end(), data.levels.begin(), data.levels.begin(),
                   std::plus<>());
    return data;
  }
} // namespace xhdg::internal
