#pragma once

#include <xhdg/physics/transport/closed_parts.h>
#include <xhdg/physics/transport/island_system.h>

namespace xhdg::internal
{
  /// Transport's System. It also looks after the parts of the domain in which nothing fixes the
  /// level of u.
  class TransportSystem : public IslandSystem
  {
  public:
    TransportSystem(Transport &transport, std::shared_ptr<const Skeleton> skeleton)
      : IslandSystem(transport, std::move(skeleton))
      , parts(transport, *this->skeleton)
      , closed_parts(transport, *this->skeleton, parts)
    {
    }

    void
    assemble(double shift, const Pins &pins, bool prefer_direct) override;

    /// Such a part gets mean zero. Throws InputError if its sources and boundary fluxes do not
    /// balance.
    void
    solve_steady(Solution &solution) override;

    void
    solve_stage(const Data &data, const CellField &start, Solution &solution) override;

  private:
    FloatingParts parts;
    ClosedParts   closed_parts;
  };
} // namespace xhdg::internal
