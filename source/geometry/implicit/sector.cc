#include <xhdg/internal/geometry/implicit/sector.h>

#include <cassert>
#include <numeric>
#include <utility>

namespace xhdg::internal
{
  Interval
  Layer::extent(const Vec &x) const
  {
    const double from = lower ? lower->height(x, axis, range) : range.lower;
    if (is_flat())
      return {from, from};
    return {from, upper ? upper->height(x, axis, range) : range.upper};
  }

  double
  Rule::measure() const
  {
    return std::accumulate(weights.begin(), weights.end(), 0.);
  }

  double
  Rule::integral(const std::vector<double> &values) const
  {
    assert(values.size() >= weights.size());
    return std::inner_product(weights.begin(), weights.end(), values.begin(), 0.);
  }

  void
  Rule::append(const Rule &other)
  {
    points.insert(points.end(), other.points.begin(), other.points.end());
    weights.insert(weights.end(), other.weights.begin(), other.weights.end());
    normals.insert(normals.end(), other.normals.begin(), other.normals.end());
  }

  Rule
  Rule::part(const int first, const int count) const
  {
    assert(first >= 0 && first <= size());
    const int  last  = std::min(first + count, size());
    const auto slice = [&](const auto &all) {
      return all.empty() ? all : std::vector(all.begin() + first, all.begin() + last);
    };
    return {slice(points), slice(weights), slice(normals)};
  }

  Sector
  Sector::of(const Box &box)
  {
    Sector sector;
    // The last layer runs fastest in a rule, so x comes last.
    for (int d = 2; d >= 0; --d)
      if (box.spans(d))
        sector.layers.push_back({d, {box.lower[d], box.upper[d]}});
    return sector;
  }

  Sector
  Sector::of(const StraightSubcell &subcell)
  {
    Sector sector{{}, std::make_shared<const StraightSubcell>(subcell)};
    for (int k = 0; k < subcell.dim; ++k)
      sector.layers.push_back({k, {0, 1}});
    if (sector.is_flat())
      sector.layers.push_back({subcell.dim, {}});
    return sector;
  }

  Vec
  Sector::at(const Vec &parameters) const
  {
    if (subcell)
      return subcell->at(parameters);
    Vec x{};
    for (const Layer &layer : layers)
      {
        const Interval extent = layer.extent(x);
        x[layer.axis]         = extent.lower + parameters[layer.axis] * extent.width();
      }
    return x;
  }

  double
  Sector::distance(const Vec &x, const double enough) const
  {
    if (subcell)
      return norm(subcell->clamped(x) - x);
    double result = 0;
    for (const Layer &layer : layers)
      result =
        std::max({result, layer.range.lower - x[layer.axis], x[layer.axis] - layer.range.upper});
    if (result > enough)
      return result;
    const Vec inside = clamped(x);
    for (const Layer &layer : layers)
      result = std::max(result, std::abs(inside[layer.axis] - x[layer.axis]));
    return result;
  }

  Vec
  Sector::clamped(const Vec &x) const
  {
    if (subcell)
      return subcell->clamped(x);
    Vec inside{};
    for (const Layer &layer : layers)
      {
        const Interval extent = layer.extent(inside);
        inside[layer.axis]    = std::min(std::max(x[layer.axis], extent.lower), extent.upper);
      }
    return inside;
  }

  std::vector<Vec>
  Sector::grid(const int n) const
  {
    assert(n >= 2);
    std::vector<Vec> points(1);
    for (const Layer &layer : layers)
      {
        std::vector<Vec> grown;
        grown.reserve(points.size() * n);
        for (const Vec &x : points)
          {
            const Interval extent = layer.extent(x);
            for (int i = 0; i < (is_flat() && &layer == &layers.back() ? 1 : n); ++i)
              grown.emplace_back(x)[layer.axis] = extent.lower + i / (n - 1.) * extent.width();
          }
        points = std::move(grown);
      }
    for (std::size_t i = 0; i < points.size() && subcell; ++i)
      points[i] = subcell->at(points[i]);
    return points;
  }

  Vec
  Sector::normal(const Vec &x, const Box &frame) const
  {
    assert(is_flat());
    if (subcell)
      return subcell->normal;
    // The gradient is converted from unit to physical coordinates.
    Vec gradient = layers.back().lower->at(x).gradient;
    for (int d = 0; d < 3; ++d)
      if (frame.spans(d))
        gradient[d] /= frame.size(d);

    return (1 / std::max(norm(gradient), std::numeric_limits<double>::min())) * gradient;
  }

  bool
  Sector::is_straight() const
  {
    return std::all_of(layers.begin(), layers.end(), std::mem_fn(&Layer::is_straight));
  }
} // namespace xhdg::internal
