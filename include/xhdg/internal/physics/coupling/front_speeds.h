// The speed that a solution gives to a front.
#pragma once

#include <xhdg/internal/physics/coupling/coupled_system.h>
#include <xhdg/internal/physics/free/front.h>

namespace xhdg::internal
{
  /// The law of one front, which is either a formula or melting.
  struct FrontLaw
  {
    /// The number in Layout::level_sets.
    int                      level_set;
    std::optional<FieldData> speed;
    double                   latent_heat = 0;
  };

  /// Evaluates a law on this rank's share of a front. The volumes are left out. Throws InputError.
  /// Collective.
  FrontSpeeds
  speeds_of(const CoupledSystem &coupled_system, const FrontLaw &law, const Solution &solution);

  /// Returns the volume of a material. Collective.
  double
  material_volume(const Domain        &domain,
                  const Communicator  &comm,
                  const CutDoFHandler &cells,
                  int                  material);
} // namespace xhdg::internal
