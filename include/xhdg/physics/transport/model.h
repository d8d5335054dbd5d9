#pragma once

#include <xhdg/fe/batch.h>
#include <xhdg/geometry/layout.h>
#include <xhdg/physics/transport/boundary_condition.h>
#include <xhdg/physics/transport/stabilization.h>

namespace xhdg::internal
{
  /// A Problem that has been checked, with everything in it numbered as in its Layout and ready for
  /// evaluation.
  struct Model : Layout
  {
    /// Throws InputError.
    Model(const Problem &problem, const Settings &settings);

    /// Not thread-safe: call it between loops over cells.
    void
    set_time(double time);

    bool
    matrix_depends_on_time() const;

    /// Whether the source or the boundary values do.
    bool
    data_depends_on_time() const;

    bool
    has_exact_solution() const;

    /// All that the solution depends on once it has started.
    std::vector<const Coefficient *>
    data() const;

    /// The names of the formulas that write the time as 'T', each after its place in the file.
    std::vector<std::string>
    capital_times() const;

    /// On the cell's own side of a port.
    const Medium &
    medium_at(const Batch &batch, const int port) const
    {
      return media[batch.slots[batch.piece_of(port)].medium];
    }

    Stabilization       stabilization;
    std::vector<Medium> media;
    /// Level sets and patches are in the user's order.
    std::vector<BoundaryCondition> boundaries;
    /// Whether the jumps at interfaces are those of the exact solutions, and not zero.
    bool has_manufactured_jumps = false;
    /// What set_time() has set.
    double time = 0;
  };
} // namespace xhdg::internal
