#pragma once

#include <xhdg/geometry/layout.h>
#include <xhdg/geometry/shape.h>
#include <xhdg/geometry/zoning.h>

namespace xhdg::internal
{
  /// What lies at a point: a medium, or the outside of a boundary.
  struct Region
  {
    /// Negative outside the domain.
    int medium = 0;
    /// Outside the domain: the boundary that shuts the point out.
    int boundary = -1;

    bool
    is_wet() const
    {
      return medium >= 0;
    }
  };

  /// The shapes of all level sets that are of consequence in some box.
  class Scene
  {
  public:
    using IsNegative = std::function<bool(const Leaf &)>;

    Scene(const Layout &layout, double time);

    /// The scene on a smaller box, given each leaf's sign there, or 0 for a leaf that has both.
    Scene
    pruned(const std::function<int(const Leaf &)> &sign) const;

    Scene
    replaced(const Shape::Replacement &rule) const;

    /// The same scene, with shapes whose surfaces end sectors but part no regions.
    Scene
    with_seams(std::vector<Shape> shapes) const;

    bool
    has_seams() const
    {
      return !seams.empty();
    }

    /// The leaves that part regions, and those of the seams, each once and in order.
    std::vector<const Leaf *>
    leaves() const;

    /// The leaves of the patches on the scene's level sets, and on a side of the box if one is
    /// given.
    std::vector<const Leaf *>
    patch_leaves(int side = -1) const;

    /// Both of these.
    std::vector<const Leaf *>
    all_leaves(int side = -1) const;

    Region
    region(const IsNegative &is_negative) const;

    /// The region of a scene that has no leaves.
    Region
    only_region() const;

    /// The boundary itself, or the last of its patches that holds the point.
    int
    patch(int boundary, const IsNegative &is_negative) const;

    /// The sum of the coatings of the materials on the two sides of a surface, as far as it is
    /// theirs.
    double
    coating(const IsNegative &one_side, const IsNegative &other_side) const;

  private:
    struct Entry
    {
      const LevelSet *level_set;
      Shape           shape;
      /// Of a material.
      Zoning zoning{};
    };

    Scene() = default;

    const Layout      *layout = nullptr;
    std::vector<Entry> boundaries;
    std::vector<Entry> materials;
    std::vector<Entry> patches;
    /// Outside all materials.
    Zoning             background;
    std::vector<Shape> seams;
  };

  /// Finds the level sets near a box in logarithmic time, however many holes there are.
  class SceneIndex
  {
  public:
    SceneIndex(const Layout &layout, double time);

    /// The scene on a box, less every leaf that keeps clear of it by more than the tolerance.
    Scene
    on(const Box &box) const;

    /// Whether any leaf is a Body.
    bool has_bodies = false;

    /// Points that differ by no more than this in each direction are not told apart.
    Vec tolerance{};

  private:
    struct Node
    {
      Box   box;
      Scene scene;
      int   axis = 0;
      /// The first of two children, or zero.
      std::size_t children = 0;
    };

    /// The box on which a node's scene holds. Nodes overlap, so a small box always fits a small
    /// node.
    Box
    reach(const Node &node) const;

    Box               domain;
    std::vector<Node> nodes;
  };
} // namespace xhdg::internal
