#pragma once

#include <xhdg/geometry/leaf.h>

namespace xhdg::internal
{
  /**
   * A set of points, as a decision tree over smooth leaves. Unions, intersections and complements
   * are all choices: "if in A, then as B, else as C".
   */
  class Shape
  {
  public:
    /// All of space, or nothing.
    Shape(const bool everything = false)
      : constant(everything)
    {
    }

    /// Where the leaf is negative.
    explicit Shape(std::shared_ptr<const Leaf> leaf);

    static Shape
    choice(const Shape &condition, const Shape &yes, const Shape &no);

    bool
    is_constant() const
    {
      return node == nullptr;
    }

    bool
    is(const bool value) const
    {
      return is_constant() && constant == value;
    }

    /// The shape on a box, given each leaf's sign there, or 0 for a leaf that has both.
    Shape
    pruned(const std::function<int(const Leaf &)> &sign) const;

    /// Puts something else in the place of those leaves for which the rule has it.
    using Replacement = std::function<std::optional<Shape>(const Leaf &)>;

    Shape
    replaced(const Replacement &rule) const;

    /// Whether a point is in the shape, given which leaves are negative there.
    bool
    contains(const std::function<bool(const Leaf &)> &is_negative) const;

    /// Appends the leaves, some perhaps twice.
    void
    collect(std::vector<const Leaf *> &leaves) const;

  private:
    struct Node;

    std::shared_ptr<const Node> node;
    bool                        constant = false;
  };

  /**
   * Where a level set is negative in a box and a little beyond. Kinks and jumps (min, max, abs, if,
   * floor, atan2) are taken apart, so that every leaf is smooth or a Body. Leaves are numbered from
   * `n_leaves`, which is advanced. Throws InputError if data make neither, unless the shape is not
   * to cut cells.
   */
  Shape
  make_shape(const FieldData    &level_set,
             const std::string  &name,
             const Surroundings &surroundings,
             int                &n_leaves,
             bool                cuts_cells = true);

  /// The same for where a condition is not zero.
  Shape
  make_condition_shape(const Expression   &condition,
                       const std::string  &name,
                       const Surroundings &surroundings,
                       int                &n_leaves);
} // namespace xhdg::internal
