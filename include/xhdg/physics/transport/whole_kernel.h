#pragma once

#include <xhdg/fe/cell_loop.h>
#include <xhdg/hdg/local_solver.h>
#include <xhdg/physics/transport/model.h>
#include <xhdg/physics/transport/whole_tables.h>

namespace xhdg::internal
{
  /// The weak form on whole cells, by sum factorisation and for many cells at once. The test
  /// Kernels holds it to weak_form.cc.
  class WholeCellKernel
  {
  public:
    explicit WholeCellKernel(const Element &element);

    /// With uniform coefficients and no pin, the result serves every batch of that size and medium.
    /// It recovers u alone.
    Condensation
    condense(const Model            &model,
             const Batch            &batch,
             double                  shift,
             const std::vector<Pin> &pins,
             Scratch                &scratch) const;

    /// Sets q from u and the traces.
    void
    recover_flux(const Model  &model,
                 const Batch  &batch,
                 const Matrix &u,
                 const Matrix &traces,
                 Matrix       &q,
                 Scratch      &scratch) const;

  private:
    WholeTables tables;
    /// Element::lifted_derivatives on the collocation points.
    std::vector<Matrix> lifted_gradients;
  };
} // namespace xhdg::internal
