#pragma once

#include <xhdg/physics/transport/islands.h>
#include <xhdg/solvers/system.h>

namespace xhdg::internal
{
  /// A System that solves for the deviation of u from a level on each of the Islands, if there are
  /// any.
  class IslandSystem : public System
  {
  public:
    IslandSystem(Transport &transport, std::shared_ptr<const Skeleton> skeleton);

    void
    assemble(double shift, const Pins &pins, bool prefer_direct) override;

    Data
    make_data() const override;

    /// Finds the levels of the islands that float, and solves with them.
    void
    solve(const Data &data, Solution &solution, const AddLoad &add_load) override;

  protected:
    Transport &transport;

  private:
    /// The same data, counted from levels that are higher by these.
    Data
    raised(Data data, const std::vector<double> &levels) const;

    /// Solves for the deviation from the data's levels, and returns the forces of the springs.
    std::vector<double>
    solve_deviation(const Data &data, Solution &solution, const AddLoad &add_load);

    std::unique_ptr<Islands> islands;
    LevelSearch              level_search;
    /// Those that assemble() was given, which hold u and not its deviation.
    Pins given_pins;
  };
} // namespace xhdg::internal
