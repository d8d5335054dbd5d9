#pragma once

#include <xhdg/physics/transport/floating_parts.h>
#include <xhdg/solvers/system.h>

namespace xhdg::internal
{
  /// The least and the greatest share of its data by which a part may be out of balance.
  constexpr double least_allowance    = 1e-8;
  constexpr double greatest_allowance = 1e-3;

  /// That share on a mesh. Data that balance exactly still miss by the error of their quadrature.
  double
  allowed_imbalance(const Context &context);

  /// What to say of a part that is further out of balance.
  std::string
  imbalance_text(double imbalance);

  /// The steady solve where parts of the domain float. Throws InputError if one's data do not
  /// balance.
  void
  solve_pinned(const Transport     &transport,
               const FloatingParts &parts,
               System              &system,
               Solution            &solution);
} // namespace xhdg::internal
