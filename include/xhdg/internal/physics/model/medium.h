#pragma once

#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// What a Medium is made for.
  struct MediumSetting
  {
    Box box;
    /// A steady problem's manufactured source has no du/dt.
    bool is_steady;
    /// What all integrals are weighted by: 1, or in axisymmetry 2 pi x.
    Expression weight;
    /// The number of the species.
    int species;
    /// The flow in this medium, or null if it is solid or none is computed.
    const Flow *flow = nullptr;
  };

  /// The equation of one species in one material, with `exact` worked out.
  struct Medium
  {
    /// Takes the equations of all species. `section` is how messages call it.
    Medium(const std::vector<Equation> &equations,
           const std::string           &section,
           const MediumSetting         &setting);

    bool
    has_velocity() const;

    /// Whether the computed flow carries the species here.
    bool
    is_carried() const
    {
      return !flow_factor.is_zero();
    }

    /// The capacity times the speed w of a wall at its points, or nothing if it is at rest.
    std::vector<double>
    wall_flux(const Points &points) const;

    /// c.n at points with normals, less wall_flux().
    std::vector<double>
    normal_velocity(const Points &points) const;

    /// The coefficients of the operator.
    std::vector<const Coefficient *>
    coefficients() const;

    /// All of its formulas.
    std::vector<Coefficient *>
    formulas();

    /// 0 for the equation outside all materials, and otherwise the material's number from 1.
    int         material = 0;
    std::string name;
    double      contact_resistance = 0;

    /// Whether the diffusivity is given as the number 0, so that the species does not move here.
    bool is_immobile = false;
    /// Whether the run is steady too, and no term acts on the species. It keeps its initial value.
    bool is_inert = false;
    /// Why the equation cannot be solved, or empty. It is an error only if the medium fills a cell.
    std::string fault;

    /// Of a tensor, the mean of its diagonal.
    Coefficient diffusivity;
    /// Row after row, or empty.
    std::vector<Coefficient> tensor;
    Coefficient              solubility;
    std::vector<Coefficient> velocity;
    /// So many times the computed flow adds to that.
    Coefficient flow_factor;
    Coefficient reaction;
    /// The terms of the source that hold unknowns.
    Coefficient feedback;
    /// The others, times the weight.
    Coefficient source;
    /// That source before Model::spread_supplies() adds the material's supply to it.
    FieldData source_without_supply;
    /// Such a source has terms that cancel the operator's, if both take the same quadrature.
    bool        is_source_manufactured = false;
    Coefficient capacity;
    Coefficient initial_value;

    bool                     has_exact_solution = false;
    Coefficient              exact_solution;
    std::vector<Coefficient> exact_gradient;
  };
} // namespace xhdg::internal
