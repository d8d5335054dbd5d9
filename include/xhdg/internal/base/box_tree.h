#pragma once

#include <xhdg/internal/base/box.h>

#include <cassert>
#include <functional>
#include <vector>

namespace xhdg::internal
{
  /// A bounding volume hierarchy: a tree of nested boxes round items such as triangles or cells. A
  /// search skips every subtree whose box is of no interest. The items are ordered along Morton's
  /// space-filling curve. Several threads may search at once.
  class BoxTree
  {
  public:
    BoxTree() = default;

    BoxTree(std::size_t n_items, const std::function<Box(std::size_t)> &box_of);

    /// Returns the box round all items. There must be at least one item.
    const Box &
    box() const
    {
      assert(!nodes.empty());
      return nodes[0].box;
    }

    /// Calls `visit(item)` for the items of all nodes whose boxes satisfy `is_of_interest(box)`.
    /// Stops as soon as a visit returns true, and returns whether one did.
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

    /// Calls `visit(item)` for the items whose boxes meet a box, and perhaps for others.
    template <typename Visit>
    void
    for_each_near(const Box &reach, const Visit &visit) const
    {
      search([&](const Box &other) { return other.meets(reach); },
             [&](const int item) {
               visit(item);
               return false;
             });
    }

    /// Returns the minimum of `distance(item)` over all items, by branch and bound. An item's
    /// distance must be at least that from x to its box. The last two arguments serve the
    /// recursion.
    double
    least(const Vec                        &x,
          const std::function<double(int)> &distance,
          std::size_t                       node   = 0,
          double                            so_far = HUGE_VAL) const;

  private:
    /// The nodes are stored in depth-first order, so a node's descendants follow it.
    struct Node
    {
      Box box;
      /// The range of `items` that this node holds itself.
      int first;
      int count;
      /// The index of the node that follows this node's last descendant.
      std::size_t next;
    };

    std::vector<Node> nodes;
    std::vector<int>  items;
  };
} // namespace xhdg::internal
