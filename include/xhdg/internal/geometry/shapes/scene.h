#pragma once

#include <xhdg/internal/geometry/shapes/layout.h>
#include <xhdg/internal/geometry/shapes/shape.h>

// Combines the shapes of all level sets, to tell which medium or boundary lies at a point.

namespace xhdg::internal
{
  /// What lies at a point: a medium, or the outside of a boundary.
  struct Region
  {
    /// The medium, which is negative outside the domain.
    int medium = 0;
    /// Outside the domain, the boundary that excludes the point.
    int boundary = -1;

    bool
    is_wet() const
    {
      return medium >= 0;
    }
  };

  /// The shapes of those level sets that matter in some box. A point is described to a scene by the
  /// signs of the primitives there, so a caller can ask about either side of a surface without
  /// stepping off it.
  class Scene
  {
  public:
    using IsNegative = std::function<bool(const Primitive &)>;

    Scene(const Layout &layout, double time);

    /// Returns the scene on a smaller box. `sign` gives each primitive's sign there, or 0 if it has
    /// both.
    Scene
    pruned(const std::function<int(const Primitive &)> &sign) const;

    Scene
    replaced(const Shape::Replacement &rule) const;

    /// Returns the scene with the discontinuities of some data added. Their surfaces bound sectors,
    /// but do not separate regions.
    Scene
    with_discontinuities(std::vector<Shape> shapes) const;

    bool
    has_discontinuities() const
    {
      return !discontinuities.empty();
    }

    /// Returns the primitives of the boundaries, materials, zones and discontinuities, each once
    /// and ordered by index.
    std::vector<const Primitive *>
    primitives() const;

    /// Returns the primitives of the patches that lie on the scene's boundaries, or on the given
    /// side of the box.
    std::vector<const Primitive *>
    patch_primitives(int side = -1) const;

    /// Returns primitives() followed by patch_primitives().
    std::vector<const Primitive *>
    all_primitives(int side = -1) const;

    Region
    region(const IsNegative &is_negative) const;

    /// Returns the region of a scene that has no primitives.
    Region
    only_region() const;

    /// Returns the last patch of a boundary that holds the point, or else the boundary itself.
    int
    patch(int boundary, const IsNegative &is_negative) const;

    /// Returns the resistance of an interface. It is the sum over the two materials beside it, each
    /// of which counts only if the interface is its own surface.
    double
    interface_resistance(const IsNegative &one_side, const IsNegative &other_side) const;

  private:
    struct Entry
    {
      const LevelSet *level_set;
      Shape           shape;
      /// The zones, if the entry is a material; see make_zoning().
      Shape zoning{};
    };

    Scene() = default;

    const Layout      *layout = nullptr;
    std::vector<Entry> boundaries;
    std::vector<Entry> materials;
    std::vector<Entry> patches;
    /// The zones of the space outside all materials.
    Shape              background;
    std::vector<Shape> discontinuities;
  };

  /// A k-d tree of pruned scenes. It finds the primitives near a box in logarithmic time, however
  /// many holes the domain has.
  class SceneIndex
  {
  public:
    SceneIndex(const Layout &layout, double time);

    /// Returns the scene on a box, without the primitives that keep clear of it by more than the
    /// tolerance.
    Scene
    on(const Box &box) const;

    /// Whether any primitive is a Body.
    bool has_bodies = false;

    /// Points that differ by no more than this in each direction are not told apart.
    Vec tolerance{};

  private:
    struct Node
    {
      Box   box;
      Scene scene;
      int   axis = 0;
      /// The index of the first of two children, or zero if there are none.
      std::size_t children = 0;
    };

    /// Returns the box on which a node's scene is valid. These boxes overlap, so a small box always
    /// fits into a small node.
    Box
    reach(const Node &node) const;

    Box               domain;
    std::vector<Node> nodes;
  };
} // namespace xhdg::internal
