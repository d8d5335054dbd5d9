#pragma once

#include <xhdg/solvers/newton.h>

namespace xhdg::internal
{
  /**
   * Solves by Newton's method, and where that fails by continuation in the storage term. A steady
   * problem is then stepped through a time of its own, in steps that grow from about `1 /
   * first_shift`. A stage is reached through shorter ones. Throws ConvergenceError, with the
   * solution at its last good iterate. The steps that the method has counted so far come off its
   * budget.
   */
  void
  solve_with_continuation(Newton          &newton,
                          const Context   &context,
                          const CellField *start,
                          double           shift,
                          double           first_shift,
                          Solution        &solution);
} // namespace xhdg::internal
