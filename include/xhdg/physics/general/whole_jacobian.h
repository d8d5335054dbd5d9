#pragma once

#include <xhdg/physics/general/general_transport.h>

namespace xhdg::internal
{
  /// Condenses the derivative of the reduced equations on a whole batch, by sum factorisation. It
  /// leaves out a pressure: `complete`, unless it is null, gets each cell's matrix of (u, û) and
  /// may add one.
  Condensation
  condense_whole(const GeneralTransport                        &physics,
                 const WholeTables                             &tables,
                 const Batch                                   &batch,
                 const BatchVector                             &y,
                 double                                         shift,
                 Scratch                                       &scratch,
                 const std::function<void(int lane, Matrix &)> &complete);
} // namespace xhdg::internal
