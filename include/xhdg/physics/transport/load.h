#pragma once

#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/transport.h>

// The right-hand side of the equations in weak_form.cc.

namespace xhdg::internal
{
  /// The quadrature for a condition's data.
  Rule
  skin_rule(const Transport &transport, const Batch &batch, const Skin &skin);

  PortRule
  port_rule(const Transport &transport, const Batch &batch, const BoundaryPort &port);

  /// The load of the source, and on a cut cell of the boundary values and the jumps, less the
  /// levels.
  Load
  data_load(const Transport &transport, const Batch &batch, const Levels &levels, Scratch &scratch);

  /// Equations::boundary_load() for the deviation from a level.
  Matrix
  port_load(const Transport    &transport,
            const Batch        &batch,
            const BoundaryPort &port,
            WithData            with_data,
            double              level);

  /// Adds what the closures of a cut cell's skins and ports have beside the unknowns.
  void
  add_closure_load(const Transport &transport,
                   const Batch     &batch,
                   WithData         with_data,
                   const Levels    &levels,
                   Load            &load);

  /// Adds the part of Stabilization::hold() that is known.
  void
  add_hold_load(const Transport &transport, const Batch &batch, const Matrix &expected, Load &load);

  /// Moves what reaction, storage and convection make of the levels to the right-hand side.
  /// Diffusion makes nothing of them.
  void
  add_level_load(const Model            &model,
                 const Batch            &batch,
                 const Levels           &levels,
                 double                  shift,
                 const std::vector<Pin> &pins,
                 Load                   &load,
                 Scratch                &scratch);
} // namespace xhdg::internal
