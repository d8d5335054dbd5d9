#pragma once

#include <xhdg/fe/skeleton.h>

namespace xhdg::internal
{
  /// Connected sets of pieces, with the traces of one field. They are numbered alike on all
  /// ranks.
  class Parts
  {
  public:
    struct Criteria
    {
      /// For each medium, whether its pieces belong to any part.
      std::vector<bool> includes;
      /// An interface whose coating is this or more parts two pieces.
      double parting_coating = HUGE_VAL;
      /// For each medium and each boundary, whether a part that has it is left out.
      std::vector<bool> medium_anchors;
      std::vector<bool> boundary_anchors;
      /// Whose traces join the pieces.
      int field = 0;
    };

    Parts(const Communicator &comm, const Skeleton &skeleton, const Criteria &criteria);

    int
    size() const
    {
      return int(labels.size());
    }

    /// A piece of a cell.
    struct Member
    {
      std::size_t        batch;
      int                lane;
      const Batch::Slot *slot;
      int                piece;
      int                part;
      /// True for one piece of each part, over all ranks: one of its largest.
      bool is_first;
    };

    /// For each part, the sum of a function over its pieces on all ranks.
    std::vector<double>
    sum(const std::function<double(const Member &)> &term) const;

    /// A point of a part, for messages. Collective.
    Vec
    place_of(int part) const;

    /// Calls the function for each member in a batch.
    void
    for_each_in(std::size_t batch, const std::function<void(const Member &)> &function) const;

    /// This rank's pieces, by batch.
    std::vector<Member> members;
    /// The part of each local block of the trace, or -1.
    std::vector<int> blocks;

  protected:
    const Communicator &comm;
    const Skeleton     &skeleton;

  private:
    void
    choose_first_members();

    std::vector<long> labels;
  };
} // namespace xhdg::internal
