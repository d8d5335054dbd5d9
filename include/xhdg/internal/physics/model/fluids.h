// Which fluid fills each material of a problem, and the flow that each has.

#pragma once

#include <xhdg/internal/expression/expression.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// Returns, for the space outside all materials and then for each material, the number of its
  /// fluid, or -1 for a solid. A fluid has the number of its own material. A porous material has
  /// the fluid that fills most of its place before it, as far as a lattice of samples shows.
  std::vector<int>
  fluids_of(const Problem &problem);

  /// Returns the flow outside all materials and then in each material, with each fluid's own
  /// density and viscosity, and with the drag of a porous material in its force. A solid has none.
  /// Throws InputError.
  std::vector<std::optional<Flow>>
  flows_of(const Problem &problem);

  /// Returns sqrt(2 D:D) squared, for the rows of the velocity's gradient. In axisymmetry `hoop` is
  /// v_r / r.
  Expression
  squared_shear_rate(const std::vector<std::vector<Expression>> &gradient, const Expression &hoop);

  /// Returns a variable of the flow at its exact solution. Throws InputError if that is not given
  /// by formulas.
  Expression
  exact_flow_variable(const Flow &flow, int variable, int dim, bool is_axisymmetric);
} // namespace xhdg::internal
