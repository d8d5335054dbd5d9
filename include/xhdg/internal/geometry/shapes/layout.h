#pragma once

#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/coefficients/zones.h>

// The description of a problem's geometry: a box, and the level sets that define boundaries,
// materials and patches in it.

namespace xhdg::internal
{
  /// A level set, and what it delimits.
  struct LevelSet
  {
    enum class Role
    {
      boundary,
      material,
      patch
    };

    /// How the solution moves it. A patch moves with its body.
    enum class Freedom : std::uint8_t
    {
      none,
      body,
      front
    };

    Role role;
    /// The number of the boundary or of the material. A patch has a boundary number of its own.
    int id;
    /// For a patch, the boundaries on which it lies.
    std::vector<int> parents;
    FieldData        field;
    /// The name by which messages call the level set.
    std::string name;
    /// The resistance of a material's surface. Where surfaces coincide, their resistances add. The
    /// geometry only passes this number on to the physics.
    double interface_resistance = 0;
    /// Whether the level set changes during the run. If not, it is evaluated at Layout::shape_time.
    bool    moves   = false;
    Freedom freedom = Freedom::none;
  };

  /**
   * All that the geometry knows of a problem: level sets in a box.
   *
   * Boundaries are numbered with the sides of the box first. A *medium* is a region with smooth
   * coefficients. Medium 0 is the space outside all materials, then come the materials, and then
   * their zones.
   */
  struct Layout
  {
    /// Creates a layout with one medium, whose boundaries are the sides of the box.
    explicit Layout(const Box &box)
      : dim(box.dimension())
      , box(box)
      , n_boundaries(2 * dim)
    {
    }

    /// Restricts the domain to where the field is negative, and returns the number of the new
    /// boundary.
    int
    add_boundary(const FieldData &field, const std::string &name);

    /// Adds a patch, which covers its parent boundaries where the field is negative. The caller has
    /// reserved its number by raising `n_boundaries`.
    void
    add_patch(int                     id,
              const FieldData        &field,
              const std::string      &name,
              const std::vector<int> &parents);

    /// Adds a material, which lies where the field is negative and covers the earlier materials.
    /// Returns its number.
    int
    add_material(const FieldData &field, const std::string &name, double interface_resistance = 0);

    /// Makes each zone of a material a medium. All materials must have been added.
    void
    add_zones(int material, ZoneTree tree, int n_zones);

    /// Returns the number of materials. The space outside all of them counts as one.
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

    /// Returns whether this number belongs to a boundary. A periodic side is not a boundary.
    bool
    is_boundary(const int id) const
    {
      return id >= 2 * dim || !periodic[id / 2];
    }

    /// Marks the level sets that change before the end time. Shapes that leave through a periodic
    /// side are made to come back in through the opposite one.
    void
    set_in_motion(double end_time);

    /// Returns whether any level set changes with time.
    bool
    moves() const;

    /// Returns whether a boundary is a level set or a patch of one, and not a side of the box.
    bool
    is_on_level_set(int boundary) const;

    int                 dim;
    Box                 box;
    std::array<bool, 3> periodic{};
    /// The time at which the level sets are evaluated first.
    double shape_time = 0;

    int                   n_boundaries;
    std::vector<LevelSet> level_sets;
    /// The zones of each material. If a material has zones, no point has the material's own medium.
    std::vector<ZoneTree> zones{1};
    /// The material of each medium.
    std::vector<int> material_of{0};
  };
} // namespace xhdg::internal
