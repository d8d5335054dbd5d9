#include <xhdg/base/error.h>
#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/geometry/shapes/layout.h>
#include <xhdg/internal/geometry/shapes/periodic_images.h>

#include <cassert>
#include <functional>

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
  Layout::add_material(const FieldData   &field,
                       const std::string &name,
                       const double       interface_resistance)
  {
    assert(n_media() == n_materials());
    const int id = n_materials();
    add_level_set(*this, {LevelSet::Role::material, id, {}, field, name, interface_resistance});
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

  void
  Layout::set_in_motion(const double end_time)
  {
    for (LevelSet &level_set : level_sets)
      {
        const bool is_free = level_set.freedom != LevelSet::Freedom::none;
        level_set.moves    = is_free || changes_with_time(level_set.field, box, end_time);
        if (level_set.moves && end_time == 0)
          throw InputError(
            level_set.name +
            " changes with the time t, but the run is steady; set Time/End time, or remove 't'");
        if (level_set.moves && !level_set.field.callback && !is_free)
          level_set.field.expression = with_periodic_images(level_set, {box, periodic}, end_time);
      }
  }

  bool
  Layout::moves() const
  {
    return std::any_of(level_sets.begin(), level_sets.end(), std::mem_fn(&LevelSet::moves));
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
