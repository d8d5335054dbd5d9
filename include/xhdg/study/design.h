// Gradients of figures with respect to constants, optimisation, and fitting to measurements.
#pragma once

#include <xhdg/study/sweep.h>

namespace xhdg
{
  /// A constant of the problem that may be changed.
  struct DesignVariable
  {
    /// Its name in results and in constraints.
    std::string name;
    /// The value at which derivatives are taken, and from which an optimisation starts.
    double value = 0;
    /// Its least value.
    double lower = -HUGE_VAL;
    /// Its greatest value.
    double upper = HUGE_VAL;
  };

  /// Returns the case for a value of each variable. It is called on all ranks, must not
  /// communicate, and may throw InputError.
  using CaseMaker = std::function<SweepCase(const std::vector<double> &)>;

  /**
   * Differentiates the figures of a run that has reached its end, and whose case is that of the
   * variables' values. Its results then have FigureResult::gradient, and its `boundary.pvd` has the
   * sensitivity of each figure to a normal move of the walls.
   *
   * A steady run solves one adjoint problem for each figure, however many variables there are.
   * Where that cannot give a derivative, as in time or at a sharp corner that moves, differences of
   * further solves do, and a note says so. Returns the number of those solves. Collective. Throws
   * InputError for a variable that has no derivative.
   */
  int
  differentiate(Run &run, const CaseMaker &make_case, const std::vector<DesignVariable> &variables);

  /// A condition on the figures and the variables of a design.
  struct DesignConstraint
  {
    /// A formula as in Figure::formula, which must be zero or negative.
    std::string formula;
    /// Whether it must be zero.
    bool is_equality = false;
  };

  /// Values that have been measured in time.
  struct Measurements
  {
    /// What has been measured, as a name of columns(), such as `probes.0`.
    std::string column;
    /// The times, in rising order. Those up to zero are not used.
    std::vector<double> times;
    /// The value at each time.
    std::vector<double> values;
  };

  /// What is to be optimised.
  struct Design
  {
    /// What may be changed.
    std::vector<DesignVariable> variables;
    /// The name of a figure. It is empty for a fit.
    std::string objective = {};
    /// Whether that figure is to be as great as possible, and not as small.
    bool maximizes = false;
    /// What the best design must meet.
    std::vector<DesignConstraint> constraints = {};
    /// If there are any, the sum of the squared differences from them is minimised.
    std::vector<Measurements> fit = {};
    /// The search ends after so many designs.
    int max_trials = 200;
  };

  /// A design that has been tried.
  struct DesignTrial
  {
    /// The value of each variable.
    std::vector<double> variables;
    /// The value of each figure, then of each constraint's formula, and then the difference from
    /// each measurement. It is empty if the solve has failed.
    std::vector<double> outputs = {};
    /// For each variable, the derivatives of the outputs. It is empty unless they were needed.
    std::vector<std::vector<double>> derivatives = {};
    /// The message of the error with which the solve has failed, if it has.
    std::string failure = {};
    /// The solves that it has taken, those for differences included.
    int solves = 0;
  };

  /// The end of an optimisation.
  struct DesignResult
  {
    /// The best value of each variable.
    std::vector<double> values;
    /// For a fit, the standard error of each. It is NaN for a variable that is at a bound, or that
    /// the measurements do not determine.
    std::vector<double> errors;
    /// For a fit, the root mean square of the differences from the measurements.
    double misfit = NAN;
    /// Whether the best design meets the constraints, and no small change of it would be better.
    bool converged = false;
    /// Whether the observer has ended the search.
    bool is_stopped = false;
    /// The solves of all trials.
    int solves = 0;
    /// All designs that have been tried, in their order.
    std::vector<DesignTrial> trials;
    /// What the user should know of the search.
    std::vector<std::string> warnings;
  };

  /**
   * Finds the best design near the variables' values, by the method SLSQP of NLopt. A trial that
   * fails shortens the step, unless it is the first. Collective.
   *
   * `observe`, unless it is null, gets all trials whenever one is new or has gained its
   * derivatives. If it returns false on all ranks, the search ends. A later call that is given
   * those trials as `known` takes the same way without solving for them, and goes on from there.
   */
  DesignResult
  optimize(const CaseMaker &make_case,
           const Design    &design,
           MPI_Comm         communicator                                        = MPI_COMM_WORLD,
           const std::function<bool(const std::vector<DesignTrial> &)> &observe = nullptr,
           std::vector<DesignTrial>                                     known   = {});
} // namespace xhdg
