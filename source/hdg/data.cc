#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/data.h>

namespace xhdg::internal
{
  Data::Data(const Equations &equations, const CutDoFHandler &dof_handler)
    : traces(dof_handler.size())
  {
    for (const Batch &batch : dof_handler.batches)
      loads.push_back({Matrix(batch.lanes(), equations.n_local_rows(batch)), {}});
  }

  Data::Data(const Equations &equations, const Linearization &point)
    : traces(point.solution->dof_handler->size())
  {
    const CutDoFHandler &dof_handler = *point.solution->dof_handler;
    const Stopwatch      watch(equations.discretization.seconds().assembly);
    loads.reserve(dof_handler.batches.size());
    cell_loop(
      equations.discretization.comm, dof_handler.batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        return std::pair(point.omits_whole_cells && !batch.cut ?
                           Load{Matrix(batch.lanes(), equations.n_local_rows(batch)), {}} :
                           equations.load(batch, point),
                         equations.boundary_load(batch, point));
      },
      [&](const Batch &batch, std::pair<Load, Matrix> &own) {
        loads.push_back(std::move(own.first));
        if (!own.second.empty())
          dof_handler.scatter(batch.number, own.second, traces);
      });
  }

  void
  Data::add(const Data &other, const double factor)
  {
    for (std::size_t b = 0; b < loads.size(); ++b)
      {
        const Load &load = other.loads[b];
        internal::add(loads[b].cell, load.cell, factor);
        if (loads[b].traces.empty())
          loads[b].traces.reinit(load.traces.rows(), load.traces.columns());
        if (!load.traces.empty())
          internal::add(loads[b].traces, load.traces, factor);
      }
    for (std::size_t i = 0; i < traces.size(); ++i)
      traces[i] += factor * other.traces[i];
  }
} // namespace xhdg::internal
