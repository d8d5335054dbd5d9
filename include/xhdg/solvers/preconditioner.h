#pragma once

#include <xhdg/algebra/block_matrix.h>
#include <xhdg/fe/skeleton.h>

namespace xhdg::internal
{
  /// An approximate inverse of a trace matrix.
  class Preconditioner
  {
  public:
    virtual ~Preconditioner() = default;

    /// On the owned blocks. Collective.
    virtual void
    apply(const double *residual, double *x) const = 0;
  };

  /// Block ILU in the order of the flow, a correction on continuous Q1 functions, and the ILU
  /// again. It suits convection and diffusion. The correction can diverge on the Jacobian of a fast
  /// flow; with `may_drop_correction` a trial finds that out.
  std::unique_ptr<Preconditioner>
  two_level_preconditioner(const BlockMatrix &matrix,
                           const Skeleton    &skeleton,
                           bool               may_drop_correction = false);

  /// A nearly exact elimination in the order of the flow, which suits closed streamlines with
  /// little diffusion. Null where diffusion would fill its factors. Collective.
  std::unique_ptr<Preconditioner>
  streamline_preconditioner(const BlockMatrix &matrix);
} // namespace xhdg::internal
