#pragma once

#include <xhdg/base/box.h>

#include <functional>
#include <vector>

namespace xhdg::internal
{
  /// Nested boxes round some items, for searches that pass over all that is far away.
  class BoxTree
  {
  public:
    BoxTree(std::size_t n_items, const std::function<Box(std::size_t)> &box_of);

    /// The box round all items, of which there must be one.
    const Box &
    box() const
    {
      return nodes[0].box;
    }

    /// Visits the items within the boxes that are of interest, until a visit returns true. Returns
    /// whether one has.
    template <typename Interest, typename Visit>
    bool
    search(const Interest &is_of_interest, const Visit &visit) const
    {
      for (std::size_t n = 0; n < nodes.size();)
        {
          const Node &node    = nodes[n];
          const bool  goes_in = is_of_interest(node.box);
          for (int i = node.first; goes_in && i < node.first + node.count; ++i)
            if (visit(items[i]))
              return true;
          n = goes_in ? n + 1 : node.next;
        }
      return false;
    }

    /// The least of a distance that is never below that of an item's box.
    double
    least(const Vec                        &x,
          const std::function<double(int)> &distance,
          std::size_t                       node   = 0,
          double                            so_far = HUGE_VAL) const;

  private:
    /// Its children follow it.
    struct Node
    {
      Box box;
      /// Its own items.
      int first;
      int count;
      /// The node after its last descendant.
      std::size_t next;
    };

    std::vector<Node> nodes;
    std::vector<int>  items;
  };
} // namespace xhdg::internal
