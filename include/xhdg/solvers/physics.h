#pragma once

#include <xhdg/hdg/equations.h>
#include <xhdg/hdg/solution.h>
#include <xhdg/solvers/linear_operator.h>
#include <xhdg/solvers/preconditioner.h>

namespace xhdg::internal
{
  class Solver;
  class System;
  class TraceSystem;

  /// For each name, the values at some points.
  using OutputRows = std::vector<std::vector<double>>;

  /// Equations, with what the solvers and the writers ask of them. All of this has defaults.
  class Physics : public Equations
  {
  public:
    using Equations::Equations;

    /// The default is two_level_preconditioner().
    virtual std::unique_ptr<Preconditioner>
    make_preconditioner(const BlockMatrix &matrix, const Skeleton &skeleton) const;

    /// The global system that has been assembled with a shift. The default is the trace matrix,
    /// with make_preconditioner().
    virtual std::unique_ptr<LinearOperator>
    make_operator(const TraceSystem &system, const Skeleton &skeleton, double shift) const;

    /// A physics whose problems may be singular, or nearly so, has a System of its own.
    virtual std::unique_ptr<System>
    make_system(std::shared_ptr<const Skeleton> skeleton);

    /// The default, for a linear physics, solves with make_system().
    virtual std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const Skeleton> skeleton);

    /// The formulas whose switches and pulses the time steps follow.
    virtual std::vector<const Coefficient *>
    data_in_time() const
    {
      return {};
    }

    /// The fastest that the solution can grow of itself, as a rate.
    virtual double
    growth_rate() const
    {
      return 0;
    }

    /// Sets the solution's indicators and its estimate. The default refuses adaptivity.
    virtual void
    estimate_error(Solution &solution) const;

    /// What field files show in the volume. A vector's components share its name. The default is u
    /// of each field.
    virtual std::vector<std::string>
    output_names() const;

    /// The points are in the cell's unit coordinates.
    virtual OutputRows
    output_values(const Batch            &batch,
                  const BatchState       &state,
                  int                     lane,
                  int                     piece,
                  const std::vector<Vec> &points) const;

    /// What they show on the level sets. The default is nothing.
    virtual std::vector<std::string>
    boundary_output_names() const
    {
      return {};
    }

    /// The rule has points and normals, but no weights.
    virtual OutputRows
    skin_output(const Batch & /*batch*/,
                const BatchState & /*state*/,
                const Skin & /*skin*/,
                const Rule & /*rule*/) const
    {
      return {};
    }

    /// For a level set that lies on a face.
    virtual OutputRows
    port_output(const Batch & /*batch*/,
                const BatchState & /*state*/,
                const Matrix & /*traces*/,
                const BoundaryPort & /*port*/,
                const PortRule & /*rule*/) const
    {
      return {};
    }
  };
} // namespace xhdg::internal
