#include <xhdg/physics/transport/pinned_solve.h>
#include <xhdg/physics/transport/transport_system.h>

namespace xhdg::internal
{
  void
  TransportSystem::assemble(const double shift, const Pins &pins, const bool prefer_direct)
  {
    IslandSystem::assemble(shift, pins, prefer_direct);
    if (shift > 0)
      closed_parts.update(shift);
  }

  void
  TransportSystem::solve_steady(Solution &solution)
  {
    transport.has_floating_parts = parts.size() > 0;
    if (parts.size() > 0)
      solve_pinned(transport, parts, *this, solution);
    else
      IslandSystem::solve_steady(solution);
  }

  void
  TransportSystem::solve_stage(const Data &data, const CellField &start, Solution &solution)
  {
    IslandSystem::solve_stage(data, start, solution);
    closed_parts.restore_mass(data, start, solution);
  }
} // namespace xhdg::internal
