#pragma once

// The interface through which a run in time learns what it needs of the equations to change its
// cells.

#include <xhdg/internal/fe/bases/cell_loop.h>
#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  /// How convection compares with diffusion and with the cells, where it is strongest.
  struct Drift
  {
    /// The ratio c^2 / (capacity nu), for the advecting velocity c and the diffusivity nu.
    double over_diffusion = 0;
    /// The number of cells that the convection crosses in a unit of time.
    double pace = 0;
  };

  struct BackwardDifferences;

  /// What a run in time asks of the equations when its cells change. Fields are those of
  /// `discretization`.
  class Dynamics
  {
  public:
    explicit Dynamics(const SpatialDiscretization &discretization)
      : discretization(discretization)
    {
    }

    virtual ~Dynamics() = default;

    virtual std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const CutDoFHandler> dof_handler) const = 0;

    /// Sets the time at which later calls evaluate coefficients and shapes.
    virtual void
    set_time(double time) const = 0;

    /// Lets the shapes that the solution moves take the course of Solution::shapes, and what
    /// follows from it.
    virtual void
    follow(const Solution &solution) const = 0;

    /// Returns the longest step from a solution that those shapes allow.
    virtual double
    longest_step(const Solution &solution) const = 0;

    /// Sets their equations for a step to a time. Returns false if the step is too long for them.
    virtual bool
    begin_step(const BackwardDifferences &formula, double time) const = 0;

    /// Sets Solution::shapes after such a step. Collective.
    virtual void
    move_shapes(const Solution &from, const BackwardDifferences &formula, Solution &next) const = 0;

    /// u in a part of the domain that comes out of nothing. Thread-safe.
    virtual Matrix
    new_values(const Batch &batch, Scratch &scratch) const = 0;

    /// Returns the strength of convection in a solution. Collective.
    virtual Drift
    drift(const Solution &solution) const = 0;

    /// Whether a scalar field has an amount that changes by sources and fluxes alone.
    virtual bool
    is_conserved(int field) const = 0;

    /// Whether the boundary conditions let none of a field pass through any wall that moves.
    virtual bool
    is_sealed(int field) const = 0;

    /// Returns the value at which moving interfaces hold a field, or nothing if none does. It is
    /// NaN if it varies, or if the capacity depends on it.
    virtual std::optional<double>
    interface_value(int field) const = 0;

    /// Whether impermeable walls push a field through a medium at rest. They then compress any u
    /// but zero.
    virtual bool
    is_compressed(int field) const = 0;

    /// Returns the factors with which the coefficients of Solver::content() add up to the mass of
    /// each field. Thread-safe.
    virtual Matrix
    masses(const Batch &batch, Scratch &scratch) const = 0;

    /// Returns two densities at some points: the mass in a unit of volume at these values of u, and
    /// that of a conserved variable of 1. Thread-safe.
    virtual std::array<std::vector<double>, 2>
    densities(int field, int medium, const Points &points, const std::vector<double> &u) const = 0;

    /// Visits the boundaries whose flux follows from the solution or from the motion, with a batch,
    /// a lane or piece, and the flux's integral without its sign. Collective.
    virtual void
    for_each_boundary_flux(const Solution                                      &solution,
                           int                                                  field,
                           const std::function<void(std::size_t, int, double)> &visit) const = 0;

    const SpatialDiscretization &discretization;
  };
} // namespace xhdg::internal
