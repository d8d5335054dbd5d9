#pragma once

#include <xhdg/algebra/block_matrix.h>

namespace xhdg::internal
{
  /// The factors of the trace matrix, by Amesos with MUMPS, or with KLU where MUMPS is missing.
  class DirectSolver
  {
  public:
    /// Throws RunError if the factorisation fails.
    explicit DirectSolver(const BlockMatrix &matrix);

    ~DirectSolver();

    /// x = A^-1 x
    void
    solve(double *x) const;

    static std::string
    name();

  private:
    struct Factors;
    std::unique_ptr<Factors> factors;
  };
} // namespace xhdg::internal
