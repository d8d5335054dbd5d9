#include <xhdg/internal/geometry/implicit/connection.h>

#include <algorithm>
#include <cassert>
#include <unordered_map>

namespace xhdg::internal
{
  namespace
  {
    /// A gap narrower than this, in unit coordinates, may be a contact, and sectors are not joined
    /// across it.
    constexpr double narrow = 1e-7;

    /// The end of a layer, which is a surface, or a coordinate if that surface is null.
    using End = std::pair<const ImplicitSurface *, double>;

    End
    end_of(const Layer &layer, const bool is_upper)
    {
      const SurfacePointer &surface = is_upper ? layer.upper : layer.lower;
      return {surface.get(), is_upper ? layer.range.upper : layer.range.lower};
    }

    /// The data that two sectors must share to be merged at an end of one of their layers.
    using Joint = boost::container::static_vector<End, 10>;

    Joint
    joint(const LabelledSector &labelled, const std::size_t layer_index, const bool is_upper)
    {
      Joint key;
      key.emplace_back(nullptr, labelled.sides.media[0]);

      for (std::size_t k = 0; k < labelled.sector.layers.size(); ++k)
        {
          const Layer &layer = labelled.sector.layers[k];
          key.emplace_back(nullptr, layer.axis);
          if (k != layer_index)
            key.insert(key.end(), {end_of(layer, false), end_of(layer, true)});
          else if (const End end = end_of(layer, is_upper); end.first == nullptr && k > 0)
            return {};
          else
            key.insert(key.end(), {end.first == nullptr ? end : End(end.first, layer.range.lower),
                                   End(nullptr, k > 0 ? layer.range.upper : 0)});
        }
      return key;
    }

    struct JointHash
    {
      std::size_t
      operator()(const Joint &joint) const
      {
        std::size_t hash = 0;
        for (const auto &[surface, place] : joint)
          hash = 31 * hash + std::hash<const ImplicitSurface *>()(surface) +
                 std::size_t(std::int64_t(place * (1U << 30U)));
        return hash;
      }
    };

    bool
    is_open(const Sector &sector, const std::size_t layer_index)
    {
      Vec parameters                              = off_center;
      parameters[sector.layers[layer_index].axis] = 0;
      const Vec x                                 = sector.at(parameters);
      return std::all_of(sector.layers.begin() + long(layer_index) + 1, sector.layers.end(),
                         [&](const Layer &layer) { return layer.extent(x).width() > narrow; });
    }

    double
    diameter(const Sector &sector)
    {
      Box box{{1, 1, 1}, {}};
      for (const Vec &x : sector.grid(2))
        box = box.joined({x, x});
      return norm(box.sizes());
    }
  } // namespace

  void
  join_sectors(std::vector<LabelledSector> &sectors)
  {
    for (std::size_t layer_index = sectors.empty() ? 0 : sectors[0].sector.layers.size();
         layer_index-- > 0;)
      {
        // Along each layer, sectors come in rising order.
        std::vector<LabelledSector> joined;
        joined.reserve(sectors.size());
        std::unordered_map<Joint, std::size_t, JointHash> by_upper_end;
        for (LabelledSector &next : sectors)
          {
            std::size_t index     = joined.size();
            const Joint upper_end = joint(next, layer_index, true);
            if (const auto below = by_upper_end.find(joint(next, layer_index, false));
                below != by_upper_end.end() && is_open(next.sector, layer_index))
              {
                index = below->second;
                by_upper_end.erase(below);
                std::vector<Sector> &parts = joined[index].parts;
                if (parts.empty())
                  parts = {joined[index].sector};
                if (next.parts.empty())
                  parts.push_back(next.sector);
                std::move(next.parts.begin(), next.parts.end(), std::back_inserter(parts));
                Layer &layer      = joined[index].sector.layers[layer_index];
                layer.upper       = next.sector.layers[layer_index].upper;
                layer.range.upper = next.sector.layers[layer_index].range.upper;
              }
            else
              joined.push_back(std::move(next));
            if (!upper_end.empty())
              by_upper_end[upper_end] = index;
          }
        sectors = std::move(joined);
      }
  }

