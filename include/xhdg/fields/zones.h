#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>

#include <vector>

namespace xhdg::internal
{
  /// A decision tree that tells which zone of a material a point is in.
  struct ZoneTree
  {
    struct Decision
    {
      /// In x, y and z; it holds where it is not zero.
      Expression condition;
      /// The nodes for where it holds and where not, or -1 at a leaf.
      int yes = -1;
      int no  = -1;
      /// At a leaf: the number of its zone.
      int zone = 0;
    };

    /// The root is the last. Empty if the material is all one zone.
    std::vector<Decision> nodes;
    /// The number of the first zone among all media.
    int first_medium = 0;
    /// How messages call the jumps.
    std::string name;
  };

  /**
   * The parts of a box between the jumps of some formulas. Each zone becomes a medium of its own,
   * with the branch of every formula that holds there, so a jump cuts cells as a material's surface
   * does.
   */
  struct Zones
  {
    using Formulas = std::vector<Expression>;

    /// The jumps are those of the first `n_leading` formulas. Jumps that move, and those that make
    /// too many zones for a mesh of `n_cells`, stay in the formulas.
    Zones(const Formulas &formulas, std::size_t n_leading, const Box &box, double n_cells);

    ZoneTree tree;
    /// For each zone, all the formulas.
    std::vector<Formulas> branches;
    /// The number of the formula that has the first jump.
    std::size_t first_jumper = 0;
    /// Whether there are jumps that make no zones, because the zones would be too many.
    bool are_too_many = false;
  };

  /// Whether the formula has a jump whose place depends on the time.
  bool
  has_moving_jump(const Expression &e);
} // namespace xhdg::internal
