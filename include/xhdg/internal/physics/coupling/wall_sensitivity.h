// The derivative of a figure by a normal move of a smooth wall.
#pragma once

#include <xhdg/internal/physics/coupling/adjoints.h>

namespace xhdg::internal
{
  /// A level set with its gradient.
  class LevelSetFunction
  {
  public:
    explicit LevelSetFunction(const LevelSet &level_set, int dim);

    std::vector<Vec>
    gradients(const Points &points) const;

    Coefficient value;

  private:
    std::vector<Coefficient> derivatives;
  };

  /// Returns the number in Layout::level_sets of the level set that carries a surface, or -1 for a
  /// side of the box or a surface between two zones.
  int
  carrier_of(const Layout &layout, const Place &place);

  /**
   * Hadamard's form of the shape derivative: if a wall moves along its normal n by a small distance
   * V, a figure changes by the integral of s V over the wall.
   *
   * The figure is the value of the Lagrangian J - z . R, which is stationary in the solution and in
   * its adjoint z. With the Lagrangian's integrands a in the volume and b(x, n) on the wall,
   *
   *     s = a - a' + div (dB/dN),   B(x, N) = |N| b(x, N / |N|),
   *
   * where a' is that beyond an interface, and N is the normal of the level sets. If b does not
   * depend on n, the last term is the familiar db/dn + curvature b; see M. C. Delfour and J.-P.
   * Zolésio, Shapes and Geometries, SIAM 2011, chapter 9. The integrands are those of the discrete
   * forms, so every condition and every law is covered. Their derivatives are central differences.
   */
  class WallSensitivity
  {
  public:
    /// The arguments must outlive this object.
    WallSensitivity(const CoupledSystem &coupled_system,
                    const Solution      &solution,
                    FigureAdjoint        adjoint);

    /// Returns s at some points of an immersed surface of a batch, for a move along the surface's
    /// normals. It is NaN where the data have no value just beside the wall. Thread-safe.
    std::vector<double>
    operator()(std::size_t batch, const ImmersedSurface &surface, const Rule &rule) const;

  private:
    /// Adds one block's share of s.
    void
    add_block(std::size_t            block,
              std::size_t            number,
              const ImmersedSurface &surface,
              const Rule            &rule,
              std::vector<double>   &sum) const;

    /// Returns a rule with its points moved by a step in unit coordinates, and with the normals of
    /// the level sets there.
    Rule
    displaced(const Batch &batch, const Place &place, Rule rule, const Vec &step) const;

    const CoupledSystem &coupled_system;
    const Solution      &solution;
    const FigureAdjoint  adjoint;
    /// The figure's integrand for each block.
    std::deque<FormCache>         integrands;
    std::vector<LevelSetFunction> level_sets;
  };
} // namespace xhdg::internal