  std::vector<Vec>
  side_middles(const Sector &sector, const double tolerance)
  {
    // Returns the point with these parameters, and the width of each layer there.
    const auto locate = [&](const Vec &parameters) {
      std::pair<Vec, Vec> result{};
      for (const Layer &layer : sector.layers)
        {
          const Interval extent     = layer.extent(result.first);
          result.first[layer.axis]  = extent.lower + parameters[layer.axis] * extent.width();
          result.second[layer.axis] = extent.width();
        }
      return result;
    };
    std::vector<Vec> middles;
    middles.reserve(2 * sector.layers.size());
    for (const Layer &layer : sector.layers)
      for (const double end : {0., 1.})
        {
          Vec parameters                       = off_center;
          parameters[layer.axis]               = end;
          const std::pair<Vec, Vec> side       = locate(parameters);
          const auto                has_closed = [&](const Layer &other) {
            const double width = side.second[other.axis];
            return width < tolerance && width < 0.01 * locate(off_center).second[other.axis];
          };
          if (std::none_of(sector.layers.begin(), sector.layers.end(), has_closed))
            middles.push_back(side.first);
        }
    return middles;
  }

  void
  join_at_necks(std::vector<Neck> necks, std::vector<bool> is_large, DisjointSets &sets)
  {
    assert(std::all_of(necks.begin(), necks.end(), [&](const Neck &neck) {
      return std::max(neck.members[0], neck.members[1]) < int(is_large.size());
    }));
    for (int member = 0; member < int(is_large.size()); ++member)
      if (is_large[member])
        is_large[sets.find(member)] = true;
    std::stable_sort(necks.begin(), necks.end(),
                     [](const Neck &a, const Neck &b) { return a.width > b.width; });
    for (const Neck &neck : necks)
      if (const int a = sets.find(neck.members[0]), b = sets.find(neck.members[1]);
          !is_large[a] || !is_large[b])
        {
          sets.unite(a, b);
          is_large[sets.find(a)] = is_large[a] || is_large[b];
        }
  }

  std::vector<int>
  connected_components(const std::vector<LabelledSector> &sectors,
                       const double                       tolerance,
                       const double                       neck_width)
  {
    // Two sectors that meet share the middle of a side of one of them, or of one of their parts.
    const int        n = int(sectors.size());
    std::vector<Box> reaches(n);
    for (int a = 0; a < n; ++a)
      for (const Layer &layer : sectors[a].sector.layers)
        {
          reaches[a].lower[layer.axis] = layer.range.lower - tolerance;
          reaches[a].upper[layer.axis] = layer.range.upper + tolerance;
        }
    std::vector<double> diameters(n, HUGE_VAL);
    std::vector<bool>   is_large(n, true);
    for (int a = 0; a < n && n > 1 && neck_width > 0; ++a)
      {
        diameters[a] = diameter(sectors[a].sector);
        is_large[a]  = diameters[a] >= neck_width;
      }
    std::vector<Neck>  necks;
    DisjointSets       sets(n);
    std::vector<Sides> kinds;
    for (const LabelledSector &labelled : sectors)
      if (std::count(kinds.begin(), kinds.end(), labelled.sides) == 0)
        kinds.push_back(labelled.sides);
    int        n_spare_sets = n - int(kinds.size());
    const auto connect      = [&](const int a, const Sector &sector) {
      for (const Vec &x : side_middles(sector, tolerance))
        for (int b = 0; b < n; ++b)
          if (reaches[b].contains(x) && sectors[a].sides == sectors[b].sides &&
              sets.find(a) != sets.find(b) &&
              std::count(sectors[a].pinches.begin(), sectors[a].pinches.end(), x) == 0 &&
              sectors[b].sector.distance(x, tolerance) <= tolerance)
            {
              if (is_large[a] && is_large[b])
                {
                  sets.unite(a, b);
                  --n_spare_sets;
                }
              else
                necks.push_back({std::min(diameters[a], diameters[b]), {a, b}});
            }
    };
    for (int a = 0; a < n && n_spare_sets > 0; ++a)
      connect(a, sectors[a].sector);
    for (int a = 0; a < n; ++a)
      for (std::size_t k = 0; k < sectors[a].parts.size() && n_spare_sets > 0; ++k)
        connect(a, sectors[a].parts[k]);
    join_at_necks(std::move(necks), std::move(is_large), sets);

    std::vector<int> numbers(n);
    int              count = 0;
    for (int a = 0; a < n; ++a)
      numbers[a] = sets.find(a) == a ? count++ : numbers[sets.find(a)];
    return numbers;
  }
} // namespace xhdg::internal
