#pragma once

// The time scheme for domains that move: backward differences on a fixed background mesh.

#include <xhdg/internal/mesh/mesh.h>
#include <xhdg/internal/solvers/time/stepper.h>

namespace xhdg::internal
{
  /**
   * Returns a stepper that follows moving walls. Each step cuts the mesh at its new time, extends
   * the earlier solutions to the new pieces, solves one steady problem there with the formula of
   * BackwardDifferences, and restores the mass of each connected component.
   *
   * For backward differences with extended solutions on unfitted meshes, see C. Lehrenfeld and M.
   * A. Olshanskii, "An Eulerian finite element method for PDEs in time-dependent domains", ESAIM
   * Math. Model. Numer. Anal. 53 (2019), 585-614.
   */
  std::unique_ptr<Stepper>
  make_moving_stepper(const Dynamics &dynamics, const Mesh &mesh, std::unique_ptr<Solver> stages);
} // namespace xhdg::internal
