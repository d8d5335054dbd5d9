#include <xhdg/internal/geometry/shapes/shape.h>

namespace xhdg::internal
{
  struct Shape::Node
  {
    /// If the node is a primitive, the other members are not used.
    std::shared_ptr<const Primitive> primitive;
    Shape                            condition;
    Shape                            yes;
    Shape                            no;
  };

  Shape::Shape(std::shared_ptr<const Primitive> primitive)
    : node(std::make_shared<const Node>(Node{std::move(primitive), {}, {}, {}}))
  {
  }

  Shape
  Shape::choice(const Shape &condition, const Shape &yes, const Shape &no)
  {
    if (condition.is_constant())
      return condition.is(true) ? yes : no;
    if (yes.node == no.node && yes.label == no.label)
      return yes;
    if (yes.is(true) && no.is(false))
      return condition;
    // A choice on a complement is the opposite choice. This keeps pruned trees from growing chains
    // of negations.
    if (condition.node->yes.is(false) && condition.node->no.is(true))
      return choice(condition.node->condition, no, yes);
    Shape result;
    result.node = std::make_shared<const Node>(Node{nullptr, condition, yes, no});
    return result;
  }

  Shape
  Shape::pruned(const std::function<int(const Primitive &)> &sign) const
  {
    if (is_constant())
      return *this;
    if (node->primitive)
      {
        const int s = sign(*node->primitive);
        return s == 0 ? *this : Shape(s < 0);
      }
    const Shape condition = node->condition.pruned(sign);
    if (condition.is_constant())
      return (condition.is(true) ? node->yes : node->no).pruned(sign);
    return choice(condition, node->yes.pruned(sign), node->no.pruned(sign));
  }

  Shape
  Shape::replaced(const Replacement &rule) const
  {
    if (is_constant())
      return *this;
    if (node->primitive)
      return rule(*node->primitive).value_or(*this);
    return choice(node->condition.replaced(rule), node->yes.replaced(rule),
                  node->no.replaced(rule));
  }

  int
  Shape::label_at(const std::function<bool(const Primitive &)> &is_negative) const
  {
    if (is_constant())
      return label;
    if (node->primitive)
      return is_negative(*node->primitive) ? 1 : 0;
    return (node->condition.contains(is_negative) ? node->yes : node->no).label_at(is_negative);
  }

  void
  Shape::collect(std::vector<const Primitive *> &primitives) const
  {
    if (is_constant())
      return;
    if (node->primitive)
      primitives.push_back(node->primitive.get());
    for (const Shape *const part : {&node->condition, &node->yes, &node->no})
      part->collect(primitives);
  }
} // namespace xhdg::internal
