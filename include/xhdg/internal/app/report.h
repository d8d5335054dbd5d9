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

  /// The results of a run, apart from the user's figures.
  std::string
  results_text(const Results &results);

  /// Returns a text such as "14.07 +- 0.04". The bar is rounded up, and the value has no digit
  /// beyond it.
  std::string
  text_with_bar(double value, double bar);

  /// One line for a solve of a run with Accuracy.
  std::string
  solve_text(const Results &results);

  /// The user's figures, a line for each, with their bars and gradients.
  std::string
  figures_text(const std::vector<FigureResult> &figures);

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
