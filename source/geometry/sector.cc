#include <xhdg/base/gauss.h>
#include <xhdg/geometry/sector.h>

#include <deque>
#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// A rule has converged if one point more changes its moments by less than this share.
    constexpr double rule_accuracy = 1e-11;

    /// A sector below this share of its cell is held to a tolerance that shrinks with it, down to
    /// this share of that.
    constexpr double small_sector = 1e-3;

    constexpr int most_extra_points = 12;

    /// The gradient of a surface in physical coordinates.
    Vec
    physical_gradient(Vec gradient, const Box &frame)
    {
      for (int d = 0; d < 3; ++d)
        if (frame.spans(d))
          gradient[d] /= frame.size(d);
      return gradient;
    }

    class RuleBuilder
    {
    public:
      RuleBuilder(const Sector &sector,
                  const Box    &frame,
                  const int     curved,
                  const int     straight,
                  const Box    &parameters)
        : layers(sector.layers)
        , frame(frame)
        , parameters(parameters)
      {
        bool later_ones_straight = true;
        for (int level = int(layers.size()) - 1; level >= 0; --level)
          {
            counts[level]       = later_ones_straight ? straight : curved;
            later_ones_straight = later_ones_straight && layers[level].is_straight();
          }
      }

      void
      descend(const std::size_t level, Vec x, const double weight, Rule &rule) const
      {
        if (level == layers.size())
          {
            rule.points.push_back(x);
            rule.weights.push_back(weight);
            return;
          }
        const Layer   &layer  = layers[level];
        const Interval extent = layer.extent(x);
        if (layer.is_flat())
          {
            // n dS = grad(phi) / |d phi / d height| times the measure of the base
            x[layer.axis]      = extent.lower;
            const Vec gradient = layer.lower->at(x).gradient;
            const Vec normal   = physical_gradient(gradient, frame);
            if (gradient[layer.axis] == 0)
              return;
            rule.normals.push_back(scaled(normal, 1 / norm(normal)));
            descend(level + 1, x, weight * norm(normal) / std::abs(gradient[layer.axis]), rule);
          }
        else if (extent.width() > 0)
          {
            const LineRule &line = gauss(counts[level]);
            for (int i = 0; i < counts[level]; ++i)
              {
                const double share = parameters.size(layer.axis);
                x[layer.axis] =
                  extent.lower +
                  (parameters.lower[layer.axis] + line.points[i] * share) * extent.width();
                descend(level + 1, x, weight * line.weights[i] * share * extent.width(), rule);
              }
          }
      }

    private:
      const std::vector<Layer> &layers;
      const Box                &frame;
      const Box                &parameters;
      std::array<int, 3>        counts{};
    };

    /// The integrals of 1 and of the test polynomial.
    std::array<double, 2>
    moments(const Rule &rule, const int degree)
    {
      double sum = 0;
      for (int i = 0; i < rule.size(); ++i)
        sum += rule.weights[i] * test_polynomial(rule.points[i], degree).value;
      return {rule.measure(), sum};
    }

    /// The least number of points from `least` on at which the rule has converged, or nothing.
    std::optional<int>
    enough_points(const Sector &sector,
                  const Box    &frame,
                  const int     degree,
                  const int     least,
                  const double  tolerance)
    {
      // Rules are compared with few points in the straight directions, where they are exact anyway.
      const int    few   = degree / 2 + 1;
      const Vec    sizes = frame.sizes();
      const double unit =
        frame.measure() / (sector.is_flat() ? *std::max_element(sizes.begin(), sizes.end()) : 1);
      std::array<double, 2> last = moments(sector.rule(frame, least, few), degree);
      for (int n = least; n <= least + most_extra_points; ++n)
        {
          const std::array<double, 2> next = moments(sector.rule(frame, n + 1, few), degree);
          const double change = std::max(std::abs(next[0] - last[0]), std::abs(next[1] - last[1]));
          if (change <= rule_accuracy * next[0] +
                          tolerance * std::min(unit, next[0] / small_sector + small_sector * unit))
            return n;
          last = next;
        }
      return {};
    }
  } // namespace

  Interval
  Layer::extent(const Vec &x) const
  {
    const double from = lower ? height(*lower, x, axis, range) : range.lower;
    if (is_flat())
      return {from, from};
    return {from, upper ? height(*upper, x, axis, range) : range.upper};
  }

  double
  Rule::measure() const
  {
    return std::accumulate(weights.begin(), weights.end(), 0.);
  }

  double
  Rule::integral(const std::vector<double> &values) const
  {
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
    // The last layer runs fastest in a rule, and x is to be that one.
    for (int d = 2; d >= 0; --d)
      if (box.spans(d))
        sector.layers.push_back({d, {box.lower[d], box.upper[d]}});
    return sector;
  }

  Vec
  Sector::at(const Vec &parameters) const
  {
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
    std::vector<Vec> points(1);
    for (const Layer &layer : layers)
      {
        std::vector<Vec> grown;
        grown.reserve(points.size() * n);
        for (const Vec &x : points)
          {
            const Interval extent = layer.extent(x);
            for (int i = 0; i < (layer.is_flat() ? 1 : n); ++i)
              grown.emplace_back(x)[layer.axis] = extent.lower + i / (n - 1.) * extent.width();
          }
        points = std::move(grown);
      }
    return points;
  }

  Vec
  Sector::normal(const Vec &x, const Box &frame) const
  {
    const Vec gradient = physical_gradient(layers.back().lower->at(x).gradient, frame);
    return scaled(gradient, 1 / std::max(norm(gradient), std::numeric_limits<double>::min()));
  }

  bool
  Sector::is_straight() const
  {
    return std::all_of(layers.begin(), layers.end(), std::mem_fn(&Layer::is_straight));
  }

  Rule
  Sector::rule(const Box &frame, const int curved, const int straight, const Box &parameters) const
  {
    Rule result;
    RuleBuilder(*this, frame, curved, straight, parameters).descend(0, {}, frame.measure(), result);
    return result;
  }

  Rule
  converged_rule(const Sector &sector,
                 const Box    &frame,
                 const int     degree,
                 const int     least,
                 const double  tolerance,
                 bool         &converged)
  {
    if (sector.is_straight())
      return sector.rule(frame, least, degree + 1);
    Rule rule;
    for (const SectorPart &part :
         converged_parts(sector, frame, degree, least, tolerance, converged))
      rule.append(part.sector.rule(frame, part.curved_points, degree + 1));
    return rule;
  }

  std::vector<SectorPart>
  converged_parts(const Sector &sector,
                  const Box    &frame,
                  const int     degree,
                  const int     least,
                  const double  tolerance,
                  bool         &converged)
  {
    if (sector.is_straight())
      return {{sector, least}};

    // Where a surface is not smooth, or turns away just past the sector, more points gain little,
    // and the sector is halved.
    std::vector<SectorPart> done;
    std::deque<Sector>      parts = {sector};
    for (int splits_left = sector.layers.size() < 3 ? 60 : 6; !parts.empty(); parts.pop_front())
      {
        const Sector            &part = parts.front();
        const std::optional<int> n    = enough_points(part, frame, degree, least, tolerance);
        if (!n && splits_left-- > 0)
          {
            const Interval range                           = part.layers[0].range;
            parts.emplace_back(part).layers[0].range.upper = range.lower + range.width() / 2;
            parts.emplace_back(part).layers[0].range.lower = range.lower + range.width() / 2;
            continue;
          }
        converged = converged && n;
        done.push_back({part, n.value_or(least + most_extra_points)});
      }
    return done;
  }

  Sample
  test_polynomial(const Vec &x, const int degree)
  {
    // A sum of Chebyshev polynomials T_k = U_k - s U_(k-1), with T_k' = k U_(k-1). Odd and even
    // degrees are mixed, so that no symmetry cancels the error.
    constexpr Vec shares = {0.21, 0.17, 0.12};
    Sample        result;
    for (int d = 0; d < 3; ++d)
      {
        const double s      = 2 * x[d] - 1;
        double       before = 0;
        double       u      = 1;
        for (int k = 1; k < degree; ++k)
          before = std::exchange(u, 2 * s * u - before);
        result.value += shares[d] * (s * u - before + u - s * before);
        result.gradient[d] = 2 * shares[d] * (degree * u + (degree - 1) * before);
      }
    return result;
  }
} // namespace xhdg::internal
