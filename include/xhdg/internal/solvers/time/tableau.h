#pragma once

// The Butcher tableaux of the diagonally implicit Runge-Kutta schemes. tableau.cc names their
// authors.

#include <vector>

namespace xhdg::internal
{
  /// A stiffly accurate, L-stable Runge-Kutta scheme with one diagonal value. Its last stage is the
  /// new solution.
  struct Tableau
  {
    /// Row i holds a_i0 ... a_ii. If the first stage is explicit, row 0 is {0}.
    std::vector<std::vector<double>> rows;
    /// The weights of a scheme of one order less.
    std::vector<double> embedded;

    double
    diagonal() const
    {
      return rows.back().back();
    }
  };

  /**
   * The scheme of an order from 1 to 4. With the slope at the start of the step it has stage
   * order 2. The slope of the initial value is not to be had on a sliver, so the first step takes a
   * scheme that needs none, and has the same diagonal.
   */
  Tableau
  tableau(int order, bool has_first_slope);
} // namespace xhdg::internal
