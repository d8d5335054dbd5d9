#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/geometry/motion/rigid_motion.h>
#include <xhdg/internal/geometry/motion/wall_motion.h>

#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    /// A point is on a wall if its distance is below this fraction of the box's size.
    constexpr double on_wall = 1e-8;
  } // namespace

  WallMotion::WallMotion(const Movers &movers, const double time)
    : movers(movers)
    , time(time)
    , rigid(movers.walls.size())
  {
    for (const Movers::Shape &shape : movers.shapes)
      if (!shape.is_patch)
        for (const RigidPart &part : rigid_parts(movers, shape, time))
          for (const int wall : part.walls)
            rigid[wall] = part.motion.value_or(RigidMotion());
  }

  std::vector<Vec>
  WallMotion::velocities(const int wall, const Points &points) const
  {
    assert(wall >= 0 && wall < int(rigid.size()));
    const std::vector<Gauge> gauges = movers.walls[wall].gauges_at(points, time);
    const RigidMotion       &own    = rigid[wall];
    std::vector<Vec>         result(points.size());
    for (int i = 0; i < points.size(); ++i)
      {
        // The gradients of a body's three coordinates are orthogonal, so correcting along one after
        // another is exact.
        Vec &v = result[i] = own.translation + cross(own.spin, points[i] - own.center);
        for (const Gauge &gauge : gauges)
          {
            const Vec gradient = gauge.gradient_at(i);
            if (const double rest = (gauge.rates[i] + dot(v, gradient)) / dot(gradient, gradient);
                std::isfinite(rest))
              v -= rest * gradient;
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
    for (const ImmersedSurface &surface : cell.surfaces)
      {
        std::vector<int> walls =
          this->motion->walls_at(near, Points(cell.box.dimension(), cell.box, surface.rule.points));
        sort_unique(walls);
        surfaces.push_back(walls.empty() || walls.back() < 0 ? std::vector<int>() : walls);
      }
  }

  std::vector<Vec>
  CellWalls::velocities(const std::size_t       surface,
                        const Points           &points,
                        const WallMotion *const other) const
  {
    const WallMotion &used = other != nullptr ? *other : *motion;
    if (surfaces[surface].size() == 1)
      return used.velocities(surfaces[surface][0], points);

    const std::vector<int> own = motion->walls_at(surfaces[surface], points);
    std::vector<Vec>       result(points.size());
    for (const int wall : surfaces[surface])
      {
        const std::vector<Vec> all = wall < 0 ? std::vector<Vec>() : used.velocities(wall, points);
        for (std::size_t i = 0; i < all.size(); ++i)
          if (own[i] == wall)
            result[i] = all[i];
      }
    return result;
  }
} // namespace xhdg::internal
