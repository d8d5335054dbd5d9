#pragma once

#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// `u`, if the problem names no species. Throws InputError for a name that formulas or files
  /// cannot carry.
  std::vector<std::string>
  species_names(const Problem &problem);

  /// The problem as one species sees it: with its own entries in the plain members, and with `u`
  /// replaced by its variable.
  Problem
  problem_of(const Problem &problem, int species);

  /// The factor of the computed flow in an equation's velocity, from whichever member states it.
  std::optional<Field>
  given_flow_factor(const Equation &equation);

  /// The same with its default, where a flow is computed.
  Field
  flow_factor_in_fluid(const Equation &equation);

  /// The fields that may hold unknowns. All but the last, the source, are coefficients of the
  /// operator.
  std::vector<std::pair<std::string, Field *>>
  forms_of(Equation &equation);

  /// The fields of a flow. The first are those that may hold unknowns: the viscosity and the force.
  std::vector<Field *>
                        fields_of(Flow &flow);
  constexpr std::size_t n_flow_forms = 4;

  /// The same field, with `u` standing for this species.
  Field
  with_own_unknown(const Field &field, int species, int n_species);
} // namespace xhdg::internal
