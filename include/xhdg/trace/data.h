#pragma once

#include <xhdg/trace/islands.h>

namespace xhdg::internal
{
  /// Everything on the right-hand side.
  struct Data
  {
    /// For each batch.
    std::vector<Load> loads;
    /// A trace vector: the boundary conditions' share of the equations, and the values of the fixed
    /// blocks.
    std::vector<double> traces;
    /// The levels of the islands from which the boundary values and the jumps are counted. Empty
    /// for zeros.
    std::vector<double> levels = {};
  };

  /// The source and the boundary values at the model's time.
  Data
  make_data(Context &context, const Skeleton &skeleton, const Islands *islands = nullptr);

  /// No source, and zero boundary values.
  Data
  zero_data(const Skeleton &skeleton);

  /// The same data, counted from levels that are higher by these.
  Data
  raised(const Context             &context,
         const Skeleton            &skeleton,
         const Islands             &islands,
         const std::vector<double> &levels,
         Data                       data);
} // namespace xhdg::internal
