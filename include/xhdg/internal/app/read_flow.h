// Reading the parameters of a computed flow.
#pragma once

#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/app/value_reader.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// Reads subsection Flow. Throws InputError, also for an entry of the flow where Flow/Model is
  /// not set.
  Flow
  read_flow(const Parameters &parameters, const Scope &scope);

  /// Reads the flow's condition in a subsection Boundary, or returns nothing if that has no entry
  /// of the flow.
  std::optional<FlowOnBoundary>
  read_flow_condition(const Parameters &parameters, const Scope &scope, const std::string &section);

  /// Reads what a subsection Material is to the flow.
  void
  read_material_flow(const Parameters  &parameters,
                     const Scope       &scope,
                     const std::string &section,
                     Material          &material);

  /// The factor of a Velocity that is 'flow' or 'expression * flow', and otherwise nothing.
  std::optional<Field>
  flow_factor(const ValueReader &velocity);
} // namespace xhdg::internal
