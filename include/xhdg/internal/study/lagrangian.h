// The Lagrangian of the figures, as a function of the data of a problem.
#pragma once

#include <xhdg/internal/physics/coupling/adjoints.h>
#include <xhdg/internal/run/engine.h>

namespace xhdg::internal
{
  /// Returns whether the coefficients of two layouts jump on the same surfaces.
  bool
  have_same_zones(const Layout &a, const Layout &b);

  /// The Lagrangian J - z . R of each figure, with the solution, its adjoints z and the cut cells
  /// held fixed. It is stationary in the first two, so its derivative by a constant of the data is
  /// that of the figure. All members are collective.
  class Lagrangian
  {
  public:
    /// Solves the adjoint problems of a finished run, if it has any.
    explicit Lagrangian(Engine &engine);

    struct Value
    {
      /// The columns of the summary, of which J is a formula.
      std::map<std::string, double> columns;
      /// -z . R for each figure.
      std::vector<double> residuals;
    };

    /// Returns the value for the data of another problem, or nothing if that has other zones or
    /// other blocks. Its level sets are not read.
    std::optional<Value>
    at(Problem problem) const;

    /// Those of the run.
    const Results                             results;
    std::vector<std::optional<FigureAdjoint>> adjoints;
    /// Why the adjoints give no derivative, or nothing.
    std::string obstacle;

  private:
    /// Whether the solution is all that the residual determines, and is a smooth function of the
    /// data.
    bool
    is_smooth() const;

    /// Returns minus the residual of a block of another system, after giving the solution the
    /// traces which that system fixes.
    Data
    residual_of(const CoupledSystem &changed, std::size_t block, Solution &own) const;

    const Engine        &engine;
    const CoupledSystem &physics;
  };
} // namespace xhdg::internal
