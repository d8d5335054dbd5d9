#pragma once

#include <xhdg/hdg/local_solver.h>

#include <map>
#include <tuple>

namespace xhdg::internal
{
  /// The condensed batches of the last assembly, for the next time step. Where walls move, most
  /// batches of one Skeleton are in the next one too.
  class CondensationStore
  {
  public:
    /// Forgets all, unless they have been made with this shift.
    void
    turn_to(const double new_shift)
    {
      last = new_shift == shift ? std::move(next) : Known();
      next.clear();
      shift = new_shift;
    }

    /// Null if the batch is new. Thread-safe.
    std::shared_ptr<const Condensation>
    find(const Batch &batch) const
    {
      const auto found = last.find(key_of(batch));
      return found == last.end() ? nullptr : found->second;
    }

    /// For the next assembly.
    void
    keep(const Batch &batch, std::shared_ptr<const Condensation> condensation)
    {
      next[key_of(batch)] = std::move(condensation);
    }

  private:
    using Key   = std::tuple<long, int, Vec, std::vector<Vec>>;
    using Known = std::map<Key, std::shared_ptr<const Condensation>>;

    static Key
    key_of(const Batch &batch)
    {
      return {batch.cut ? batch.cut->serial : 0, batch.slots[0].medium, batch.size, batch.corners};
    }

    Known  last;
    Known  next;
    double shift = 0;
  };
} // namespace xhdg::internal
