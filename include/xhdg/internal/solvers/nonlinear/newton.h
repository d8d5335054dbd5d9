#pragma once

#include <xhdg/internal/solvers/constraints.h>
#include <xhdg/internal/solvers/solver.h>
#include <xhdg/internal/solvers/system.h>

namespace xhdg::internal
{

  /**
   * Newton's method on one mesh. A step is judged by the correction that the same Jacobian gives
   * after it (Deuflhard's natural monotonicity test), which needs no scale for the rows of slivers,
   * traces or species. A step that fails is shortened.
   */
  class Newton
  {
  public:
    /// The constraints and the sources, which are those of Linearization, must outlive the method.
    /// They may change between solves.
    Newton(const Physics                              &physics,
           const std::shared_ptr<const CutDoFHandler> &dof_handler,
           const ResidualProperties                   &properties,
           const Constraints                          &constraints,
           const CellField                            &sources);

    /// shift (content - start) + ... = data
    struct Goal
    {
      const CellField *start     = nullptr;
      double           shift     = 0;
      double           tolerance = 0;
      int              max_steps = 0;
    };

    /// Improves the solution, and returns whether it has reached the goal. If not, it is the last
    /// good iterate.
    bool
    solve(const Goal &goal, Solution &solution);

    /// What the changes of each field are measured by, as L2 norms.
    struct Scales
    {
      /// How much the field varies. No offset changes this, and tolerances are relative to it.
      std::vector<double> ranges;
      /// How large the field and the terms of its equation are. Round-off is relative to this.
      std::vector<double> sizes;
    };

    /// A whole step, followed by the correction that the same Jacobian gives after it.
    struct Trial
    {
      Solution change;
      Scales   scales;
      /// The length of the correction over that of the step, which measures the nonlinearity.
      double contraction = HUGE_VAL;
    };

    /// Tries a step without taking it. Its contraction is infinite if it cannot be had.
    Trial
    try_step(const Goal &goal, const Solution &solution);

    /// The length of a change, with each field relative to its scale.
    double
    size_of(const Solution &change, const std::vector<double> &scales) const;

    /// The scales of a solution.
    Scales
    scales_of(const Solution &solution) const;

    /// Counts a step of this relative size, and tells the user of it. One that is rejected has the
    /// size zero.
    void
    count_step(const std::string &method, double size);

    /// The residuals of the last solve, and what else went wrong in it.
    std::string
    diagnosis() const;

    /// Solves with the Jacobian of a solution, for other data.
    Solution
    response(const Solution &solution, const Data &data);

    /// The first correction towards a goal, with a Jacobian that is taken anew or kept from the
    /// last call. Returns nothing, with an `obstacle`, if it cannot be had.
    std::optional<Solution>
    linear_step(const Goal &goal, const Solution &solution, bool keeps_jacobian, double accuracy);

    bool
    is_direct() const
    {
      return system.is_direct();
    }

    /// If the residual is affine, one step is enough.
    const ResidualProperties properties;
    /// Whether a linear problem takes further steps all the same, against round-off.
    bool is_refined = false;

    /// The relative residual of a linear solve. The next step takes up the rest.
    double forcing = 1e-4;

    /// Whether a stage may end on the expectation that the next correction would be within the
    /// tolerance, given how those of earlier stages fell; see E. Hairer and G. Wanner, Solving
    /// Ordinary Differential Equations II, section IV.8.
    bool trusts_contraction = false;
    /// Corrections that stop falling below this relative size are round-off.
    double round_off = 1e-8;

    /// If there is one, it gives the norm of a multiplier as that of the vector that it constrains,
    /// at a shift. The two are measured together, since either may be zero.
    std::function<double(const Solution &, double)> multiplier_norm;
    /// If there is one, it gives the same for the terms of a force that may cancel, at a shift.
    std::function<double(double)> force_norm;

    /// The steps that have been made, over all solves.
    int n_steps = 0;
    /// Why the last residual or Jacobian could not be had.
    std::string obstacle;

  private:
    /// Each returns false, with an obstacle, if a RunError stops it.
    bool
    linearize(const Goal &goal, const Solution &solution);

    bool
    take_residual(const Goal &goal, const Solution &solution, std::optional<Data> &residual);

    /// The correction's traces are the first guess.
    bool
    correct(const Data &residual, double accuracy, Solution &correction);
    /// Does the same for any data, and leaves the global unknowns as they are.
    bool
    solve_linear(const Data &residual, double accuracy, Solution &correction);
    /// Sets `border` for the Jacobian that has just been taken. Throws RunError.
    void
    make_border();

    /// An iterate, its residual, and the correction that the present Jacobian gives there.
    struct Iterate
    {
      Solution            solution;
      std::optional<Data> residual;
      Solution            correction;
    };

    /// Shortens the step until it passes the test, and returns its length; zero if none does.
    double
    search_line(
      const Goal &goal, const Iterate &from, const Scales &scales, bool may_shorten, Iterate &to);

    /// The greater of the scales before and after a correction.
    Scales
    scales_of(const Iterate &iterate) const;

    /// Whether a correction is within a tolerance, or else within the round-off of each field.
    bool
    is_negligible(const Solution &change, const Scales &scales, double tolerance) const;

    std::vector<double>
    norms(const Solution &solution) const;

    /// Sets the point at which the residual and the Jacobian are taken next.
    void
    move_to(const Goal &goal, const Solution &solution);

    /// Returns minus the residual at a point, balanced by the constraints.
    Data
    residual_at(const Linearization &at) const;

    /// Whether the linear solves must be as close as the settings allow.
    bool
    needs_close_solves() const
    {
      return constraints.least_shift > 0 || constraints.inclusions;
    }

    const Physics                             &physics;
    const Constraints                         &constraints;
    Linearization                              point;
    const SpatialDiscretization               &discretization;
    const std::shared_ptr<const CutDoFHandler> dof_handler;
    System                                     system;
    /// The shift of the Jacobian, if there is one.
    std::optional<double> assembled_shift;
    std::optional<Border> border;
    double                border_shift = 0;
    std::vector<double>   history;
    /// The expected size of a correction over that of the one before.
    double expected_contraction = 1;
  };
} // namespace xhdg::internal
