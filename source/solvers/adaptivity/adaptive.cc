#include <xhdg/base/error.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/fe/transfer/transfer.h>
#include <xhdg/internal/solvers/adaptivity/adaptive.h>
#include <xhdg/internal/solvers/adaptivity/marking.h>

#include <utility>

namespace xhdg::internal
{
  void
  check_first_mesh(const AdaptivitySettings &settings, const long unknowns)
  {
    if (settings.max_unknowns > 0 && unknowns > settings.max_unknowns)
      throw InputError(
        "the first mesh has " + std::to_string(unknowns) +
        " trace unknowns, more than Adaptivity/Max unknowns; raise that, or use fewer cells");
  }

  bool
  AdaptiveLoop::advance()
  {
    const AdaptivitySettings &settings = discretization.settings.adaptivity;
    if (std::exchange(is_finished, true))
      return false;
    if (n_solved > 0)
      {
        const Stopwatch                      watch(discretization.seconds().geometry);
        const std::optional<RefinementFlags> flags = mark_bulk(discretization, solution);
        if (!flags)
          return false;
        mesh->adapt(flags->marks, discretization.geometry);
      }

    const std::shared_ptr<const CutDoFHandler> dof_handler =
      make_dof_handler(discretization, *mesh);
    if (n_solved == settings.cycles)
      {
        const Stopwatch watch(discretization.seconds().geometry);
        mesh.reset();
      }
    if (n_solved == 0)
      check_first_mesh(settings, dof_handler->statistics.trace_unknowns);
    if (settings.max_unknowns > 0 && dof_handler->statistics.trace_unknowns > settings.max_unknowns)
      return false;

    solver = make_solver(dof_handler);
    Solution next(dof_handler);
    if (const Solution *const last = n_solved > 0 ? &solution : first_guess;
        last != nullptr && solver->iterates())
      {
        // The iteration starts from the projection of the last u.
        const Stopwatch      watch(discretization.seconds().geometry);
        const CutDoFHandler &old = *last->dof_handler;
        Transfer             transfer =
          transfer_to_mesh(discretization, {old, {values_of(*last)}, zero_labels(old)},
                           *dof_handler, zero_labels(*dof_handler));
        next = solution_with(dof_handler, std::move(transfer.functions[0]));
      }

    try
      {
        solver->solve_steady(next);
      }
    catch (const ConvergenceError &)
      {
        if (n_solved == 0)
          solution = std::move(next);
        throw;
      }
    solution       = std::move(next);
    solution.cycle = n_solved++;
    if (settings.cycles > 0)
      solver->estimate_error(solution);
    is_finished = solution.cycle == settings.cycles || solution.estimate <= settings.tolerance;
    return true;
  }
} // namespace xhdg::internal
