#include <xhdg/internal/base/pack.h>
#include <xhdg/internal/geometry/quadrature/sector_rules.h>

#include <algorithm>
#include <cassert>
#include <deque>

namespace xhdg::internal
{
  namespace
  {

    /// For a sector below this fraction of its cell, the absolute tolerance shrinks in proportion,
    /// but by no more than this factor.
    constexpr double small_sector = 1e-3;

    constexpr int most_extra_points = 12;

    /// A rule that misses its goal by this factor gets two more points at a time.
    constexpr double far_from_goal = 3e3;

    /// In a narrower window, round-off would keep the test polynomial from converging.
    constexpr double least_window = 0.02;

    /// Up to this degree, a curve in 2D is tested on the scale of its cell. That leaves errors of
    /// 1e-8 in q on the coarsest meshes, far below the error of such a solution.
    constexpr int low_degree = 4;

    /// In a small window the test polynomial is far steeper than a solution, so its error may be
    /// larger by up to this factor.
    constexpr double most_leeway = 100;

    using Counts = std::array<int, 2>;

    /// A Gauss rule, padded with points of zero weight for SIMD loops.
    struct PaddedRule
    {
      RowValues points{};
      RowValues weights{};
    };

    const PaddedRule &
    padded_gauss(const int n_points)
    {
      thread_local std::array<PaddedRule, max_gauss_points + 1> rules;
      PaddedRule                                               &rule = rules.at(n_points);
      if (rule.weights[0] == 0)
        {
          std::copy_n(gauss(n_points).points.begin(), n_points, rule.points.begin());
          std::copy_n(gauss(n_points).weights.begin(), n_points, rule.weights.begin());
        }
      return rule;
    }

    /// The extents of one layer above a row of points of the layers before it.
    struct Columns
    {
      Row       feet;
      RowValues weights{};
      RowValues lower{};
      RowValues upper{};
    };

    /// Generates the points of a sector's rule, one row at a time.
    class Walk
    {
    public:
      Walk(const Sector &sector, const Box &frame, const int straight, const Box &parameters)
        : layers(sector.layers)
        , last(layers.back())
        , parameters(parameters)
        , straight(straight)
      {
        ground.feet       = {{}, layers[0].axis, 1};
        ground.weights[0] = frame.measure();
        ground.lower[0]   = layers[0].range.lower;
        ground.upper[0]   = layers[0].range.upper;
        for (int d = 0; d < 3; ++d)
          inverse_sizes[d] = frame.spans(d) ? 1 / frame.size(d) : 0;
      }

      /// Returns whether the ends of a later layer depend on the position along this one.
      bool
      is_curved(const int layer_index) const
      {
        return layer_index + 1 < int(layers.size()) &&
               !std::all_of(layers.begin() + layer_index + 1, layers.end(),
                            std::mem_fn(&Layer::is_straight));
      }

      /// Returns the integrals of 1 and of the test polynomial, which is defined in the unit
      /// coordinates of a window.
      std::array<double, 2>
      moments(const Counts &curved, const int degree, const Box &window)
      {
        const Vec  zoom = {1 / window.size(0), 1 / window.size(1), 1 / window.size(2)};
        Pack       measure{};
        Pack       integral{};
        const auto term = [&](const int axis, const auto &x) {
          return test_shares[axis] * test_term((x - window.lower[axis]) * zoom[axis], degree)[0];
        };
        for_each_row(curved, [&](const Columns &row) {
          const double outer =
            layers.size() == 3 ? term(layers[0].axis, row.feet.origin[layers[0].axis]) : 0;
          for (int i = 0; i < row.feet.size; i += pack_width)
            {
              const Pack lower  = load(&row.lower[i]);
              Pack       weight = load(&row.weights[i]);
              Pack       value  = outer + term(row.feet.along, load(&row.feet.places[i]));
              if (last.is_flat())
                value += term(last.axis, lower);
              else
                {
                  const Pack        width = load(&row.upper[i]) - lower;
                  const PaddedRule &line  = padded_gauss(straight);
                  weight *= width > 0 ? width : Pack{};
                  for (int k = 0; k < straight; ++k)
                    value += line.weights[k] * term(last.axis, lower + line.points[k] * width);
                }
              measure += weight;
              integral += weight * value;
            }
        });
        return {sum_of(measure), sum_of(integral)};
      }

