// The right-hand sides of adjoint problems, and what an adjoint solution is paired with.
#pragma once

#include <xhdg/internal/hdg/data.h>
#include <xhdg/internal/hdg/functionals.h>

namespace xhdg::internal
{
  /**
   * Returns the derivative of a functional by the unknowns of a complete solution, as the
   * right-hand side of the transposed system. The functional is the integral of one report over the
   * places that `is_included` accepts. Collective.
   */
  Data
  functional_derivative(const Equations                          &equations,
                        const FormCache                          &form,
                        const Label                              &label,
                        const std::function<bool(const Place &)> &is_included,
                        const Solution                           &solution,
                        bool                                      is_fine = false);

  /// Adds to such a right-hand side a factor times the derivative of a quantity at a point. Unless
  /// the material is -1, only its pieces count. Collective.
  void
  add_point_derivative(const Equations     &equations,
                       const CutDoFHandler &dof_handler,
                       const Quantity      &quantity,
                       const Vec           &point,
                       int                  material,
                       double               factor,
                       Data                &data);

  /// Some equations with their complete solution.
  struct Solved
  {
    const Equations &equations;
    const Solution  &solution;
  };

  /**
   * For a system that a flow advects, adds the derivative of J - z . R by the unknowns of that flow
   * to the right-hand side of the flow's adjoint problem. J is the integral of a report, R is the
   * residual of the system, and z is its adjoint solution. Collective.
   */
  void
  add_advection_derivative(const Solved    &advected,
                           const FormCache &form,
                           const Label     &label,
                           const Solution  &adjoint,
                           const Solved    &flow,
                           Data            &data);

  /// Returns the coefficients of an adjoint solution on a batch. Unlike a solution, it is periodic
  /// whatever the mean gradient is.
  BatchVector
  adjoint_coefficients(const Batch &batch, const Solution &adjoint);

  /// Returns the product of a right-hand side with an adjoint solution. For minus the residual,
  /// this is what a step of Newton's method would change the functional by. The values of fixed
  /// traces do not count. Collective.
  double
  product_of(const Equations &equations, const Data &data, const Solution &adjoint);

  /**
   * Returns the squared error indicators of an adjoint solution z, for the fields and in the form
   * of estimate_fields(). They are the integrals of (nu / h + |c.n| / 2) (z - ẑ)^2 over the faces
   * whose trace is unknown, with the coefficients of the solution and a weight. Collective.
   */
  std::vector<Solution>
  estimate_adjoint(const Solved &primal, const Solution &adjoint, const Expression &weight);
} // namespace xhdg::internal
