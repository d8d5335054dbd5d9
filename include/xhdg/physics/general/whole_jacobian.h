#pragma once

#include <xhdg/physics/general/general_transport.h>

namespace xhdg::internal
{
  /// Condenses the derivative of the reduced equations on a whole batch, by sum factorisation.
  Condensation
  condense_whole(const GeneralTransport &physics,
                 const WholeTables      &tables,
                 const Batch            &batch,
                 const BatchVector      &y,
                 double                  shift,
                 Scratch                &scratch);
} // namespace xhdg::internal
