#pragma once

#include <xhdg/problem/field.h>

#include <array>
#include <optional>
#include <vector>

namespace xhdg
{
  /// The data of `capacity du/dt + div(c u + q) + s u = f` with `q = -nu grad u`.
  struct Equation
  {
    /// nu, which must be positive.
    Field diffusivity = 1;
    /// c. The last component is not used in 2D.
    std::array<Field, 3> velocity;
    /// s
    Field reaction;
    /// f
    Field source;
    /// The factor of du/dt, which must be positive.
    Field capacity = 1;
    /// u at time zero.
    Field initial_value;
    /// If given, errors are measured and Field::exact() may be used.
    std::optional<Field> exact_solution;
  };

  /// A part of the domain with an equation of its own.
  struct Material
  {
    /// Its name in results and messages.
    std::string name;
    /// The material fills the domain where this is negative.
    Field level_set;
    /// Its coefficients and data.
    Equation equation;
    /// r in `u_inside - u_outside = r q.n` on the material's surface.
    double contact_resistance = 0;
  };

  /// What a boundary prescribes, with value g, coefficient a and outward normal n.
  enum class Condition
  {
    diffusive_flux, ///< `q.n = g`
    dirichlet,      ///< `u = g`
    neumann,        ///< `(c u + q).n = g`
    robin           ///< `q.n = a (u - g)`
  };

  /// A side of the box, a level set or a patch, with its condition.
  struct Boundary
  {
    /// `left`, `right`, `bottom`, `top`, `back`, `front`, `box` for all other sides, or a free
    /// name.
    std::string name;
    /// The domain lies where this is negative. Sides and patches have none.
    std::optional<Field> level_set;
    /// For a patch: the name of the side or level set on which it lies.
    std::string part_of;
    /// For a patch: it lies where this is negative.
    std::optional<Field> where;
    /// The kind of condition.
    Condition condition = Condition::diffusive_flux;
    /// g
    Field value;
    /// a
    Field coefficient = 1;
    /// Says that Condition::diffusive_flux is meant to let the flow through a level set, so that no
    /// warning says so.
    bool lets_flow_through = false;
  };

  /// What is solved. The domain is the part of a box where every boundary's level set is negative.
  struct Problem
  {
    /// 2 or 3.
    int dimension = 2;
    /// The box's corner with the least coordinates.
    std::array<double, 3> lower_corner{0, 0, 0};
    /// The box's corner with the greatest coordinates.
    std::array<double, 3> upper_corner{1, 1, 1};
    /// The directions in which opposite sides are joined.
    std::array<bool, 3> periodic{};
    /// The equation outside all materials.
    Equation equation;
    /// Where materials overlap, the later one wins.
    std::vector<Material> materials;
    /// A side that is not listed has zero diffusive flux.
    std::vector<Boundary> boundaries;
  };
} // namespace xhdg
