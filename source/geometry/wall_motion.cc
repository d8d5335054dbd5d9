#include <xhdg/base/dense.h>
#include <xhdg/base/lattice.h>
#include <xhdg/geometry/wall_motion.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// A point is on a wall within this share of the box.
    constexpr double on_wall = 1e-8;

    /// A motion fits if it leaves no more than this share of the rates.
    constexpr double fitting = 1e-6;

    /// A motion that changes the gauges by less than this share of the most is none.
    constexpr double unseen = 1e-6;

    void
    collect_walls(const Movers::Shape &shape, std::vector<int> &walls)
    {
      if (shape.wall >= 0)
        walls.push_back(shape.wall);
      for (const Movers::Shape &part : shape.parts)
        collect_walls(part, walls);
    }

    /// The equations g_t + (translation + spin x r) . grad g = 0 of one gauge: a row for each
    /// point, with the rate last. The arms are in units of the box.
    Matrix
    equations_of(const Gauge &gauge, const std::vector<Vec> &arms)
    {
      std::vector<int> good;
      double           size = 0;
      for (int i = 0; i < int(arms.size()); ++i)
        if (const double length = norm(gauge.gradient_at(i));
            length > 0 && std::isfinite(length + gauge.rates[i]))
          {
            good.push_back(i);
            size = std::max(size, length);
          }
      Matrix rows(int(good.size()), 7);
      for (int row = 0; row < rows.rows(); ++row)
        {
          const Vec gradient = scaled(gauge.gradient_at(good[row]), 1 / size);
          const Vec moment   = cross(arms[good[row]], gradient);
          for (int d = 0; d < 3; ++d)
            {
              rows(row, d)     = gradient[d];
              rows(row, 3 + d) = moment[d];
            }
          rows(row, 6) = gauge.rates[good[row]] / size;
        }
      return rows;
    }

    /// Lets each gauge rise evenly everywhere, as that of a ball does when its radius changes.
    void
    allow_swelling(std::vector<Matrix> &equations)
    {
      for (Matrix &rows : equations)
        for (int j = 0; j < rows.columns() && rows.rows() > 0; ++j)
          {
            double *const column = &rows(0, j);
            const double  mean   = std::accumulate(column, column + rows.rows(), 0.) / rows.rows();
            std::for_each(column, column + rows.rows(), [&](double &entry) { entry -= mean; });
          }
    }

    /// The least solution in the first n unknowns, if there is one. `sizes` are the squared norms
    /// of the gradients and of the rates.
    std::optional<Matrix>
    least_solution(const std::vector<Matrix>   &equations,
                   const int                    n,
                   const std::array<double, 2> &sizes)
    {
      Matrix normal(n, n);
      Matrix load(n, 1);
      for (const Matrix &rows : equations)
        if (rows.rows() > 0)
          {
            add_product(normal, rows.column_range(0, n).t(), rows.column_range(0, n));
            add_product(load, rows.column_range(0, n).t(), rows.column_range(6, 1), -1);
          }
      const std::vector<double> values = diagonalize(normal);
      Matrix                    modes  = product(normal.t(), load);
      for (int k = 0; k < n; ++k)
        modes(k, 0) = values[k] > unseen * unseen * sizes[0] ? modes(k, 0) / values[k] : 0;
      Matrix solution = product(normal, modes);

      double miss = 0;
      for (const Matrix &rows : equations)
        if (rows.rows() > 0)
          {
            Matrix rest(rows.column_range(6, 1));
            add_product(rest, rows.column_range(0, n), solution);
            miss = std::inner_product(rest.values().begin(), rest.values().end(),
                                      rest.values().begin(), miss);
          }
      return miss <= fitting * fitting * sizes[1] ? std::optional(std::move(solution)) :
                                                    std::nullopt;
    }

    std::optional<RigidMotion>
    rigid_motion_of(const Movers           &movers,
                    const std::vector<int> &walls,
                    const double            time,
                    const bool              must_turn)
    {
      const Box       &box    = movers.box;
      const double     length = norm(box.sizes());
      std::vector<Vec> arms   = lattice_in(box, box.spans(2) ? 4 : 6);
      const Points     points(box.dimension(), Box::unit(box.dimension()), arms);
      for (Vec &x : arms)
        x = scaled(difference(x, box.center()), 1 / length);

      std::vector<Matrix>   equations;
      std::array<double, 2> sizes{};
      for (const int wall : walls)
        for (const Gauge &gauge : movers.walls[wall].gauges_at(points, time))
          {
            const Matrix &rows = equations.emplace_back(equations_of(gauge, arms));
            for (int i = 0; i < rows.rows(); ++i)
              sizes = {sizes[0] + 1, sizes[1] + rows(i, 6) * rows(i, 6)};
          }

      for (const bool swells : {false, true})
        {
          if (swells)
            allow_swelling(equations);
          for (const int n : {3, 6})
            if (std::optional<Matrix> x = least_solution(equations, n, sizes))
              {
                if (n == 3 && must_turn)
                  return {};
                const Matrix &m = *x;
                return RigidMotion{{m(0, 0), m(1, 0), m(2, 0)},
                                   n == 3 ? Vec{} : scaled({m(3, 0), m(4, 0), m(5, 0)}, 1 / length),
                                   box.center()};
              }
        }
      return {};
    }
  } // namespace

  WallMotion::WallMotion(const Movers &movers, const double time)
    : movers(movers)
    , time(time)
    , rigid(movers.walls.size())
  {
    for (const Movers::Shape &shape : movers.shapes)
      if (!shape.is_patch)
        fit(shape);
  }

  void
  WallMotion::fit(const Movers::Shape &shape)
  {
    std::vector<int> walls;
    collect_walls(shape, walls);
    // Any two pistons seem to move as one.
    const bool are_few =
      !shape.is_one_body && walls.size() > 1 && int(walls.size()) <= movers.box.dimension();
    if (const std::optional<RigidMotion> motion = rigid_motion_of(movers, walls, time, are_few))
      for (const int wall : walls)
        rigid[wall] = *motion;
    else
      for (const Movers::Shape &part : shape.parts)
        fit(part);
  }

  std::vector<Vec>
  WallMotion::velocities(const int wall, const Points &points) const
  {
    const std::vector<Gauge> gauges = movers.walls[wall].gauges_at(points, time);
    const RigidMotion       &own    = rigid[wall];
    std::vector<Vec>         result(points.size());
    for (int i = 0; i < points.size(); ++i)
      {
        // The gradients of a body's gauges are orthogonal, so this is exact for one too.
        Vec &v = result[i] =
          added(own.translation, cross(own.spin, difference(points[i], own.center)));
        for (const Gauge &gauge : gauges)
          {
            const Vec gradient = gauge.gradient_at(i);
            if (const double rest = (gauge.rates[i] + dot(v, gradient)) / dot(gradient, gradient);
                std::isfinite(rest))
              v = added(v, gradient, -rest);
          }
      }
    return result;
  }

  std::vector<int>
  WallMotion::walls_at(const std::vector<int> &walls, const Points &points) const
  {
    std::vector<int>    nearest(points.size(), -1);
    std::vector<double> least(points.size(), on_wall * norm(movers.box.sizes()));
    for (const int wall : walls)
      {
        if (wall < 0)
          continue;
        const std::vector<double> distances = movers.walls[wall].distances(points, time);
        for (std::size_t i = 0; i < least.size(); ++i)
          if (distances[i] < least[i])
            {
              least[i]   = distances[i];
              nearest[i] = wall;
            }
      }
    return nearest;
  }

  CellWalls::CellWalls(std::shared_ptr<const WallMotion> motion,
                       const std::vector<int>           &near,
                       const CutCell                    &cell)
    : motion(std::move(motion))
  {
    for (const Skin &skin : cell.skins)
      {
        std::vector<int> walls =
          this->motion->walls_at(near, Points(cell.box.dimension(), cell.box, skin.rule.points));
        std::sort(walls.begin(), walls.end());
        walls.erase(std::unique(walls.begin(), walls.end()), walls.end());
        skins.push_back(walls.empty() || walls.back() < 0 ? std::vector<int>() : walls);
      }
  }

  std::vector<Vec>
  CellWalls::velocities(const std::size_t       skin,
                        const Points           &points,
                        const WallMotion *const other) const
  {
    const WallMotion &used = other != nullptr ? *other : *motion;
    if (skins[skin].size() == 1)
      return used.velocities(skins[skin][0], points);

    const std::vector<int> own = motion->walls_at(skins[skin], points);
    std::vector<Vec>       result(points.size());
    for (const int wall : skins[skin])
      {
        const std::vector<Vec> all = wall < 0 ? std::vector<Vec>() : used.velocities(wall, points);
        for (std::size_t i = 0; i < all.size(); ++i)
          if (own[i] == wall)
            result[i] = all[i];
      }
    return result;
  }
} // namespace xhdg::internal
