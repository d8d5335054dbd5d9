#pragma once

#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  /// The equations of one cell, whole or cut. WholeCellKernel is a faster way to the same.
  void
  add_weak_form(
    const Transport &transport, const Batch &batch, int lane, double shift, CellMatrix &form);

  /// What the condition adds to the trace's equation on a boundary port: <slope û, m>, or nothing
  /// if it fixes û.
  Matrix
  port_matrix(const Transport &transport, const Batch &batch, const BoundaryPort &port);
} // namespace xhdg::internal
