#pragma once

#include <xhdg/fe/cell_loop.h>
#include <xhdg/solvers/solver.h>

namespace xhdg::internal
{
  /// How convection compares with diffusion and with the cells, where it is strongest.
  struct Drift
  {
    /// c^2 / (capacity nu)
    double over_diffusion = 0;
    /// The cells that are crossed in a unit of time.
    double pace = 0;
  };

  /// What a run in time asks of the equations when its cells change. Fields are those of `context`.
  class Dynamics
  {
  public:
    explicit Dynamics(const Context &context)
      : context(context)
    {
    }

    virtual ~Dynamics() = default;

    virtual std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const Skeleton> skeleton) const = 0;

    /// That of all that follows.
    virtual void
    set_time(double time) const = 0;

    /// u in a part of the domain that comes out of nothing. Thread-safe.
    virtual Matrix
    new_values(const Batch &batch, Scratch &scratch) const = 0;

    /// Collective.
    virtual Drift
    drift(const Solution &solution) const = 0;

    /// Whether a scalar field has an amount that changes by sources and fluxes alone.
    virtual bool
    is_conserved(int field) const = 0;

    /// Whether the conditions let none of it be swept through any wall that moves.
    virtual bool
    is_sealed(int field) const = 0;

    /// Whether sealed walls push it through a medium at rest. They then compress any u but zero.
    virtual bool
    is_compressed(int field) const = 0;

    /// The factors with which the coefficients of Solver::content() add up to those amounts.
    /// Thread-safe.
    virtual Matrix
    masses(const Batch &batch, Scratch &scratch) const = 0;

    /// At some points, the amount in a unit of volume at these values of u, and that of a content
    /// of 1. Thread-safe.
    virtual std::array<std::vector<double>, 2>
    densities(int field, int medium, const Points &points, const std::vector<double> &u) const = 0;

    /// Visits the boundaries whose flux follows from the solution or from the motion, with a batch,
    /// a lane or piece, and the flux's integral without its sign. Collective.
    virtual void
    for_each_leak(const Solution                                      &solution,
                  int                                                  field,
                  const std::function<void(std::size_t, int, double)> &visit) const = 0;

    const Context &context;
  };
} // namespace xhdg::internal
