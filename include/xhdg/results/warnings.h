#pragma once

#include <xhdg/results/measure.h>

namespace xhdg::internal
{
  struct Remark
  {
    /// A sentence or two, with the remedy.
    std::string text;
    /// A note tells what the input means; a warning, that the answer may be wrong.
    bool is_note = false;
  };

  /// What a user should know about a solution. Collective.
  std::vector<Remark>
  remarks_on(const Context    &context,
             const Solution   &solution,
             const Results    &results,
             const Resolution &resolution);
} // namespace xhdg::internal
