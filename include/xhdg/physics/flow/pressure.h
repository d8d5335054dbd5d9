#pragma once

#include <xhdg/physics/flow/incompressible.h>

namespace xhdg::internal
{
  // The pressure as it is shown. Those that take a Solution are collective.

  /// The port along which a piece is so thin a strip that its pressure and its q are mostly
  /// round-off, or -1.
  int
  strip_port(const Batch &batch, int piece);

  /// Gives each such strip the pressure of its neighbour, in Kept::mended.
  void
  mend_slivers(const Incompressible &flow, Solution &solution);

  /// Gives the pressure the mean zero in each closed part.
  void
  set_levels(const Incompressible &flow, const Parts &closed, Solution &solution);

  /// q and the pressure of a state, mended if it is complete.
  const Matrix &
  shown_q(const BatchState &state);

  /// The coefficients of a state with that.
  BatchVector
  shown_coefficients(const Batch &batch, const BatchState &state);
} // namespace xhdg::internal
