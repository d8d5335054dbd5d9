#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/geometry/shapes/zoning.h>

namespace xhdg::internal
{
  namespace
  {
    /// Returns a condition that repeats, beyond each periodic side, what it is inside the opposite
    /// side.
    Expression
    made_periodic(Expression condition, const Layout &layout)
    {
      for (int d = 0; d < layout.dim; ++d)
        if (layout.periodic[d] && depends_on(condition, 1U << unsigned(d)))
          {
            const Expression x = Expression::variable(d);
            condition =
              if_less(x, layout.box.lower[d], substituted(condition, d, x + layout.box.size(d)),
                      if_less(layout.box.upper[d], x,
                              substituted(condition, d, x - layout.box.size(d)), condition));
          }
      return condition;
    }
  } // namespace

  Shape
  make_zoning(const Layout &layout, const int material, int &n_primitives)
  {
    const ZoneTree                &zones = layout.zones[material];
    std::map<std::uint64_t, Shape> shapes;
    std::vector<Shape>             nodes;
    for (const ZoneTree::Decision &decision : zones.nodes)
      {
        if (decision.yes < 0)
          {
            nodes.push_back(Shape::labelled(zones.first_medium + decision.zone));
            continue;
          }
        const auto [shape, is_new] = shapes.try_emplace(decision.condition.hash());
        if (is_new)
          shape->second = make_condition_shape(made_periodic(decision.condition, layout),
                                               zones.name, {layout.box}, n_primitives);
        nodes.push_back(Shape::choice(shape->second, nodes[decision.yes], nodes[decision.no]));
      }
    return nodes.empty() ? Shape::labelled(material) : nodes.back();
  }
} // namespace xhdg::internal