      void
      append(const Counts &curved, const double sign, Rule &rule)
      {
        const PaddedRule &line = padded_gauss(straight);
        const int         axis = last.axis;
        for_each_row(curved, [&](const Columns &row) {
          for (int i = 0; i < row.feet.size; ++i)
            {
              const double width = row.upper[i] - row.lower[i];
              Vec          x     = row.feet[i];
              if (last.is_flat() && row.weights[i] > 0)
                {
                  x[axis] = row.lower[i];
                  rule.points.push_back(x);
                  rule.weights.push_back(row.weights[i]);
                  rule.normals.push_back(sign * Vec{normals[0][i], normals[1][i], normals[2][i]});
                }
              for (int k = 0; k < straight && !last.is_flat() && width > 0; ++k)
                {
                  x[axis] =
                    row.lower[i] +
                    (parameters.lower[axis] + line.points[k] * parameters.size(axis)) * width;
                  rule.points.push_back(x);
                  rule.weights.push_back(row.weights[i] * line.weights[k] * parameters.size(axis) *
                                         width);
                }
            }
        });
      }

      /// Returns the greatest number of points that append() may add.
      int
      size(const Counts &curved) const
      {
        int product = last.is_flat() ? 1 : straight;
        for (int layer_index = 0; layer_index + 1 < int(layers.size()); ++layer_index)
          product *= count(curved, layer_index);
        return product;
      }

    private:
      int
      count(const Counts &curved, const int layer_index) const
      {
        return is_curved(layer_index) ? curved[layer_index] : straight;
      }

      template <typename Visit>
      void
      for_each_row(const Counts &curved, const Visit &visit)
      {
        if (layers.size() == 1)
          return visit(ground);
        if (middle.feet.size != count(curved, 0))
          climb(ground, 0, 0, count(curved, 0), middle);
        if (layers.size() == 2)
          return visit(middle);
        const int n = count(curved, 1);
        for (int i = 0; i < middle.feet.size; ++i)
          if (middle.upper[i] > middle.lower[i])
            {
              climb(middle, i, 1, n, top);
              visit(top);
            }
      }

      /// Puts n Gauss points on column i of one layer, and finds the next layer above them.
      void
      climb(const Columns &below, const int i, const int layer_index, const int n, Columns &above)
      {
        const PaddedRule &line  = padded_gauss(n);
        const int         axis  = layers[layer_index].axis;
        const double      width = std::max(below.upper[i] - below.lower[i], 0.);
        const Layer      &next  = layers[layer_index + 1];
        above.feet.origin       = below.feet[i];
        above.feet.along        = axis;
        above.feet.size         = n;
        for (int k = 0; k < n; k += pack_width)
          {
            store(below.lower[i] +
                    (parameters.lower[axis] + load(&line.points[k]) * parameters.size(axis)) *
                      width,
                  &above.feet.places[k]);
            store(below.weights[i] * parameters.size(axis) * width * load(&line.weights[k]),
                  &above.weights[k]);
            store(filled(next.range.lower), &above.lower[k]);
            store(filled(next.range.upper), &above.upper[k]);
          }
        if (next.lower)
          next.lower->heights(above.feet, next.axis, next.range, above.lower);
        if (next.is_flat())
          lay_on_surface(above);
        else if (next.upper)
          next.upper->heights(above.feet, next.axis, next.range, above.upper);
      }

