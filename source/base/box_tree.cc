#include <xhdg/internal/base/box_tree.h>

#include <algorithm>
#include <cstdint>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    constexpr int items_a_leaf = 8;
    /// The number of bits for each coordinate in a Morton key. The lower half of a key is the
    /// item's number.
    constexpr unsigned key_bits = 10;

    double
    distance_to(const Box &box, const Vec &x)
    {
      Vec gap{};
      for (int d = 0; d < 3; ++d)
        gap[d] = std::max({box.lower[d] - x[d], x[d] - box.upper[d], 0.});
      return norm(gap);
    }
  } // namespace

  BoxTree::BoxTree(const std::size_t n_items, const std::function<Box(std::size_t)> &box_of)
  {
    if (n_items == 0)
      return;
    std::vector<Vec> centers(n_items);
    for (std::size_t i = 0; i < n_items; ++i)
      centers[i] = box_of(i).center();
    std::vector<std::uint64_t> spread(1U << key_bits);
    for (std::size_t i = 1; i < spread.size(); ++i)
      spread[i] = spread[i / 2] << 3U | i % 2;

    std::vector<std::uint64_t> keys(n_items);
    std::iota(keys.begin(), keys.end(), 0);
    const auto item = [&](const int i) { return int(keys[i] & 0xFFFFFFFFU); };
    // Sorts a range of items along Morton's curve through their bounding box.
    const auto sort = [&](const int first, const int end) {
      Box all{centers[item(first)], centers[item(first)]};
      for (int i = first; i < end; ++i)
        all = all.joined({centers[item(i)], centers[item(i)]});
      const double length = all.size(longest_axis(all.sizes()));
      for (int i = first; i < end && length > 0; ++i)
        {
          std::uint64_t code = 0;
          for (int d = 0; d < 3; ++d)
            code = 2 * code + spread[std::size_t((centers[item(i)][d] - all.lower[d]) / length *
                                                 double(spread.size() - 1))];
          keys[i] = code << 32U | std::uint64_t(item(i));
        }
      std::sort(keys.begin() + first, keys.begin() + end);
    };

    const std::function<Box(int, int)> build = [&](const int first, const int end) {
      const std::size_t n = nodes.size();
      nodes.push_back(
        {box_of(item(first)), first, end - first > items_a_leaf ? 0 : end - first, 0});
      Box box = nodes[n].box;
      for (int i = 1; i < nodes[n].count; ++i)
        box = box.joined(box_of(item(first + i)));
      if (nodes[n].count == 0)
        {
          if ((keys[first] ^ keys[end - 1]) >> 32U == 0)
            sort(first, end);
          const std::uint64_t bit = std::uint64_t(1)
                                    << unsigned(63 - __builtin_clzll(keys[first] ^ keys[end - 1]));
          const int middle =
            int(std::partition_point(keys.begin() + first, keys.begin() + end,
                                     [&](const std::uint64_t key) { return (key & bit) == 0; }) -
                keys.begin());
          box = build(first, middle);
          box = box.joined(build(middle, end));
        }
      nodes[n].next       = nodes.size();
      return nodes[n].box = box;
    };
    build(0, int(n_items));
    items.resize(n_items);
    for (int i = 0; i < int(n_items); ++i)
      items[i] = item(i);
  }

  double
  BoxTree::least(const Vec                        &x,
                 const std::function<double(int)> &distance,
                 const std::size_t                 node,
                 double                            so_far) const
  {
    if (distance_to(nodes[node].box, x) >= so_far)
      return so_far;
    for (int i = 0; i < nodes[node].count; ++i)
      so_far = std::min(so_far, distance(items[nodes[node].first + i]));
    if (nodes[node].count > 0)
      return so_far;
    std::size_t near = node + 1;
    std::size_t far  = nodes[near].next;
    if (distance_to(nodes[far].box, x) < distance_to(nodes[near].box, x))
      std::swap(near, far);
    return least(x, distance, far, least(x, distance, near, so_far));
  }
} // namespace xhdg::internal
