#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/operation.h>
#include <xhdg/internal/physics/flow/steady_flow.h>
#include <xhdg/internal/solvers/nonlinear/anderson.h>
#include <xhdg/internal/solvers/nonlinear/continuation.h>
#include <xhdg/internal/solvers/nonlinear/stability.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// Newton's method takes over from Picard's after a step of this relative size, or after so
    /// many.
    constexpr double last_picard_step = 0.02;
    constexpr int    max_picard_steps = 20;
    /// Picard's method alone is the quicker way to a tolerance above this.
    constexpr double picard_reach = 2e-3;

    /// Its linear solves need be no closer than this, since its steps shrink by less.
    constexpr double picard_forcing = 0.05;

    /// It keeps its matrix after a step below this relative size, and below this share of the last.
    constexpr double longest_kept_step      = 0.4;
    constexpr double worst_kept_contraction = 0.8;

    /// After so many steps that have not settled, the mesh is suspected.
    constexpr int slow_picard_steps = 6;
    /// No wake or jet is resolved where the Reynolds number between two Gauss points is over this.
    constexpr double coarse_reynolds_number = 50;

    /// Up to this contraction of its first step, Newton's method goes to the only solution nearby.
    constexpr double nearly_linear          = 0.25;
    constexpr int    steps_if_nearly_linear = 12;

    /// The stability of a flow alone is tested from these Reynolds numbers on. The first is below
    /// any instability, such as that of a sudden expansion at about 100. With the iterative solver
    /// the test takes longer than the solve, and begins below that of a sphere's wake.
    constexpr double least_tested_if_direct    = 30;
    constexpr double least_tested_if_iterative = 200;

    /// A force that varies by less than this share of its terms may be round-off.
    constexpr double least_buoyancy = 1e-8;

    /// An unstable state is left by a disturbance of this relative size, at most so often.
    constexpr double first_disturbance = 0.05;
    constexpr int    max_departures    = 3;
  } // namespace

  void
  SteadyFlow::note_coarse_mesh(const Solution &solution) const
  {
    const FlowScales      scales(flow, solution, viscosity);
    const MeshStatistics &mesh = solver.dof_handler->statistics;
    const double          spacing =
      std::min(norm(discretization.cell_size(0)) / std::sqrt(discretization.layout.dim),
               std::pow(discretization.layout.box.measure() / double(mesh.cells),
                        1. / discretization.layout.dim)) /
      (discretization.element.degree + 1);
    const double reynolds = scales.reynolds_number() * spacing / scales.diameter;
    if (reynolds > coarse_reynolds_number)
      discretization.note(
        "The flow is slow to converge, most likely because the mesh is too coarse: the "
        "Reynolds number between two of its Gauss points is about " +
        rounded_text(reynolds, 2) + ". Use more cells or a higher degree.");
  }

  bool
  SteadyFlow::take_picard_steps(Solution &solution) const
  {
    if (flow.fluid->inertia == 0)
      return false;
    const SolverSettings &settings = discretization.settings.solver;
    const int             most =
      std::min(newton.n_steps + max_picard_steps, settings.max_nonlinear_iterations - 1);
    const double last_step = flow.fluid->is_non_newtonian ? longest_kept_step :
                             settings.nonlinear_tolerance > picard_reach ?
                                                            settings.nonlinear_tolerance :
                                                            last_picard_step;
    // They keep to one viscosity, with which they cannot diverge.
    flow.forms->newton_share = flow.forms->shear_share = 0;
    std::optional<Anderson> anderson;
    double                  size        = HUGE_VAL;
    double                  contraction = 1;
    while (newton.n_steps < most && size > last_step)
      {
        // The matrix is kept while the steps are short and shrink.
        const bool keeps_matrix = size < longest_kept_step && contraction < worst_kept_contraction;
        if (!keeps_matrix)
          anderson.emplace(discretization);
        const std::optional<Solution> change =
          newton.linear_step({}, solution, keeps_matrix, picard_forcing);
        if (!change)
          break;
        const Newton::Scales before = newton.scales_of(solution);
        anderson.value().advance(solution, *change);
        const double last_size =
          std::exchange(size, std::min(newton.size_of(*change, before.ranges),
                                       newton.size_of(*change, newton.scales_of(solution).ranges)));
        contraction = size / last_size;
        newton.count_step("Picard", size);
        if (newton.n_steps == slow_picard_steps && size > 5 * last_picard_step)
          note_coarse_mesh(solution);
      }
    flow.forms->newton_share = flow.forms->shear_share = 1;
    return !flow.fluid->is_non_newtonian && size <= settings.nonlinear_tolerance &&
           contraction < worst_kept_contraction;
  }

  bool
  SteadyFlow::follow_from_rest(Solution &solution) const
  {
    const Newton::Trial trial = newton.try_step({}, solution);
    if (!trial.change.dof_handler)
      return false;
    Solution linearized = solution;
    add_solution(linearized, trial.change, 1);
    newton.count_step("Newton", newton.size_of(trial.change, trial.scales.ranges));
    if (trial.contraction < nearly_linear &&
        try_newton(newton, discretization, steps_if_nearly_linear, linearized))
      {
        solution = std::move(linearized);
        return true;
      }

    // The linearised solution shows the size of the buoyancy. Its velocity is a creeping flow's,
    // and far too high where inertia matters.
    const FlowScales scales(flow, linearized, viscosity);
    const double     rate =
      std::max(scales.buoyant_rate(),
               std::min(scales.shear, std::sqrt(scales.shear * scales.viscous_rate())));
    Solution  way  = solution;
    const int most = discretization.settings.solver.max_nonlinear_iterations;
    if (!(rate > 0) || !step_to_steady_state(newton, solver, rate,
                                             std::max(2 * most / 3, std::min(most, 50)), way))
      return false;
    solution = std::move(way);
    return true;
  }

  void
  SteadyFlow::find(Solution &solution) const
  {
    if (discretization.element.n_scalars == 0 ? take_picard_steps(solution) :
                                                follow_from_rest(solution))
      return;

    const FlowScales scales(flow, solution, viscosity);
    try
      {
        solve_with_continuation(
          newton, solver, nullptr, 0,
          std::max({scales.shear, scales.buoyant_rate(), scales.viscous_rate()}), solution);
      }
    catch (const ConvergenceError &error)
      {
        const std::string text = error.what();
        throw ConvergenceError(
          "no steady flow was found. " +
          text.substr(0, text.find(". There may be no steady state")) + ". At this " +
          (discretization.element.n_scalars > 0 ? "Rayleigh or " : "") +
          "Reynolds number the flow may be unsteady, or too fine for the mesh; set Time/End time "
          "for a run in time, or use more cells");
      }
  }

  void
  SteadyFlow::make_stable(const CellField &guess, Solution &solution) const
  {
    const int n_scalars = discretization.element.n_scalars;
    for (int departure = 0;; ++departure)
      {
        const FlowScales scales(flow, solution, viscosity);
        const double     buoyant_rate = n_scalars > 0 ? scales.buoyant_rate() : 0;
        const bool       is_fast =
          flow.fluid->inertia > 0 &&
          scales.reynolds_number() >
            (newton.is_direct() ? least_tested_if_direct : least_tested_if_iterative);
        if (!is_fast &&
            !(scales.top_heaviness * scales.diameter > least_buoyancy * scales.gross_force))
          return;

        const double        shift = 2 * std::max(scales.shear, buoyant_rate);
        std::vector<double> norms = newton.scales_of(solution).ranges;
        norms.resize(n_scalars);
        norms.resize(discretization.n_fields,
                     std::max(scales.speed, buoyant_rate * scales.diameter) *
                       std::sqrt(scales.volume));
        std::optional<Mode> mode;
        try
          {
            mode = find_growing_mode(newton, solver, solution, shift, norms);
          }
        catch (const RunError &error)
          {
            solution.stability_warning =
              std::string("The stability of the steady flow could not be tested (") + error.what() +
              "). Set Time/End time to see whether it stays.";
          }
        if (!mode)
          return;

        if (!mode->is_certain)
          {
            solution.stability_warning =
              "The steady flow may be unstable: on this mesh some disturbances grow, but the mesh "
              "is too coarse to tell whether they would in nature. Use more cells, or set Time/End "
              "time for a run in time.";
            return;
          }

        const double growth = mode->rate.real();
        Solution     way    = solution;
        // The mode may be added with either sign. The one that leads towards the first guess wins.
        const auto distance_from_guess = [&](const double length) {
          CellField rest = values_of(solution);
          add_field(rest, values_of(mode->shape), length);
          add_field(rest, guess, -1);
          const std::vector<double> sizes =
            norms_of(discretization.comm, *solver.dof_handler, rest);
          return std::inner_product(
            sizes.begin(), sizes.end(), norms.begin(), 0., std::plus<>(),
            [](const double size, const double scale) { return std::pow(size / scale, 2); });
        };
        add_solution(way, mode->shape,
                     distance_from_guess(-1) < (1 - 1e-6) * distance_from_guess(1) ?
                       -first_disturbance :
                       first_disturbance);
        if (mode->rate.imag() == 0 && departure < max_departures &&
            step_to_steady_state(newton, solver, 2 * growth,
                                 discretization.settings.solver.max_nonlinear_iterations, way))
          {
            solution = std::move(way);
            discretization.note(
              "The first steady flow that was found is unstable, so a disturbance of it "
              "has been followed to another. A mirror image of that may be as likely; "
              "an Initial value or velocity can choose.");
            continue;
          }
        solution.stability_warning =
          "The steady flow is unstable, so no experiment would show it: a small disturbance "
          "doubles in a time of " +
          rounded_text(std::log(2.) / growth, 2) +
          (mode->rate.imag() == 0 ?
             "" :
             ", and oscillates with a period of " + rounded_text(2 * pi / mode->rate.imag(), 3)) +
          ". Set Time/End time for a run in time.";
        return;
      }
  }
} // namespace xhdg::internal