      /// Turns the weights of the base into those of the surface, by n dS = grad(phi) / |d phi / d
      /// height| dA.
      void
      lay_on_surface(Columns &row)
      {
        last.lower->gradients(row.feet, last.axis, row.lower, normals);
        for (int i = 0; i < row.feet.size; i += pack_width)
          {
            const Pack          rise = magnitude_of(load(&normals[last.axis][i]));
            std::array<Pack, 3> gradient{};
            for (int d = 0; d < 3; ++d)
              gradient[d] = load(&normals[d][i]) * inverse_sizes[d];
            const Pack length = root_of(gradient[0] * gradient[0] + gradient[1] * gradient[1] +
                                        gradient[2] * gradient[2]);
            store(rise > 0 ? load(&row.weights[i]) * length / rise : Pack{}, &row.weights[i]);
            const Pack inverse = rise > 0 ? 1 / length : Pack{};
            for (int d = 0; d < 3; ++d)
              store(gradient[d] * inverse, &normals[d][i]);
          }
      }

      const Layers &layers;
      const Layer  &last;
      Box           parameters;
      int           straight;
      Vec           inverse_sizes{};
      /// The current columns of the first, the second and the third layer.
      Columns ground;
      Columns middle;
      Columns top;
      /// The normals on the latest row of a flat sector.
      std::array<RowValues, 3> normals{};
    };

    /// Returns the bounding box of some sectors. The smaller a piece is, the steeper are its basis
    /// functions, so rules are tested on the scale of this box.
    Box
    window_of(const std::vector<Sector> &sectors)
    {
      Box window{{1, 1, 1}, {}};
      for (const Sector &sector : sectors)
        for (const Vec &x : sector.grid(3))
          window = window.joined({x, x});
      for (int d = 0; d < 3; ++d)
        window.upper[d] = std::max(window.upper[d], window.lower[d] + least_window);
      return window;
    }

    /// Returns the least numbers of points at which the rule has converged, or nothing if it does
    /// not converge.
    std::optional<Counts>
    enough_points(const Sector &sector, const Box &frame, const RuleGoal &goal, const Box &window)
    {
      const double leeway =
        std::min(std::pow(std::max({window.size(0), window.size(1), window.size(2)}), -goal.degree),
                 most_leeway);
      // Rules are compared with few points in the straight directions, where they are exact anyway.
      Walk         walk(sector, frame, goal.degree / 2 + 1, Box::unit(3));
      const Vec    sizes = frame.sizes();
      const double unit =
        frame.measure() / (sector.is_flat() ? *std::max_element(sizes.begin(), sizes.end()) : 1);

      Counts                counts = {goal.least, goal.least};
      std::array<double, 2> last   = walk.moments(counts, goal.degree, window);
      const int             most   = goal.least + most_extra_points;
      for (const int layer_index : {0, 1})
        for (double excess = 0; walk.is_curved(layer_index);)
          {
            // Far from the goal, numbers of points that cannot be enough are skipped.
            Counts more = counts;
            more[layer_index] =
              std::min(counts[layer_index] + (excess > far_from_goal ? 2 : 1), most + 1);
            const std::array<double, 2> next = walk.moments(more, goal.degree, window);
            const double                change =
              std::max(std::abs(next[0] - last[0]), std::abs(next[1] - last[1]) / leeway);
            const double measure = std::max(next[0], goal.least_measure);
            excess               = change / (goal.accuracy * measure +
                               goal.tolerance *
                                 std::min(unit, measure / small_sector + small_sector * unit));
            if (excess <= 1 || change == 0)
              break;
            if (more[layer_index] > most)
              return {};
            counts = more;
            last   = next;
          }
      return Counts{counts[0] + goal.surplus, counts[1] + goal.surplus};
    }
  } // namespace

  Rule
  Sector::rule(const Box &frame, const int curved, const int straight, const Box &parameters) const
  {
    Rule result;
    if (subcell)
      {
        // The Jacobian has degree 2 at most.
        const int n = std::min(straight + 1, max_gauss_points);
        subcell->append_rule(frame, {n, n, n}, parameters, result);
        return result;
      }
    Walk walk(*this, frame, straight, parameters);
    result.points.reserve(walk.size({curved, curved}));
    result.weights.reserve(result.points.capacity());
    walk.append({curved, curved}, 1, result);
    return result;
  }

