#include <xhdg/internal/fe/dofs/cut_store.h>
#include <xhdg/internal/fe/dofs/discretization.h>

#include <sstream>

namespace xhdg::internal
{
  namespace
  {
    /// All that a Finding depends on beside its cell, or nothing if that cannot be told.
    std::string
    identity_of(const SpatialDiscretization &discretization)
    {
      const Layout      &layout = discretization.layout;
      std::ostringstream text;
      text << std::hexfloat;
      const auto put = [&](const auto &...items) { ((text << items << ' '), ...); };
      put(discretization.element.degree, int(discretization.element.scheme),
          discretization.needs_volume_rules, discretization.geometry.accuracy, layout.shape_time,
          layout.n_boundaries);
      for (int d = 0; d < 3; ++d)
        put(layout.box.lower[d], layout.box.upper[d], layout.periodic[d]);
      for (const LevelSet &level_set : layout.level_sets)
        {
          if (level_set.field.callback)
            return {};
          put("level set", int(level_set.role), level_set.id, level_set.field.expression.hash(),
              level_set.interface_resistance);
          for (const int parent : level_set.parents)
            put(parent);
        }
      for (const ZoneTree &tree : layout.zones)
        {
          put("zones", tree.first_medium);
          for (const ZoneTree::Decision &node : tree.nodes)
            put(node.condition.hash(), node.yes, node.no, node.zone);
        }
      return text.str();
    }
  } // namespace

  void
  CutStore::turn_to(const SpatialDiscretization &discretization)
  {
    const std::string next = identity_of(discretization);
    if (next.empty() || next != identity)
      findings.clear();
    identity = next;
  }
} // namespace xhdg::internal
