#include <xhdg/fields/coefficient.h>
#include <xhdg/geometry/layout.h>

#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    void
    add_level_set(Layout &layout, LevelSet level_set)
    {
      check_gradient(level_set.field, level_set.name, layout.box);
      level_set.name = level_set.field.origin + level_set.name;
      layout.level_sets.push_back(std::move(level_set));
    }
  } // namespace

  int
  Layout::add_boundary(const FieldData &field, const std::string &name)
  {
    add_level_set(*this, {LevelSet::Role::boundary, n_boundaries, {}, field, name});
    return n_boundaries++;
  }

  int
  Layout::add_material(const FieldData &field, const std::string &name, const double coating)
  {
    assert(n_media() == n_materials());
    const int id = n_materials();
    add_level_set(*this, {LevelSet::Role::material, id, {}, field, name, coating});
    zones.emplace_back();
    material_of.push_back(id);
    return id;
  }

  void
  Layout::add_patch(const int               id,
                    const FieldData        &field,
                    const std::string      &name,
                    const std::vector<int> &parents)
  {
    assert(id >= 2 * dim && id < n_boundaries && !parents.empty());
    add_level_set(*this, {LevelSet::Role::patch, id, parents, field, name});
  }

  void
  Layout::add_zones(const int material, ZoneTree tree, const int n_zones)
  {
    assert(material < n_materials() && zones[material].nodes.empty());
    tree.first_medium = n_media();
    zones[material]   = std::move(tree);
    material_of.insert(material_of.end(), n_zones, material);
  }

  bool
  Layout::is_on_level_set(const int boundary) const
  {
    return std::any_of(level_sets.begin(), level_sets.end(), [&](const LevelSet &level_set) {
      return level_set.role != LevelSet::Role::material && level_set.id == boundary &&
             (level_set.parents.empty() || level_set.parents[0] >= 2 * dim);
    });
  }
} // namespace xhdg::internal
