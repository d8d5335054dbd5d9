#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace xhdg::internal
{
  /// Union-find in which the smallest member stands for its set, whatever the order of the unions.
  class DisjointSets
  {
  public:
    explicit DisjointSets(const std::size_t size)
      : parent(size)
    {
      std::iota(parent.begin(), parent.end(), 0);
    }

    int
    find(int member)
    {
      while (parent[member] != member)
        member = parent[member] = parent[parent[member]];
      return member;
    }

    void
    unite(int a, int b)
    {
      a                      = find(a);
      b                      = find(b);
      parent[std::max(a, b)] = std::min(a, b);
    }

  private:
    std::vector<int> parent;
  };
} // namespace xhdg::internal
