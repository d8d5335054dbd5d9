#pragma once

#include <xhdg/trace/trace_matrix.h>

namespace xhdg::internal
{
  /// The coarse level of the preconditioner: one ML cycle on the Galerkin product with continuous
  /// Q1 functions.
  class VertexCorrection
  {
  public:
    VertexCorrection(const TraceMatrix &matrix, const VertexInterpolation &interpolation);

    ~VertexCorrection();

    /// x += P (P^T A P)^-1 P^T residual
    void
    add_correction(const double *residual, double *x) const;

  private:
    struct Coarse;

    const TraceMatrix         &matrix;
    const VertexInterpolation &interpolation;
    /// For each column of the matrix, the local numbers of its vertices.
    std::vector<int>        vertices;
    std::unique_ptr<Coarse> coarse;
  };
} // namespace xhdg::internal
