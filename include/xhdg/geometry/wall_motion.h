#pragma once

#include <xhdg/geometry/movers.h>
#include <xhdg/geometry/pieces.h>

#include <memory>

namespace xhdg::internal
{
  /// The velocity `translation + spin x (x - center)`.
  struct RigidMotion
  {
    Vec translation{};
    Vec spin{};
    Vec center{};
  };

  /**
   * The velocities of all Walls at one time. A level set tells only how its surface moves along the
   * normal. Along the surface, a shape that keeps its form, or swells evenly, moves as a rigid
   * body, which turns only if it must. Thread-safe.
   */
  class WallMotion
  {
  public:
    WallMotion(const Movers &movers, double time);

    /// At points on a wall, or near it.
    std::vector<Vec>
    velocities(int wall, const Points &points) const;

    /// For each point, the wall among some that it lies on, or -1.
    std::vector<int>
    walls_at(const std::vector<int> &walls, const Points &points) const;

    const Movers &movers;
    const double  time;

  private:
    /// Finds one motion for all of a shape, or else one for each part.
    void
    fit(const Movers::Shape &shape);

    std::vector<RigidMotion> rigid;
  };

  /// The walls that move in one cut cell.
  class CellWalls
  {
  public:
    CellWalls(std::shared_ptr<const WallMotion> motion,
              const std::vector<int>           &near,
              const CutCell                    &cell);

    /// Whether a skin, by its number, moves anywhere.
    bool
    moves(const std::size_t skin) const
    {
      return !skins[skin].empty();
    }

    /// At points on a skin. With `other`, those that its walls have there at another time.
    std::vector<Vec>
    velocities(std::size_t skin, const Points &points, const WallMotion *other = nullptr) const;

  private:
    std::shared_ptr<const WallMotion> motion;
    /// For each skin, its walls. -1 among them stands for a part that is at rest.
    std::vector<std::vector<int>> skins;
  };
} // namespace xhdg::internal
