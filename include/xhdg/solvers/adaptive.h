#pragma once

#include <xhdg/solvers/solver.h>

namespace xhdg::internal
{
  /// Throws InputError if the first mesh has more trace unknowns than are allowed.
  void
  check_first_mesh(const AdaptivitySettings &settings, long unknowns);

  /// A steady run: solve, estimate, mark and adapt, until a limit is reached. With no cycles it
  /// solves once.
  class AdaptiveLoop
  {
  public:
    using MakeSolver = std::function<std::unique_ptr<Solver>(std::shared_ptr<const Skeleton>)>;

    /// The mesh is let go before the last solve, which can use its memory unless another owner
    /// keeps it.
    AdaptiveLoop(const Context &context, MakeSolver make_solver, std::shared_ptr<Mesh> mesh)
      : context(context)
      , make_solver(std::move(make_solver))
      , mesh(std::move(mesh))
    {
    }

    /// Makes the next cycle's solution. Returns false, and keeps the last one, if there is to be
    /// none.
    bool
    advance();

    Solution solution;

  private:
    const Context        &context;
    MakeSolver            make_solver;
    std::shared_ptr<Mesh> mesh;
    int                   n_solved    = 0;
    bool                  is_finished = false;
  };
} // namespace xhdg::internal
