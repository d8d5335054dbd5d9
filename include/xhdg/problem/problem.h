// The statement of a problem: its box, shapes, equations, conditions, and the figures that are
// wanted of it. The structs mirror the subsections of the parameter file.
#pragma once

#include <xhdg/problem/field.h>
#include <xhdg/problem/files.h>
#include <xhdg/problem/flow.h>
#include <xhdg/problem/free_shapes.h>

#include <array>
#include <optional>
#include <vector>

namespace xhdg
{
  /// How convection is written.
  enum class Form
  {
    conservative, ///< `div(c u)`
    advective     ///< `c . grad u`
  };

  /// The data of `capacity du/dt + div(c u + q) + s u = f` with `q = -nu grad u`. Formulas for nu,
  /// c, s, f, the capacity and the solubility may hold the unknowns.
  struct Equation
  {
    /// The diffusivity nu, which must be positive; or the number 0, for a species that does not
    /// move.
    Field diffusivity = 1;
    /// The velocity c, whose last component is not used in 2D.
    std::array<Field, 3> velocity;
    /// The reaction rate s.
    Field reaction;
    /// The source f.
    Field source;
    /// The factor of du/dt, which must be positive.
    Field capacity = 1;
    /// The value of u at time zero, or the first guess of a steady problem.
    Field initial_value;
    /// If given, errors are measured and Field::exact() may be used.
    std::optional<Field> exact_solution;
    /// If not empty, it replaces `diffusivity`: the rows of a symmetric positive definite matrix.
    std::vector<std::vector<Field>> diffusivity_tensor = {};
    /// `u / solubility` is continuous between materials.
    Field solubility = 1;
    /// How convection is written. A Material's form, mean gradient and bounds are not read.
    Form form = Form::conservative;
    /// The mean gradient G. In periodic directions, `u - G . x` is periodic.
    std::array<double, 3> mean_gradient = {};
    /// u is kept above this, with its integral kept too.
    std::optional<double> lower_bound = {};
    /// u is kept below this.
    std::optional<double> upper_bound = {};
    /// The velocity c is `velocity` plus this many times the computed flow. The default is 1 if
    /// `velocity` is zero, and otherwise 0.
    std::optional<double> flow_factor = {};
    /// If given, it replaces `flow_factor`. It may vary, and a formula may hold the unknowns.
    std::optional<Field> flow_factor_field = {};
    /// If given, u is a temperature, and `diffusivity` is the conductivity. The energy of a volume
    /// is the density times the integral of this over u, and the velocity carries that energy. A
    /// formula may hold the unknowns. `capacity` must then be left at 1.
    std::optional<Field> specific_heat = {};
    /// The density that goes with `specific_heat`. The default is Material::density, or else that
    /// of the flow.
    std::optional<double> density = {};
  };

  /// One of several unknowns.
  struct Species
  {
    /// Its name in formulas and results.
    std::string name;
    /// Its equation outside all materials.
    Equation equation = {};
  };

  /// What a Material is to one species.
  struct SpeciesInMaterial
  {
    /// Its coefficients and data.
    Equation equation = {};
    /// See Material::contact_resistance.
    double contact_resistance = 0;
    /// See Material::supply.
    Field supply = 0;
    /// See Material::surface_source.
    Field surface_source = 0;
  };

  /// What a Material is to a computed flow.
  enum class MaterialKind
  {
    solid, ///< nothing flows in it
    fluid, ///< a fluid of its own, which walls must part from all others
    porous ///< the fluid round it passes through it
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
    /// The resistance r in `u_inside - u_outside = r q.n` on the material's surface.
    double contact_resistance = 0;
    /// The data of each species, by name. A species that is not listed takes the material's own.
    std::map<std::string, SpeciesInMaterial> species = {};
    /// What the whole material gives off in a unit of time, spread evenly. It may depend on t.
    Field supply = 0;
    /// What its surface gives off for each area, where it borders on the space outside all
    /// materials or on an earlier material. A formula may hold the unknowns.
    Field surface_source = 0;
    /// Whether a computed flow enters it.
    MaterialKind kind = MaterialKind::solid;
    /// Its density. The default is that of its `equation`, or else that of the flow.
    std::optional<double> density = {};
    /// The viscosity of a fluid. The default is that of the flow.
    std::optional<Field> viscosity = {};
    /// K of the force `-(viscosity / K + b density |v|) v` in a porous material, where v is the
    /// superficial velocity.
    std::optional<Field> permeability = {};
    /// b of that force.
    Field inertial_resistance = 0;
    /// If given, the material is a rigid body that the flow moves, and that carries its u along.
    std::optional<FreeBody> body = {};
    /// If given, its surface moves outward at this speed; see Boundary::front_speed.
    std::optional<Field> front_speed = {};
    /// If given, the material is the solid phase of what surrounds it, and melts or freezes.
    std::optional<Melting> melting = {};
  };

