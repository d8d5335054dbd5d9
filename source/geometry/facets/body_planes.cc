#include <xhdg/internal/geometry/facets/facet_cuts.h>

#include <map>

// Implements with_planes_for_bodies(). The binary space partition of a body's facets is read as a
// decision tree, with one plane in each node.

namespace xhdg::internal
{
  namespace
  {
    /// The primitives for facets are numbered from here on, above those of any level set or
    /// discontinuity.
    constexpr int first_facet_primitive = 1 << 26;
    /// The shape is valid this far beyond the cell, in unit coordinates.
    constexpr double margin = 1e-5;
    /// The most planes in a 3D cell. The time that partition() takes grows with a high power of
    /// their number.
    constexpr std::size_t max_planes = 40;

    class PlaneMaker
    {
    public:
      explicit PlaneMaker(const FacetFrame &given)
        : frame(given)
      {
        for (int d = 0; d < frame.dim; ++d)
          if (d != frame.axis)
            {
              frame.unit.lower[d] -= margin;
              frame.unit.upper[d] += margin;
            }
      }

      Shape
      shape_of(const Primitive &body)
      {
        if (const auto known = bodies.find(&body); known != bodies.end())
          return known->second;
        const ConvexCells convex(frame.unit, frame.splitters(body), {}, frame.tolerance, frame.dim);
        return bodies[&body] = shape_of(body, convex, convex.nodes[0]);
      }

    private:
      Shape
      shape_of(const Primitive &body, const ConvexCells &convex, const ConvexCells::Node &node)
      {
        if (node.cell >= 0)
          return body.value(frame.physical(convex.inner_point(node.cell))) < 0;
        Shape       lower = shape_of(body, convex, convex.nodes[node.children[0]]);
        const Shape upper = shape_of(body, convex, convex.nodes[node.children[1]]);
        if (lower.is_constant() && upper.is(lower.is(true)))
          return lower;
        return node.plane.normal[longest_axis(node.plane.normal)] > 0 ?
                 Shape::choice(below(node.plane, body), lower, upper) :
                 Shape::choice(below(node.plane.reversed(), body), upper, lower);
      }

      Shape
      below(const Plane &plane, const Primitive &body)
      {
        const auto [known, is_new] = planes.try_emplace({plane.normal, plane.offset});
        if (!is_new)
          return known->second;
        if (frame.frame.dimension() == 3 && planes.size() > max_planes)
          body.refuse("has too many facets in a cell with a curved formula", frame.frame.center(),
                      "use more cells, or give both shapes as files");
        const Box box{frame.physical(frame.unit.lower), frame.physical(frame.unit.upper)};
        return known->second = Shape(std::make_shared<const Primitive>(
                 FieldData{frame.formula_of(plane)}, body.name,
                 first_facet_primitive + int(planes.size()), box));
      }

      FacetFrame                              frame;
      std::map<const Primitive *, Shape>      bodies;
      std::map<std::pair<Vec, double>, Shape> planes;
    };
  } // namespace

  Scene
  with_planes_for_bodies(const Scene &scene, const FacetFrame &frame)
  {
    PlaneMaker maker(frame);
    return scene.replaced([&](const Primitive &primitive) {
      return primitive.body ? std::optional(maker.shape_of(primitive)) : std::nullopt;
    });
  }
} // namespace xhdg::internal
