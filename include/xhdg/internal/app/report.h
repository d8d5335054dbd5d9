// Results as text for the screen.
#pragma once

#include <xhdg/internal/results/record.h>
#include <xhdg/problem/problem.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /// One line with the numbers of cells and unknowns.
  std::string
  size_text(const Results &mesh);

  /// The results of a run, with the user's figures last.
  std::string
  results_text(const Results &results);

  /// One line for an adaptive cycle.
  std::string
  cycle_text(const Results &results);

  /// A table with a row for each case: the swept values, the user's figures, and then errors with
  /// their orders if there is an exact solution, or else a few likely quantities.
  std::string
  sweep_table(const std::vector<Record> &runs);

  /// A span of time such as "1 h 12 min".
  std::string
  duration_text(double seconds);

  /// Describes a domain, for --validate.
  std::string
  domain_text(const DomainFigures &domain, const Problem &problem);
} // namespace xhdg::internal
