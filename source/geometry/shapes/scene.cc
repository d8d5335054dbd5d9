#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/geometry/shapes/scene.h>

#include <cstdint>

namespace xhdg::internal
{
  namespace
  {
    /// The geometric tolerance is the sum of these fractions of the box's size and of its
    /// coordinates.
    constexpr double tolerance_of_size  = 2.9e-12;
    constexpr double tolerance_of_place = 3.7e-15;

    std::vector<const Primitive *>
    sorted(std::vector<const Primitive *> primitives)
    {
      std::sort(primitives.begin(), primitives.end(),
                [](const Primitive *a, const Primitive *b) { return a->index < b->index; });
      primitives.erase(std::unique(primitives.begin(), primitives.end()), primitives.end());
      return primitives;
    }

    bool
    lies_on(const LevelSet &patch, const int boundary)
    {
      return std::find(patch.parents.begin(), patch.parents.end(), boundary) != patch.parents.end();
    }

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

    /// Returns the tree whose label at a point is the medium of the material's zone there. Most
    /// materials have one zone, and the tree is then a single leaf. Its primitives are numbered
    /// from `n_primitives` on, which is advanced.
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
  } // namespace

  Scene::Scene(const Layout &layout, const double time)
    : layout(&layout)
  {
    int n_primitives = 0;

    for (const LevelSet &level_set : layout.level_sets)
      {
        FieldData field = level_set.field;
        if (depends_on(field.expression, time_variable))
          field.expression = substituted(field.expression, var_t, time);
        if (field.callback && level_set.moves)
          field.callback = field.callback->held_at(time);
        else if (field.callback && field.callback->set_time)
          field.callback->set_time(layout.shape_time);
        Entry entry{&level_set,
                    make_shape(field, level_set.name, {layout.box, layout.periodic}, n_primitives)};
        if (level_set.role == LevelSet::Role::material)
          entry.zoning = make_zoning(layout, level_set.id, n_primitives);
        if (level_set.role == LevelSet::Role::boundary)
          boundaries.push_back(entry);
        else
          (level_set.role == LevelSet::Role::material ? materials : patches).push_back(entry);
      }
    background = make_zoning(layout, 0, n_primitives);
    for (const Primitive *const primitive : primitives())
      if (primitive->body && primitive->body->is_thin)
        throw InputError(primitive->name + " uses a solid of a file that is not closed by itself; "
                                           "such a solid can stand only in the Where of a patch");
  }

  Scene
  Scene::with_discontinuities(std::vector<Shape> shapes) const
  {
    Scene result           = *this;
    result.discontinuities = std::move(shapes);
    return result;
  }

  Scene
  Scene::pruned(const std::function<int(const Primitive &)> &sign) const
  {
    Scene result;
    result.layout = layout;
    for (const Entry &entry : boundaries)
      {
        const Shape shape = entry.shape.pruned(sign);
        if (shape.is(false))
          {
            result.boundaries = {{entry.level_set, shape}};
            return result;
          }
        if (!shape.is(true))
          result.boundaries.push_back({entry.level_set, shape});
      }
    for (const Entry &entry : materials)
      {
        const Shape shape = entry.shape.pruned(sign);
        if (shape.is(true))
          result.materials.clear();
        if (!shape.is(false))
          result.materials.push_back({entry.level_set, shape, entry.zoning.pruned(sign)});
      }
    if (result.materials.empty() || !result.materials[0].shape.is(true))
      result.background = background.pruned(sign);
    for (const Shape &discontinuity : discontinuities)
      if (Shape shape = discontinuity.pruned(sign); !shape.is_constant())
        result.discontinuities.push_back(std::move(shape));
    for (const Entry &entry : patches)
      if (const Shape shape = entry.shape.pruned(sign); !shape.is(false))
        result.patches.push_back({entry.level_set, shape});
    return result;
  }

  Scene
  Scene::replaced(const Shape::Replacement &rule) const
  {
    Scene result = *this;
    for (std::vector<Entry> *const entries :
         {&result.boundaries, &result.materials, &result.patches})
      for (Entry &entry : *entries)
        entry = {entry.level_set, entry.shape.replaced(rule), entry.zoning.replaced(rule)};
    result.background = background.replaced(rule);
    for (Shape &discontinuity : result.discontinuities)
      discontinuity = discontinuity.replaced(rule);
    return result;
  }

  std::vector<const Primitive *>
  Scene::all_primitives(const int side) const
  {
    std::vector<const Primitive *> all = primitives();
    for (const Primitive *const primitive : patch_primitives(side))
      all.push_back(primitive);
    return all;
  }

  std::vector<const Primitive *>
  Scene::primitives() const
  {
    std::vector<const Primitive *> all;
    for (const std::vector<Entry> *const entries : {&boundaries, &materials})
      for (const Entry &entry : *entries)
        {
          entry.shape.collect(all);
          entry.zoning.collect(all);
        }
    background.collect(all);
    for (const Shape &discontinuity : discontinuities)
      discontinuity.collect(all);
    return sorted(all);
  }

