#pragma once

#include <xhdg/hdg/equations.h>

namespace xhdg::internal
{
  /// Everything on the right-hand side.
  struct Data
  {
    /// No source, and zero boundary values.
    explicit Data(const Skeleton &skeleton);

    /// Those of the equations at their time.
    Data(const Equations &equations, const Skeleton &skeleton);

    using CellLoad     = std::function<Load(const Batch &, Scratch &)>;
    using BoundaryLoad = std::function<Matrix(const Batch &, const BoundaryPort &)>;

    /// The same from other functions.
    Data(const Context      &context,
         const Skeleton     &skeleton,
         const CellLoad     &cell_load,
         const BoundaryLoad &boundary_load);

    void
    add_boundary_loads(const Context      &context,
                       const Skeleton     &skeleton,
                       const BoundaryLoad &boundary_load);

    /// For each batch.
    std::vector<Load> loads;
    /// A trace vector: the boundary conditions' share of the equations, and the values of the fixed
    /// blocks.
    std::vector<double> traces;
    /// Constants from which a System counts the unknowns in parts of the domain. Empty for zeros.
    std::vector<double> levels;
  };
} // namespace xhdg::internal
