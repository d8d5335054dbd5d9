#pragma once

#include <xhdg/app/record.h>
#include <xhdg/problem/problem.h>
#include <xhdg/results/results.h>

// Results as text for the screen.
namespace xhdg::internal
{
  std::string
  size_text(const Results &mesh);

  std::string
  results_text(const Results &results, const std::vector<Probes> &probes);

  std::string
  flow_text(const FlowResult &flow, const FlowProbes &probes, int dim);

  /// One line for an adaptive cycle.
  std::string
  cycle_text(const Results &results);

  /// A row for each case, with errors and their orders where there is an exact solution.
  std::string
  sweep_table(const std::vector<Record> &records);

  /// Such as "1 h 12 min".
  std::string
  duration_text(double seconds);

  std::string
  effective_text(const EffectiveResult &effective, int dim);

  std::string
  domain_text(const DomainFigures &domain, const Problem &problem);
} // namespace xhdg::internal
