#pragma once

// The preconditioners of the trace matrix.

#include <xhdg/internal/fe/dofs/dof_handler.h>
#include <xhdg/internal/lac/block_matrix.h>

#include <vector>

namespace xhdg::internal
{
  /// An approximate inverse of a trace matrix.
  class Preconditioner
  {
  public:
    virtual ~Preconditioner() = default;

    /// Computes the correction x for a residual, on the owned blocks. Collective.
    virtual void
    apply(const double *residual, double *x) const = 0;
  };

  /**
   * Returns a cycle of block ILU in the downwind order, a correction on continuous Q1 functions,
   * and the ILU again. The cycle suits convection and diffusion. The Jacobian of strong nonlinear
   * convection is indefinite. Its cycle is made with a `damping` added to the diagonal of each
   * owned block, and a trial finds out whether the correction diverges.
   *
   * The continuous coarse space is that of B. Cockburn, O. Dubois, J. Gopalakrishnan and S. Tan,
   * "Multigrid for an HDG method", IMA J. Numer. Anal. 34 (2014), 1386-1425.
   */
  std::unique_ptr<Preconditioner>
  two_level_preconditioner(const BlockMatrix         &matrix,
                           const CutDoFHandler       &dof_handler,
                           const std::vector<double> *damping = nullptr);

  /// A nearly exact elimination in the order of the flow, which suits closed streamlines with
  /// little diffusion. Null where diffusion would fill its factors. Collective.
  std::unique_ptr<Preconditioner>
  streamline_preconditioner(const BlockMatrix &matrix);
} // namespace xhdg::internal