  std::vector<const Primitive *>
  Scene::patch_primitives(const int side) const
  {
    std::vector<const Primitive *> all;
    for (const Entry &patch : patches)
      if (lies_on(*patch.level_set, side) ||
          std::any_of(boundaries.begin(), boundaries.end(), [&](const Entry &parent) {
            return !parent.shape.is_constant() && lies_on(*patch.level_set, parent.level_set->id);
          }))
        patch.shape.collect(all);
    return sorted(all);
  }

  Region
  Scene::region(const IsNegative &is_negative) const
  {
    for (const Entry &entry : boundaries)
      if (!entry.shape.contains(is_negative))
        return {-1, entry.level_set->id};
    for (auto entry = materials.rbegin(); entry != materials.rend(); ++entry)
      if (entry->shape.contains(is_negative))
        return {entry->zoning.label_at(is_negative)};
    return {background.label_at(is_negative)};
  }

  Region
  Scene::only_region() const
  {
    return region(nullptr);
  }

  int
  Scene::patch(const int boundary, const IsNegative &is_negative) const
  {
    for (auto entry = patches.rbegin(); entry != patches.rend(); ++entry)
      if (lies_on(*entry->level_set, boundary) && entry->shape.contains(is_negative))
        return entry->level_set->id;
    return boundary;
  }

  double
  Scene::interface_resistance(const IsNegative &one_side, const IsNegative &other_side) const
  {
    const int one   = layout->material_of[region(one_side).medium];
    const int other = layout->material_of[region(other_side).medium];
    double    sum   = 0;
    for (const Entry &entry : materials)
      if (const int id = entry.level_set->id;
          (id == one || id == other) &&
          entry.shape.contains(one_side) != entry.shape.contains(other_side))
        sum += entry.level_set->interface_resistance;
    return sum;
  }

  SceneIndex::SceneIndex(const Layout &layout, const double time)
    : domain(layout.box)
    , nodes{{layout.box, Scene(layout, time)}}
  {
    // The tolerance is well above the round-off of the coordinates, and is no round number that a
    // user might choose for a gap.
    for (int d = 0; d < layout.dim; ++d)
      tolerance[d] =
        tolerance_of_size * domain.size(d) +
        tolerance_of_place * std::max(std::abs(domain.lower[d]), std::abs(domain.upper[d]));

    for (int side = 0; side < 2 * layout.dim; ++side)
      for (const Primitive *const primitive : nodes[0].scene.all_primitives(side))
        has_bodies = has_bodies || primitive->body;

    const auto count = [](const Scene &scene) {
      return scene.primitives().size() + scene.patch_primitives().size();
    };
    const std::size_t most_nodes        = 16 * count(nodes[0].scene);
    std::size_t       stored_primitives = 0;
    for (std::size_t i = 0;
         i < nodes.size() && nodes.size() < most_nodes && stored_primitives < 32 * most_nodes; ++i)
      {
        const std::size_t n_primitives = count(nodes[i].scene);
        stored_primitives += n_primitives;
        if (n_primitives <= 4)
          continue;
        const int axis    = longest_axis(nodes[i].box.sizes());
        nodes[i].axis     = axis;
        nodes[i].children = nodes.size();
        for (const bool upper : {false, true})
          {
            Node child                                        = nodes[i];
            child.children                                    = 0;
            (upper ? child.box.lower : child.box.upper)[axis] = nodes[i].box.center()[axis];
            const Box box                                     = reach(child);
            child.scene = child.scene.pruned([&](const Primitive &primitive) {
              return primitive.has_true_bounds() ? primitive.sign_on(box) : 0;
            });
            nodes.push_back(std::move(child));
          }
      }
  }

  Box
  SceneIndex::reach(const Node &node) const
  {
    Box       box   = node.box.widened(0.25 * node.box.sizes());
    const Box limit = domain.widened(8 * tolerance);
    for (int d = 0; d < 3; ++d)
      {
        box.lower[d] = std::max(box.lower[d], limit.lower[d]);
        box.upper[d] = std::min(box.upper[d], limit.upper[d]);
      }
    return box;
  }

  Scene
  SceneIndex::on(const Box &box) const
  {
    const Box   wide = box.widened(4 * tolerance);
    const Node *node = nodes.data();
    while (node->children != 0)
      {
        const Node &child =
          nodes[node->children +
                (box.center()[node->axis] < node->box.center()[node->axis] ? 0 : 1)];
        const Box limit = reach(child);
        if (!limit.contains(wide.lower) || !limit.contains(wide.upper))
          break;
        node = &child;
      }
    return node->scene.pruned([&](const Primitive &primitive) { return primitive.sign_on(wide); });
  }
} // namespace xhdg::internal
