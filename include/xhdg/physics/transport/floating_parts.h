#pragma once

#include <xhdg/fe/parts.h>
#include <xhdg/hdg/data.h>
#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  /**
   * The connected parts of the domain that have no Dirichlet condition, and no Robin condition or
   * reaction that is sure to fix the level of u.
   */
  class FloatingParts : public Parts
  {
  public:
    FloatingParts(const Transport &transport, const Skeleton &skeleton);

    /// For each part, the sum of a function of the sources and the boundary fluxes that feed it.
    std::vector<double>
    sum_of_inputs(const Data &data, const std::function<double(double)> &function) const;
  };
} // namespace xhdg::internal
