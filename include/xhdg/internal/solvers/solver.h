#pragma once

#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/hdg/solution.h>

namespace xhdg::internal
{
  /// Solves a problem on one mesh. It is all that the time stepper and the adaptive loop see of it.
  /// All members are collective.
  class Solver
  {
  public:
    Solver(const SpatialDiscretization         &discretization,
           std::shared_ptr<const CutDoFHandler> dof_handler)
      : discretization(discretization)
      , dof_handler(std::move(dof_handler))
    {
    }

    virtual ~Solver() = default;

    /// Makes the complete steady solution. After a ConvergenceError it is the last good iterate. If
    /// the solution has a u already, as from a coarser mesh, that may serve as the first guess.
    virtual void
    solve_steady(Solution &solution) = 0;

    /// Sets the solution's indicators and its estimate.
    virtual void
    estimate_error(Solution &solution) const = 0;

    /// Returns the solver of one of the blocks that are solved one after another. The default is
    /// this one, for a single block.
    virtual Solver &
    block(std::size_t /*number*/)
    {
      return *this;
    }

    /// Sets the initial value.
    virtual void
    start(Solution &solution) = 0;

    /// Evaluates the coefficients and the data at the first guess, which throws InputError at a NaN
    /// or a wrong sign. The solution is left at that guess.
    virtual void
    check_data(Solution &solution) = 0;

    /// Takes note that u has been replaced, as from a checkpoint.
    virtual void
    adopt(Solution & /*solution*/)
    {
    }

    /// In place of start(): goes on from a u that has been brought over from other cells, at the
    /// solution's time.
    virtual void
    take_over(Solution &solution) = 0;

    /// Makes u meet the constraints of the data at a time, before a step that has no slope to start
    /// from.
    virtual void
    make_consistent(Solution & /*solution*/, double /*time*/)
    {
    }

    /// For each field, a norm below which it may be mere round-off.
    virtual std::vector<double>
    least_norms(const Solution & /*solution*/) const
    {
      return std::vector<double>(discretization.n_fields);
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
    content(CellField u) const
    {
      return u;
    }

    /// Adds a constant on each piece to the u of a complete solution, whose fluxes stay as they
    /// are.
    virtual void
    move_means(Solution &solution, const CellField &change) const;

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

    const SpatialDiscretization               &discretization;
    const std::shared_ptr<const CutDoFHandler> dof_handler;
  };

  /// Returns the time step, or the first one if steps adapt.
  double
  nominal_step(const TimeSettings &settings);

  /// u on all batches.
  CellField
  values_of(const Solution &solution);

  /// Whether a solution has a u. Collective.
  bool
  has_values(const Communicator &comm, const Solution &solution);

  /// A solution with no more than this u.
  Solution
  solution_with(std::shared_ptr<const CutDoFHandler> dof_handler, CellField u);

  /// sum += factor field
  void
  add_field(CellField &sum, const CellField &field, double factor);

  /// Returns the solution on one batch as a Deviation whose levels are zero.
  Deviation
  deviation_from_zero(const Solution &solution, std::size_t b);

  /// solution += factor change, for u, q, the traces and the global unknowns.
  void
  add_solution(Solution &solution, const Solution &change, double factor);

  /// The mean of each scalar field over the domain. Collective.
  std::vector<double>
  mean_values(const Communicator &comm, const Solution &solution);

  /// The L2 norm of each field. The components of a constrained vector have that of all.
  /// Collective.
  std::vector<double>
  norms_of(const Communicator &comm, const CutDoFHandler &dof_handler, const CellField &field);
} // namespace xhdg::internal
