#pragma once

#include <xhdg/fields/coefficient.h>
#include <xhdg/hdg/solution.h>

namespace xhdg::internal
{
  /// Solves a problem on one mesh. It is all that the time stepper and the adaptive loop see of it.
  /// All members are collective.
  class Solver
  {
  public:
    Solver(const Context &context, std::shared_ptr<const Skeleton> skeleton)
      : context(context)
      , skeleton(std::move(skeleton))
    {
    }

    virtual ~Solver() = default;

    /// Makes the complete steady solution. After a ConvergenceError it is the last good iterate.
    virtual void
    solve_steady(Solution &solution) = 0;

    /// Sets the solution's indicators and its estimate.
    virtual void
    estimate_error(Solution &solution) const = 0;

    /// Sets the initial value.
    virtual void
    start(Solution &solution) = 0;

    /// Takes note that u has been replaced, as from a checkpoint.
    virtual void
    adopt(Solution & /*solution*/)
    {
    }

    /// Solves shift (content - start) + ... = data, at a time.
    virtual void
    solve_stage(const CellField &start, double time, double shift, Solution &solution) = 0;

    /// Completes the last stage of a step that stands, whose data are those of `data_time`.
    virtual void
    finish_step(Solution &solution, double data_time) = 0;

    /// Takes note that the solution is not smooth in time from here on back.
    virtual void
    forget()
    {
    }

    /// What the time steps advance: u, or where the capacity depends on u, the energy.
    virtual CellField
    content(const Solution &solution) const;

    /// Turns a small change of the content into about that of u.
    virtual void
    to_change_of_u(const Solution & /*solution*/, CellField & /*change*/) const
    {
    }

    /// Whether a stage starts from the solution that it is given, and may throw ConvergenceError.
    virtual bool
    iterates() const
    {
      return false;
    }

    /// As in Physics.
    virtual std::vector<const Coefficient *>
    data_in_time() const = 0;

    virtual double
    growth_rate() const = 0;

    const Context                        &context;
    const std::shared_ptr<const Skeleton> skeleton;
  };

  /// u on all batches.
  CellField
  values_of(const Solution &solution);

  /// sum += factor field
  void
  add_field(CellField &sum, const CellField &field, double factor);

  /// The L2 norm of each field. Collective.
  std::vector<double>
  norms_of(const Communicator &comm, const Skeleton &skeleton, const CellField &field);
} // namespace xhdg::internal
