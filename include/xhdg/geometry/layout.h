#pragma once

#include <xhdg/fields/field_data.h>
#include <xhdg/fields/zones.h>

namespace xhdg::internal
{
  /// The names of the box's sides, in the order of deal.II's faces.
  inline const std::array<std::string, 6> side_names = {"left", "right", "bottom",
                                                        "top",  "back",  "front"};

  /// A level set, and what it delimits.
  struct LevelSet
  {
    enum class Role
    {
      boundary,
      material,
      patch
    };

    Role role;
    /// The number of the boundary, of the material, or of the boundary that the patch is.
    int id;
    /// For a patch: the boundaries on which it lies.
    std::vector<int> parents;
    FieldData        field;
    /// How messages call it.
    std::string name;
    /// A number that a material's surface carries, and that adds up where surfaces coincide. A
    /// physics gives it its meaning.
    double coating = 0;
    /// Whether it changes within the run. Otherwise it is taken at Layout::shape_time.
    bool moves = false;
  };

  /**
   * All that the geometry knows: implicit functions in a box.
   *
   * The boundaries are numbered with the sides of the box first. The media are numbered with the
   * space outside all materials first, then the materials, then their zones.
   */
  struct Layout
  {
    /// One medium, and the sides as its boundaries.
    explicit Layout(const Box &box)
      : dim(box.dimension())
      , box(box)
      , n_boundaries(2 * dim)
    {
    }

    /// The domain lies where the field is negative. Returns the boundary's number.
    int
    add_boundary(const FieldData &field, const std::string &name);

    /// It lies on its parents where the field is negative. Its number has been taken from
    /// `n_boundaries`.
    void
    add_patch(int                     id,
              const FieldData        &field,
              const std::string      &name,
              const std::vector<int> &parents);

    /// It lies where the field is negative, and covers those before it. Returns its number.
    int
    add_material(const FieldData &field, const std::string &name, double coating = 0);

    /// Makes each zone a medium. All materials must have been added.
    void
    add_zones(int material, ZoneTree tree, int n_zones);

    /// The space outside all materials counts as one.
    int
    n_materials() const
    {
      return int(zones.size());
    }

    int
    n_media() const
    {
      return int(material_of.size());
    }

    /// Whether a boundary with this number exists. A periodic side is none.
    bool
    is_boundary(const int id) const
    {
      return id >= 2 * dim || !periodic[id / 2];
    }

    /// Finds the level sets that change before a time, and lets those that leave through a
    /// periodic side come back in on the opposite one.
    void
    set_in_motion(double end_time);

    /// Whether any level set does change.
    bool
    moves() const;

    /// Whether a boundary is a level set, or a patch of one.
    bool
    is_on_level_set(int boundary) const;

    int                 dim;
    Box                 box;
    std::array<bool, 3> periodic{};
    /// The time at which the level sets are taken first.
    double shape_time = 0;

    int                   n_boundaries;
    std::vector<LevelSet> level_sets;
    /// For each material. One that has zones is itself nowhere.
    std::vector<ZoneTree> zones{1};
    /// For each medium.
    std::vector<int> material_of{0};
  };
} // namespace xhdg::internal
