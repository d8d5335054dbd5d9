// The search for the best design of one case, with its log and its files.
#pragma once

#include <xhdg/internal/app/case.h>
#include <xhdg/internal/app/run_case.h>

namespace xhdg::internal
{
  /// Searches for the best design. It writes `design.csv` after each trial, a hidden copy from
  /// which a later run resumes, and in the end the surfaces of the first and the best design.
  /// Collective.
  DesignResult
  search_design(const Parameters   &parameters,
                const Case         &input,
                const CaseOptions  &options,
                const Communicator &comm,
                Log                &log);

  /// Adds the entry `design` to a record.
  void
  add_design(const Design &design, const DesignResult &result, Record &record);

  /// Describes the best design for the screen.
  std::string
  design_text(const Design &design, const DesignResult &result);
} // namespace xhdg::internal
