#pragma once

#include <xhdg/internal/geometry/shapes/primitive.h>

// Constructive solid geometry. A level set with kinks, such as max(a, -b), is turned into a Boolean
// combination of smooth primitives, so that quadrature keeps its order at corners and edges.

namespace xhdg::internal
{
  /**
   * A set of points, as a decision tree over primitives. Unions, intersections and complements are
   * all choices of the form "if in A, then as B, else as C".
   *
   * The leaves of the tree are labelled 1 within the set and 0 outside. With other labels, the same
   * tree divides space into numbered regions, such as the zones of a material.
   */
  class Shape
  {
  public:
    /// Creates the whole space, or the empty set.
    Shape(const bool everything = false)
      : label(everything ? 1 : 0)
    {
    }

    /// Creates the set in which a primitive is negative.
    explicit Shape(std::shared_ptr<const Primitive> primitive);

    /// Creates the tree that gives one label to all of space.
    static Shape
    labelled(const int label)
    {
      Shape leaf;
      leaf.label = label;
      return leaf;
    }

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
      return is_constant() && label == int(value);
    }

    /// Returns the shape on a box. `sign` gives each primitive's sign there, or 0 if it has both.
    Shape
    pruned(const std::function<int(const Primitive &)> &sign) const;

    /// A rule that returns the shape to put in the place of a primitive, or nothing to keep it.
    using Replacement = std::function<std::optional<Shape>(const Primitive &)>;

    Shape
    replaced(const Replacement &rule) const;

    /// Returns the label at a point, given which primitives are negative there.
    int
    label_at(const std::function<bool(const Primitive &)> &is_negative) const;

    bool
    contains(const std::function<bool(const Primitive &)> &is_negative) const
    {
      return label_at(is_negative) != 0;
    }

    /// Appends the primitives to a list. Some may be appended twice.
    void
    collect(std::vector<const Primitive *> &primitives) const;

  private:
    struct Node;

    std::shared_ptr<const Node> node;
    int                         label = 0;
  };

  /**
   * Returns the set in which a level set is negative, valid in a box and a little beyond.
   *
   * Kinks and jumps (min, max, abs, if, floor, atan2) are taken apart, so that every primitive is
   * smooth or a Body. The primitives are numbered from `n_primitives` on, which is advanced. Throws
   * InputError if data from a file give neither kind of primitive, unless `cuts_cells` is false.
   */
  Shape
  make_shape(const FieldData    &level_set,
             const std::string  &name,
             const Surroundings &surroundings,
             int                &n_primitives,
             bool                cuts_cells = true);

  /// Does what make_shape() does for the set in which a condition is not zero.
  Shape
  make_condition_shape(const Expression   &condition,
                       const std::string  &name,
                       const Surroundings &surroundings,
                       int                &n_primitives);
} // namespace xhdg::internal
