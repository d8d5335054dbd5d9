#pragma once

// The adaptive loop of a steady problem.

#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  /// Throws InputError if the first mesh has more trace unknowns than are allowed.
  void
  check_first_mesh(const AdaptivitySettings &settings, long unknowns);

  /// A steady run solves, estimates, marks and refines until a limit is reached. With no adaptive
  /// cycles it solves once. See mark_bulk() for the criterion.
  class AdaptiveLoop
  {
  public:
    using MakeSolver = std::function<std::unique_ptr<Solver>(std::shared_ptr<const CutDoFHandler>)>;

    /// The mesh is let go before the last solve, which can use its memory unless another owner
    /// keeps it.
    AdaptiveLoop(const SpatialDiscretization &discretization,
                 MakeSolver                   make_solver,
                 std::shared_ptr<Mesh>        mesh)
      : discretization(discretization)
      , make_solver(std::move(make_solver))
      , mesh(std::move(mesh))
    {
    }

    /// Makes the next cycle's solution. Returns false, and keeps the last one, if there is to be
    /// none.
    bool
    advance();

    Solution solution;
    /// The solver that has found it, which holds no matrix any more.
    std::unique_ptr<Solver> solver;
    /// Unless it is null, a nonlinear first solve starts from this solution of another mesh or
    /// degree.
    const Solution *first_guess = nullptr;

  private:
    const SpatialDiscretization &discretization;
    MakeSolver                   make_solver;
    std::shared_ptr<Mesh>        mesh;
    int                          n_solved    = 0;
    bool                         is_finished = false;
  };
} // namespace xhdg::internal