  /// What a boundary prescribes, with value g, coefficient a and outward normal n.
  enum class Condition
  {
    diffusive_flux, ///< `q.n = g`
    dirichlet,      ///< `u = g`
    neumann,        ///< `(c u + q).n = g`
    robin,          ///< `q.n = a (u - g)`
    inflow,         ///< `(c u + q).n = c.n g` where the flow enters, and otherwise `q.n = 0`
    supply          ///< g enters through the whole boundary in a unit of time, spread evenly
  };

  /// What a Boundary prescribes for one species. The members mean what they do in Boundary.
  struct SpeciesOnBoundary
  {
    /// The kind of condition.
    Condition condition = Condition::diffusive_flux;
    /// The value g of the condition.
    Field value = 0;
    /// The coefficient a of a Robin condition.
    Field coefficient = 1;
    /// Whether the flow is meant to pass.
    bool lets_flow_through = false;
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
    /// The value g of the condition.
    Field value;
    /// The coefficient a of a Robin condition.
    Field coefficient = 1;
    /// Says that Condition::diffusive_flux is meant to let the flow through a level set, so that no
    /// warning says so.
    bool lets_flow_through = false;
    /// The condition of each species, by name. A species that is not listed takes the condition
    /// above.
    std::map<std::string, SpeciesOnBoundary> species = {};
    /// The condition of the flow. Without one, a boundary is a wall at rest, and a patch has the
    /// condition of what it lies on.
    std::optional<FlowOnBoundary> flow = {};
    /// If given, the outside of the level set is a rigid body that the flow moves.
    std::optional<FreeBody> body = {};
    /// If given, the level set is the shape at the start, and the surface moves along its normal at
    /// this speed. That is positive where the negative side grows. It must be a formula, and may
    /// hold the unknowns, `front.flux` and `front.curvature`.
    std::optional<Field> front_speed = {};
  };

  /// Where a point source gives off one species, and how much.
  struct SpeciesAtPoint
  {
    /// The point, which must lie in the domain.
    std::array<double, 3> position = {};
    /// The amount in a unit of time, which may depend on t.
    Field strength = 0;
  };

  /// A source at a point, or in axisymmetry on a ring.
  struct PointSource
  {
    /// Its name in messages.
    std::string name;
    /// The point, which must lie in the domain.
    std::array<double, 3> position = {};
    /// The amount in a unit of time, which may depend on t.
    Field strength = 0;
    /// The source of each species, by name. A species that is not listed takes the two members
    /// above.
    std::map<std::string, SpeciesAtPoint> species = {};
  };

  /// An integral of the user's own, over the domain, a material or a boundary.
  struct Integral
  {
    /// Its name in Results::integrals.
    std::string name;
    /// What is integrated. A formula may hold the unknowns, where `u` is the first. On a boundary
    /// they are the values on the surface, and the formula may hold the outward normal too.
    Field integrand = 0;
    /// The name of a side, a level set, a patch or a material, in any case. If it is empty, the
    /// integral is over the whole domain.
    std::string on = {};
  };

  /// A number that is computed from the other results, such as a rise in temperature.
  struct Figure
  {
    /// Its name in Results::figures, and in the formulas of later figures.
    std::string name;
    /// A formula in the constants, earlier figures and the names that columns() gives, such as
    /// `boundaries.chip.mean - ambient`.
    std::string formula;
    /// The constants that the formula may use.
    std::map<std::string, double> constants = {};
  };

  /// What x and y mean.
  enum class Coordinates
  {
    cartesian,
    axisymmetric ///< in 2D: x is the radius and y the axis, and figures are those of the whole body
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
    /// What x and y mean.
    Coordinates coordinates = Coordinates::cartesian;
    /// If there are any, they are the unknowns, and `equation` is not read.
    std::vector<Species> species = {};
    /// Sources at points, which add to the source of the equation.
    std::vector<PointSource> point_sources = {};
    /// The integrals that are reported in Results::integrals.
    std::vector<Integral> integrals = {};
    /// The flow that is computed, if any.
    Flow flow = {};
    /// The files that the formulas use. A run tells what has been mended in them, and where it
    /// leaves the range of their data.
    Files files = {};
    /// The points at which the solution is reported in Results::probes. In 2D, z is zero.
    std::vector<std::array<double, 3>> probes = {};
    /// The figures that are reported in Results::figures.
    std::vector<Figure> figures = {};
  };
} // namespace xhdg
