// Heat as engineers state it: by a conductivity, a density and a specific heat.

#pragma once

#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /**
   * Turns the specific heats c of what problem_of() returns into capacities and factors of the
   * velocity. With the density rho and the enthalpy H(u), which is the integral of c, the equation
   * is
   *
   *   rho dH/dt + div(rho H v + q) = f.
   *
   * So the capacity is rho c, and the factor of the velocity v is rho H(u) / u. In a porous
   * material that factor is the fluid's. If the c of a moving medium depends on more than u, there
   * is no such H, and the equation takes the advective form with the factor rho c. Throws
   * InputError.
   */
  Problem
  with_heat_capacities(Problem own, int species);
} // namespace xhdg::internal