  void
  Sector::append_exact_rule(const Box &frame, const int degree, Rule &rule) const
  {
    assert(is_straight());
    const auto enough = [&](const int extra) { return (degree + extra) / 2 + 1; };
    if (!subcell)
      return Walk(*this, frame, enough(0), Box::unit(3)).append({}, 1, rule);
    // The Jacobian of a triangle does not depend on the first parameter.
    const bool is_triangle = subcell->corners[2] == subcell->corners[3];
    subcell->append_rule(frame, {enough(is_triangle ? 0 : 1), enough(1), enough(2)}, Box::unit(3),
                         rule);
  }

  std::vector<SectorPart>
  converged_parts(const Sector   &sector,
                  const Box      &frame,
                  const RuleGoal &goal,
                  const Box      &window,
                  bool           &converged)
  {
    if (sector.is_straight())
      return {{sector, {goal.least, goal.least}}};
    if (const std::optional<Counts> counts = enough_points(sector, frame, goal, window))
      return {{sector, *counts}};

    // Where a surface is not smooth, or turns away just past the sector, more points gain little,
    // and the sector is halved.
    std::deque<Sector> parts;
    const auto         halve = [&](const Sector &part) {
      const Interval range                           = part.layers[0].range;
      parts.emplace_back(part).layers[0].range.upper = range.lower + range.width() / 2;
      parts.emplace_back(part).layers[0].range.lower = range.lower + range.width() / 2;
    };
    halve(sector);
    std::vector<SectorPart> done;
    const int               most = goal.least + most_extra_points;
    for (int splits_left = sector.layers.size() < 3 ? 59 : 5; !parts.empty(); parts.pop_front())
      if (const std::optional<Counts> counts = enough_points(parts.front(), frame, goal, window);
          !counts && splits_left-- > 0)
        halve(parts.front());
      else
        {
          converged = converged && counts;
          done.push_back({parts.front(), counts.value_or(Counts{most, most})});
        }
    return done;
  }

  Rule
  converged_rule(const std::vector<Sector> &sectors,
                 const Box                 &frame,
                 RuleGoal                   goal,
                 bool                      &converged,
                 const std::vector<int>    &signs)
  {
    assert(signs.empty() || signs.size() == sectors.size());
    for (const Sector &sector : sectors)
      if (sectors.size() > 1)
        goal.least_measure +=
          Walk(sector, frame, 1, Box::unit(3)).moments({1, 1}, 1, Box::unit(3))[0] /
          double(sectors.size());

    const bool is_straight =
      std::all_of(sectors.begin(), sectors.end(), std::mem_fn(&Sector::is_straight));
    const bool is_plain_curve =
      goal.degree <= low_degree && !signs.empty() && sectors[0].layers.size() == 2;
    const Box window = is_straight || is_plain_curve ? Box::unit(3) : window_of(sectors);
    std::vector<std::pair<SectorPart, int>> parts;
    std::size_t                             size = 0;
    for (std::size_t s = 0; s < sectors.size(); ++s)
      for (SectorPart &part : converged_parts(sectors[s], frame, goal, window, converged))
        {
          size += Walk(part.sector, frame, goal.degree + 1, Box::unit(3)).size(part.curved_points);
          parts.emplace_back(std::move(part), signs.empty() ? 1 : signs[s]);
        }

    Rule rule;
    rule.points.reserve(size);
    rule.weights.reserve(size);
    rule.normals.reserve(signs.empty() ? 0 : size);
    for (const auto &[part, sign] : parts)
      Walk(part.sector, frame, goal.degree + 1, Box::unit(3))
        .append(part.curved_points, sign, rule);
    return rule;
  }

  double
  test_polynomial(const Vec &x, const int degree)
  {
    return dot(test_shares, {test_term(x[0], degree)[0], test_term(x[1], degree)[0],
                             test_term(x[2], degree)[0]});
  }
} // namespace xhdg::internal
