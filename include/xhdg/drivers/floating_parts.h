#pragma once

#include <xhdg/trace/trace_system.h>

namespace xhdg::internal
{
  /**
   * The connected parts of the domain that have no Dirichlet condition, and no Robin condition or
   * reaction that is sure to fix the level of u. They are numbered alike on all ranks.
   */
  class FloatingParts
  {
  public:
    FloatingParts(const Context &context, const Skeleton &skeleton);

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
      /// True for one piece of each part, over all ranks.
      bool is_first;
    };

    /// For each part, the sum of a function over its pieces on all ranks.
    std::vector<double>
    sum(const std::function<double(const Member &)> &term) const;

    /// For each part, the sum of a function of the sources and the boundary fluxes that feed it.
    std::vector<double>
    sum_of_inputs(const Data &data, const std::function<double(double)> &function) const;

    /// This rank's pieces, by batch.
    std::vector<Member> members;

    /// Calls the function for each member in a batch.
    void
    for_each_in(std::size_t batch, const std::function<void(const Member &)> &function) const;

  private:
    const Context    &context;
    const Skeleton   &skeleton;
    std::vector<long> labels;
  };
} // namespace xhdg::internal
