// The mass matrices on a piece or a surface, with a variable factor.

#pragma once

#include <xhdg/internal/base/dense.h>

namespace xhdg::internal
{
  /// The integrals of a factor times the products of two sets of functions from one table. The
  /// components of a vector share most of them, and so do the two halves of a symmetric form, so
  /// each is computed once. A thread may have one of these objects at a time.
  class SurfaceProducts
  {
  public:
    /// Some columns of the table.
    struct Functions
    {
      int first;
      int count;
    };

    /// The table has a row for each weight.
    SurfaceProducts(const Matrix &table, const std::vector<double> &weights)
      : table(table)
      , weights(weights)
    {
    }

    /// Returns <factor trial, test> as a block with a row for each test function, and a number to
    /// multiply it by. If that is zero, the block is empty.
    std::pair<ConstView, double>
    operator()(const Functions &test, const std::vector<double> &factor, const Functions &trial);

  private:
    const Matrix              &table;
    const std::vector<double> &weights;
    std::size_t                n_known = 0;
  };
} // namespace xhdg::internal
