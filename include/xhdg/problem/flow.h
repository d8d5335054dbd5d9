// The data and the boundary conditions of an incompressible flow, as parts of a Problem.
#pragma once

#include <xhdg/problem/field.h>

#include <array>
#include <optional>

namespace xhdg
{
  /// Which equations the flow obeys.
  enum class FlowModel
  {
    none,   ///< no flow is computed
    stokes, ///< without `v . grad v`
    navier_stokes
  };

  /**
   * The data of an incompressible flow:
   *
   *     density (dv/dt + v . grad v) - div(viscosity (grad v + grad v^T)) + grad p = force
   *
   * The fluid fills the domain outside all materials, and also passes through porous materials.
   * Last components are not used in 2D.
   */
  struct Flow
  {
    /// Whether a flow is computed, and by which equations.
    FlowModel model = FlowModel::none;
    /// The dynamic viscosity, which must be positive. A formula may hold the unknowns, where `u` is
    /// the first, and the variables of the flow, such as `flow.shear_rate`.
    Field viscosity = 1;
    /// The mass for each volume, which must be positive.
    double density = 1;
    /// The body force for each volume, which may hold the unknowns, or be Field::exact().
    std::array<Field, 3> force = {};
    /// v at time zero, or a steady flow's first guess. It may be Field::exact().
    std::array<Field, 3> initial_velocity = {};
    /// Whether v at time zero is the steady flow instead.
    bool starts_steady = false;
    /// If given, errors are measured and Field::exact() may be used.
    std::optional<std::array<Field, 3>> exact_velocity = {};
    /// If given, the error of the pressure is measured too.
    std::optional<Field> exact_pressure = {};
    /// Whether a run in time solves for the flow once, and steps the species alone.
    bool is_steady = false;
    /// Whether there is nothing to transport.
    bool is_alone = false;
    /// If given, a uniform force holds the mean velocity of the box at this in the periodic
    /// directions.
    std::optional<std::array<double, 3>> mean_velocity = {};
    /// It pulls each FreeBody by its weight less its buoyancy, and does not act on the fluid.
    std::array<double, 3> gravity = {};
  };

  /// What a boundary prescribes for the flow, with the outward normal n.
  enum class FlowCondition
  {
    velocity, ///< `v = velocity`
    slip,     ///< `v.n = velocity.n`, and no shear stress
    pressure  ///< `p n - viscosity (n . grad) v = pressure n`
  };

  /// What lies beyond an open boundary, as a Windkessel of three elements. With the outward flow
  /// rate Q, it raises the boundary's pressure by `proximal Q + P`, where `compliance dP/dt = Q - P
  /// / distal`.
  struct FlowResistance
  {
    /// The resistance before the compliance. Alone, it is a plain resistance.
    double proximal = 0;
    /// The volume that is stored for each unit of pressure.
    double compliance = 0;
    /// The resistance behind the compliance.
    double distal = 0;
  };

  /// What a Boundary is to the flow. Its fields may use the normal, or be Field::exact().
  struct FlowOnBoundary
  {
    /// The kind of condition.
    FlowCondition condition = FlowCondition::velocity;
    /// Zero stands for the boundary's own velocity, if it moves; see `keeps_fluid_at_rest`.
    std::array<Field, 3> velocity = {};
    /// The value that FlowCondition::pressure prescribes.
    Field pressure = 0;
    /// Whether a velocity of zero is meant although the boundary moves, as when it melts away.
    bool keeps_fluid_at_rest = false;
    /// If given, it replaces `velocity`: the volume that enters a flat boundary in a unit of time,
    /// with the developed profile of that cross-section. It may depend on t.
    std::optional<Field> inflow_rate = {};
    /// It adds to the pressure of FlowCondition::pressure.
    FlowResistance resistance = {};
  };
} // namespace xhdg
