#pragma once

#include <xhdg/problem/boundary_condition.h>
#include <xhdg/problem/zones.h>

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
    /// The number of the boundary, of the medium, or of the boundary that the patch is.
    int id;
    /// For a patch: the boundaries on which it lies.
    std::vector<int> parents;
    FieldData        field;
    /// How messages call it.
    std::string name;
  };

  /// A Problem that has been checked, with everything in it numbered and ready for evaluation.
  struct Model
  {
    /// Throws InputError.
    Model(const Problem &problem, bool is_steady);

    /// Not thread-safe: call it between loops over cells.
    void
    set_time(double time);

    bool
    matrix_depends_on_time() const;

    /// Whether the source or the boundary values do.
    bool
    data_depends_on_time() const;

    bool
    has_exact_solution() const;

    /// All that the solution depends on once it has started.
    std::vector<const Coefficient *>
    data() const;

    /// The equation outside all materials counts as one.
    int
    n_materials() const
    {
      return int(zones.size());
    }

    /// The names of the formulas that write the time as 'T', each after its place in the file.
    std::vector<std::string>
    capital_times() const;

    /// Whether a boundary with this number exists. A periodic side is none.
    bool
    is_boundary(int id) const
    {
      return id >= 2 * dim || !periodic[id / 2];
    }

    /// Whether a boundary is a level set, or a patch of one.
    bool
    is_on_level_set(int boundary) const;

    int                 dim;
    Box                 box;
    std::array<bool, 3> periodic;

    /// Number 0 is the equation outside all materials; the materials follow, and then their zones.
    std::vector<Medium> media;
    /// For each material. A material that has zones is itself nowhere.
    std::vector<Zones> zones;

    /// The sides of the box come first; level sets and patches follow in the user's order.
    std::vector<BoundaryCondition> boundaries;

    std::vector<LevelSet> level_sets;

    /// Whether the jumps at interfaces are those of the exact solutions, and not zero.
    bool has_manufactured_jumps = false;
    /// What set_time() has set.
    double time = 0;
  };
} // namespace xhdg::internal
