// Unknowns that belong to no cell, such as the force that holds a mean velocity.

#pragma once

#include <xhdg/internal/hdg/solution.h>

#include <functional>

namespace xhdg::internal
{
  /**
   * A few numbers g that the forms read, each with a condition of its own:
   *
   *   own_i g_i + measured_i m_i(solution) = target_i,
   *
   * where m_i is a functional. They border the Jacobian with a row and a column each. Newton's
   * method eliminates that border by one further solve for each g, whenever it takes a new
   * Jacobian.
   */
  struct GlobalUnknowns
  {
    struct Equation
    {
      double own;
      double measured;
      double target;
    };

    /// Where the forms read the numbers. The list keeps its size and its address.
    std::vector<double> *values;
    /// For each number, a change that is not lost in the round-off of the residual.
    std::vector<double> units;
    /// Returns the functionals. Collective.
    std::function<std::vector<double>(const Solution &)> measure;
    /// Returns the conditions at the present time.
    std::function<std::vector<Equation>()> equations;
    /// Whether the numbers stand in the conditions of walls alone, and change little in a step of
    /// time. A rough Border then serves for a whole step.
    bool are_velocities_of_walls = false;
  };

  /// What a change of each of some GlobalUnknowns does to the solution, with one Jacobian.
  class Border
  {
  public:
    /// `respond(i, step)` returns the correction for a change of number i, at the solution of the
    /// Jacobian. Collective.
    Border(const GlobalUnknowns                               &unknowns,
           const Solution                                     &solution,
           const std::function<Solution(std::size_t, double)> &respond);

    /// Adds to a correction of a solution what makes it meet the conditions. Throws RunError if
    /// nothing does. Collective.
    void
    complete(const Solution &solution, Solution &correction) const;

  private:
    /// Returns the functionals at a solution plus a multiple of a change.
    std::vector<double>
    measure(Solution solution, const Solution &change, double factor) const;

    const GlobalUnknowns &unknowns;
    std::vector<Solution> responses;
    /// Column j is the change of the functionals along response j.
    Matrix slopes;
  };
} // namespace xhdg::internal
