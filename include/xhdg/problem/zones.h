#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /**
   * The parts of one material between the jumps of its coefficients. Each zone is a medium of its
   * own, with the branch of every formula that holds there, so a jump cuts cells as a material's
   * surface does.
   */
  struct Zones
  {
    /// A node of the decision tree. The root is the last.
    struct Decision
    {
      /// In x, y and z; it holds where it is not zero.
      Expression condition;
      /// The nodes for where it holds and where not, or -1 at a leaf.
      int yes = -1;
      int no  = -1;
      /// At a leaf: the number of its equation.
      int zone = 0;
    };

    /// Jumps that move, and those that make too many zones, stay in the formulas.
    Zones(const Equation &equation, const Box &box);

    std::vector<Decision> tree;
    /// Empty if no coefficient has a jump.
    std::vector<Equation> equations;
    /// The number of the first zone among the model's media.
    int first_medium = 0;
    /// How messages call the coefficient of the first jump.
    std::string name;
  };

  /// Whether the formula has a jump whose place depends on the time.
  bool
  has_moving_jump(const Expression &e);
} // namespace xhdg::internal
