#include <xhdg/base/stopwatch.h>
#include <xhdg/hdg/data.h>

namespace xhdg::internal
{
  Data::Data(const Skeleton &skeleton)
    : loads(skeleton.batches.begin(), skeleton.batches.end())
    , traces(skeleton.size())
  {
  }

  Data::Data(const Equations &equations, const Skeleton &skeleton)
    : Data(
        equations.context,
        skeleton,
        [&](const Batch &batch, Scratch &scratch) { return equations.load(batch, scratch); },
        [&](const Batch &batch, const BoundaryPort &port) {
          return equations.boundary_load(batch, port);
        })
  {
  }

  Data::Data(const Context      &context,
             const Skeleton     &skeleton,
             const CellLoad     &cell_load,
             const BoundaryLoad &boundary_load)
    : traces(skeleton.size())
  {
    const Stopwatch watch(context.seconds().assembly);
    loads.reserve(skeleton.batches.size());
    cell_loop(context.comm, skeleton.batches, cell_load,
              [&](const Batch & /*batch*/, Load &load) { loads.push_back(std::move(load)); });
    add_boundary_loads(context, skeleton, boundary_load);
  }

  void
  Data::add_boundary_loads(const Context      &context,
                           const Skeleton     &skeleton,
                           const BoundaryLoad &boundary_load)
  {
    const int m = skeleton.block_size;
    work_stream<NoScratch>(
      context.comm, skeleton.boundary_ports,
      [&](const BoundaryPort &port, NoScratch & /*scratch*/) {
        return boundary_load(skeleton.batches[port.batch], port);
      },
      [&](const BoundaryPort &port, const Matrix &load) {
        assert(load.rows() == m * skeleton.n_fields && load.columns() == 1);
        for (int field = 0; field < skeleton.n_fields; ++field)
          add(
            {&traces[std::size_t(skeleton.link(port.batch, port.lane, port.port, field).block) * m],
             m, 1, m},
            load.block(field * m, 0, m, 1));
      });
  }
} // namespace xhdg::internal
