#include <xhdg/base/disjoint_sets.h>
#include <xhdg/geometry/connection.h>

namespace xhdg::internal
{
  std::vector<Vec>
  side_middles(const Sector &sector, const double tolerance)
  {
    std::vector<Vec> middles;
    for (const Layer &layer : sector.layers)
      for (const double end : {0., 1.})
        {
          Vec parameters         = off_center;
          parameters[layer.axis] = end;
          const Vec  x           = sector.at(parameters);
          const auto has_closed  = [&](const Layer &other) {
            const double width = other.extent(x).width();
            return width < tolerance && width < 0.01 * other.extent(sector.sample()).width();
          };
          if (std::none_of(sector.layers.begin(), sector.layers.end(), has_closed))
            middles.push_back(x);
        }
    return middles;
  }

  std::vector<int>
  connected_components(const std::vector<LabelledSector> &sectors, const double tolerance)
  {
    // Two sectors that meet share the middle of a side of one of them.
    const int    n = int(sectors.size());
    DisjointSets sets(n);
    int          n_sets = n;
    for (int a = 0; a < n && n_sets > 1; ++a)
      for (const Vec &x : side_middles(sectors[a].sector, tolerance))
        for (int b = 0; b < n; ++b)
          if (sectors[a].sides == sectors[b].sides && sets.find(a) != sets.find(b) &&
              std::count(sectors[a].pinches.begin(), sectors[a].pinches.end(), x) == 0 &&
              sectors[b].sector.distance(x, tolerance) <= tolerance)
            {
              sets.unite(a, b);
              --n_sets;
            }

    std::vector<int> numbers(n);
    int              count = 0;
    for (int a = 0; a < n; ++a)
      numbers[a] = sets.find(a) == a ? count++ : numbers[sets.find(a)];
    return numbers;
  }
} // namespace xhdg::internal
