#pragma once

#include <xhdg/physics/transport/floating_parts.h>
#include <xhdg/solvers/system.h>

namespace xhdg::internal
{
  /// The steady solve where parts of the domain float. Throws InputError if one's data do not
  /// balance.
  void
  solve_pinned(const Transport     &transport,
               const FloatingParts &parts,
               System              &system,
               Solution            &solution);
} // namespace xhdg::internal
