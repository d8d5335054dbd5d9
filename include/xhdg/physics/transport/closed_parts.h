#pragma once

#include <xhdg/physics/transport/floating_parts.h>

namespace xhdg::internal
{
  /**
   * In a closed part of the domain only the storage term holds the level of u. A long step makes
   * that term tiny, and round-off of relative size eps nu dt / h^2 then shifts u by a constant.
   * This takes it out.
   */
  class ClosedParts
  {
  public:
    ClosedParts(const Transport &transport, const Skeleton &skeleton, const FloatingParts &parts)
      : transport(transport)
      , skeleton(skeleton)
      , parts(parts)
    {
    }

    /// Finds which parts are closed, with the coefficients at the model's time.
    void
    update(double new_shift);

    /// Corrects the solution of `shift capacity (u - start) + ... = data`. More than round-off is
    /// left alone.
    void
    restore_mass(const Data &data, const CellField &start, Solution &solution) const;

  private:
    /// For each part, the integral of the capacity times a function.
    std::vector<double>
    masses(const std::function<Matrix(std::size_t)> &function) const;

    const Transport     &transport;
    const Skeleton      &skeleton;
    const FloatingParts &parts;
    double               shift = 0;
    std::vector<double>  capacities;
    /// For each part, the largest shift relative to u that round-off can explain; zero if it is
    /// open.
    std::vector<double> allowances;
  };
} // namespace xhdg::internal
