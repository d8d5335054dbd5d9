#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/solvers/field_scales.h>
#include <xhdg/internal/solvers/inclusions.h>
#include <xhdg/internal/solvers/nonlinear/newton.h>

namespace xhdg::internal
{
  namespace
  {
    /// A field that is this share of its next size is coming to life.
    constexpr double dormant = 1e-4;
    /// A linear problem's change in a time step needs so many times less accuracy than its
    /// solution.
    constexpr double stage_discount = 100;
    /// A Jacobian is kept while each correction is below this share of the last: in a steady solve,
    /// and in time. A few times what the linear solves leave is always good.
    constexpr double good_steady_contraction = 1e-3;
    constexpr double good_contraction        = 0.03;

    /// A new Jacobian costs about two steps. Up to this contraction, it is not made if two more
    /// steps will do.
    constexpr double fair_contraction = 0.25;

    /// The next contraction is expected to be so many times the last one.
    constexpr double contraction_margin = 2;
    /// No measured contraction is trusted to be less than this.
    constexpr double least_contraction = 1e-2;
    /// Each stage that does not measure the contraction raises it to this power.
    constexpr double fading = 0.9;

    /// The relative residual of the solves for a Border.
    constexpr double border_accuracy       = 1e-6;
    constexpr double rough_border_accuracy = 3e-3;

    constexpr double least_step_length = 1e-4;
    /// After so many steps in a row that are shorter than this, continuation is the quicker way.
    constexpr int    max_short_steps   = 5;
    constexpr double short_step_length = 0.05;
    /// A field that is smaller than this share of the largest may be mere round-off.
    constexpr double faint_field = 1e-13;
    /// Such a field is no round-off if its correction is below this share of its own size.
    constexpr double settled_field = 0.1;

    /// A field's range counts as at least this share of its size.
    constexpr double least_range = 1e-6;
    /// A correction below this share of the size is not worth a step.
    constexpr double least_correction = 1e-13;
    /// Below this share of the range, the correction of a nearly uniform field may be round-off.
    constexpr double small_correction = 1e-2;

    /// The ranges that a step is measured by. A field that the step leaves near zero may be set
    /// going by the correction after it, and then takes its range from `later`.
    std::vector<double>
    with_growing_fields(std::vector<double> ranges, const std::vector<double> &later)
    {
      for (std::size_t k = 0; k < ranges.size(); ++k)
        if (ranges[k] < dormant * later[k])
          ranges[k] = later[k] / dormant;
      return ranges;
    }

    /// Returns false if the work throws RunError, and then keeps its message.
    template <typename Work>
    bool
    succeeds(std::string &message, const Work &work)
    {
      try
        {
          work();
          return true;
        }
      catch (const RunError &error)
        {
          if (std::string(error.what()) == out_of_memory)
            throw;
          message = error.what();
          return false;
        }
    }
  } // namespace

  Newton::Newton(const Physics                              &physics,
                 const std::shared_ptr<const CutDoFHandler> &dof_handler,
                 const ResidualProperties                   &properties,
                 const Constraints                          &constraints,
                 const CellField                            &sources)
    : properties(properties)
    , physics(physics)
    , constraints(constraints)
    , discretization(physics.discretization)
    , dof_handler(dof_handler)
    , system(physics, dof_handler)
  {
    point.sources              = &sources;
    system.has_constant_matrix = properties.is_affine && !properties.matrix_changes;
  }

  void
  Newton::move_to(const Goal &goal, const Solution &solution)
  {
    point = {&solution, goal.start, goal.shift, point.sources};
    if (constraints.globals)
      std::copy(solution.globals.begin(), solution.globals.end(),
                constraints.globals->values->begin());
  }

  Data
  Newton::residual_at(const Linearization &at) const
  {
    Data residual(physics, at);
    if (constraints.balance)
      constraints.balance(residual);
    return residual;
  }

  bool
  Newton::linearize(const Goal &goal, const Solution &solution)
  {
    move_to(goal, solution);
    assembled_shift.reset();
    Linearization shifted = point;
    shifted.shift         = std::max(goal.shift, constraints.least_shift);
    if (constraints.inclusions)
      constraints.inclusions->forget();
    if (!succeeds(obstacle, [&] {
          system.assemble(shifted, constraints.penalty_constraints, system.is_direct());
          if (constraints.globals && !(border && constraints.globals->are_velocities_of_walls &&
                                       border_shift == goal.shift))
            make_border();
        }))
      return false;
    assembled_shift = goal.shift;
    return true;
  }

  bool
  Newton::take_residual(const Goal &goal, const Solution &solution, std::optional<Data> &residual)
  {
    move_to(goal, solution);
    return succeeds(obstacle, [&] { residual = residual_at(point); });
  }

  void
  Newton::make_border()
  {
    const GlobalUnknowns &unknowns = constraints.globals.value();
    const bool            is_rough = unknowns.are_velocities_of_walls;
    Linearization         at       = point;
    at.omits_whole_cells           = is_rough;
    border_shift                   = point.shift;
    border.emplace(unknowns, *point.solution, [&](const std::size_t i, const double step) {
      // The residual is at most quadratic in a global unknown, so this difference is its exact
      // derivative.
      double      &value  = (*unknowns.values)[i];
      const double before = value;
      value               = before + step / 2;
      Data column         = residual_at(at);
      value               = before - step / 2;
      column.add(residual_at(at), -1);
      value = before;
      Solution response;
      if (!solve_linear(column, is_rough ? rough_border_accuracy : border_accuracy, response))
        throw RunError(obstacle);
      return response;
    });
  }

  bool
  Newton::correct(const Data &residual, const double accuracy, Solution &correction)
  {
    return solve_linear(residual, accuracy, correction) &&
           (!constraints.globals ||
            succeeds(obstacle, [&] { border.value().complete(*point.solution, correction); }));
  }

  bool
  Newton::solve_linear(const Data &residual, const double accuracy, Solution &correction)
  {
    if (!correction.dof_handler)
      correction = Solution(dof_handler);
    system.tolerance =
      std::max(needs_close_solves() ? 0 : accuracy, discretization.settings.solver.tolerance);
    system.solves_each_row_closely = constraints.inclusions != nullptr;
    const auto solve = [&](const Data &data, Solution &result) { system.solve(data, result); };
    const auto residual_of = [&](const Solution &iterate) {
      // This is the residual whose derivative has been assembled.
      return Data(physics,
                  Linearization{&iterate, point.start,
                                std::max(point.shift, constraints.least_shift), point.sources});
    };
    if (!succeeds(obstacle, [&] {
          if (constraints.inclusions)
            constraints.inclusions->solve(
              {*point.solution, residual_of, solve, properties.is_affine}, residual, correction);
          else
            solve(residual, correction);
        }))
      return false;
    if (constraints.constrain)
      constraints.constrain(residual, correction);
    return true;
  }

  Solution
  Newton::response(const Solution &solution, const Data &data)
  {
    Solution result(dof_handler);
    if (!linearize({}, solution) || !solve_linear(data, 0, result))
      throw RunError(obstacle);
    // What it shows may change least_shift.
    assembled_shift.reset();
    return result;
  }

  std::optional<Solution>
  Newton::linear_step(const Goal     &goal,
                      const Solution &solution,
                      const bool      keeps_jacobian,
                      const double    accuracy)
  {
    std::optional<Data> residual;
    Solution            change;
    if (!take_residual(goal, solution, residual) ||
        !(keeps_jacobian || linearize(goal, solution)) || !correct(*residual, accuracy, change))
      return {};
    return change;
  }

  std::vector<double>
  Newton::norms(const Solution &solution) const
  {
    std::vector<double> result = norms_of(discretization.comm, *dof_handler, values_of(solution));
    const double        multiplier = multiplier_norm ? multiplier_norm(solution, point.shift) : 0;
    for (int k = dof_handler->n_scalars; k < dof_handler->n_fields; ++k)
      result[k] = std::hypot(result[k], multiplier);
    return result;
  }

  Newton::Scales
  Newton::scales_of(const Solution &solution) const
  {
    Scales scales{
      ranges_of(discretization.comm, solution, mean_values(discretization.comm, solution)),
      norms(solution)};
    for (int k = dof_handler->n_scalars; k < dof_handler->n_fields; ++k)
      {
        scales.ranges[k] = scales.sizes[k];
        scales.sizes[k] += force_norm ? force_norm(point.shift) : 0;
      }
    for (int k = 0; k < dof_handler->n_fields; ++k)
      {
        scales.sizes[k] =
          std::max(scales.sizes[k], std::numeric_limits<double>::min() / least_range);
        scales.ranges[k] = std::max(scales.ranges[k], least_range * scales.sizes[k]);
      }
    return scales;
  }

  Newton::Scales
  Newton::scales_of(const Iterate &iterate) const
  {
    Solution moved = iterate.correction;
    add_solution(moved, iterate.solution, 1);
    Scales       scales = scales_of(iterate.solution);
    const Scales after  = scales_of(moved);
    for (int k = 0; k < dof_handler->n_fields; ++k)
      {
        scales.ranges[k] = std::max(scales.ranges[k], after.ranges[k]);
        scales.sizes[k]  = std::max(scales.sizes[k], after.sizes[k]);
      }

    // A species that should be zero picks up round-off from the other fields, and each correction
    // then changes it wholly. One that is merely in a small unit settles.
    const double faint = faint_field * *std::max_element(scales.sizes.begin(), scales.sizes.end());
    for (int k = 0; k < dof_handler->n_scalars; ++k)
      if (scales.sizes[k] < faint)
        {
          if (norms(iterate.correction)[k] > settled_field * scales.sizes[k])
            scales.ranges[k] = faint;
          scales.sizes[k] = faint;
        }
    return scales;
  }

  bool
  Newton::is_negligible(const Solution &change, const Scales &scales, const double tolerance) const
  {
    std::vector<double> allowed(scales.ranges.size());
    for (std::size_t k = 0; k < allowed.size(); ++k)
      allowed[k] = std::max(tolerance * scales.ranges[k], least_correction * scales.sizes[k]);
    return size_of(change, allowed) <= 1;
  }

  void
  Newton::count_step(const std::string &method, const double size)
  {
    ++n_steps;
    discretization.report_step("step " + std::to_string(n_steps) + " (" + method + ") " +
                               (size == 0 ?
                                  "was too long, and is made again" :
                                  std::string("changed the ") +
                                    (discretization.element.has_multiplier ? "flow" : "solution") +
                                    " by " + rounded_text(size, 2)));
  }

  double
  Newton::size_of(const Solution &change, const std::vector<double> &scales) const
  {
    const std::vector<double> sizes = norms(change);
    double                    size  = 0;
    for (std::size_t k = 0; k < sizes.size(); ++k)
      size = std::hypot(size, sizes[k] / scales[k]);
    return size;
  }

  double
  Newton::search_line(const Goal    &goal,
                      const Iterate &from,
                      const Scales  &scales,
                      const bool     may_shorten,
                      Iterate       &to)
  {
    const double size = size_of(from.correction, scales.ranges);
    obstacle.clear();
    for (double length = 1; length >= least_step_length;)
      {
        to.solution   = from.solution;
        to.correction = {};
        add_solution(to.solution, from.correction, length);
        double proposal = length / 4;
        if (take_residual(goal, to.solution, to.residual) &&
            correct(*to.residual, forcing, to.correction))
          {
            const std::vector<double> both =
              discretization.n_fields > 1 ?
                with_growing_fields(scales.ranges, scales_of(to).ranges) :
                scales.ranges;
            if (size_of(to.correction, both) <= (1 - length / 4) * size ||
                (size < small_correction && size_of(to.correction, scales.sizes) <=
                                              size_of(from.correction, scales.sizes) / 2))
              return length;
            obstacle.clear();
            // A linear problem would leave (1 - length) times the step, and the rest grows as the
            // square.
            Solution next = to.correction;
            add_solution(next, from.correction, length - 1);
            proposal = std::clamp(length * length * size / (2 * size_of(next, both)), length / 4,
                                  length / 2);
          }
        if (!may_shorten)
          break;
        length = proposal;
      }
    return 0;
  }

  bool
  Newton::solve(const Goal &goal, Solution &solution)
  {
    history.clear();
    obstacle.clear();
    Iterate    now{solution, {}, {}};
    const auto finish = [&](const bool has_converged) {
      if (has_converged)
        add_solution(now.solution, now.correction, 1);
      solution = std::move(now.solution);
      return has_converged;
    };
    if (!take_residual(goal, now.solution, now.residual))
      return finish(false);

    bool       is_fresh  = false;
    const bool is_linear = properties.is_affine;
    const bool is_direct_hit =
      is_linear && constraints.least_shift == 0 && !is_refined && !constraints.globals;
    const double accuracy = is_direct_hit ? (goal.shift > 0 ? stage_discount : 1) *
                                              discretization.settings.solver.tolerance :
                                            forcing;
    const auto   renew    = [&] {
      is_fresh = true;
      return linearize(goal, now.solution) && correct(*now.residual, accuracy, now.correction);
    };
    const bool may_keep =
      assembled_shift == goal.shift && (is_linear ? !properties.matrix_changes : goal.shift > 0);
    if (!(may_keep && correct(*now.residual, accuracy, now.correction)) && !renew())
      return finish(false);
    if (is_direct_hit)
      return finish(true);

    for (int steps = 0, short_steps = 0;;)
      {
        const Scales scales = scales_of(now);
        const double size   = size_of(now.correction, scales.ranges);
        history.push_back(size);
        const double expected = trusts_contraction && goal.shift > 0 ?
                                  std::min(contraction_margin * expected_contraction, 1.) :
                                  1;
        if (is_negligible(now.correction, scales, goal.tolerance / expected))
          {
            // The trust fades while it is not checked.
            expected_contraction = std::pow(expected_contraction, steps == 0 ? fading : 1);
            return finish(true);
          }
        if (steps == goal.max_steps || short_steps == max_short_steps)
          return finish(false);

        const bool   may_be_round_off = size_of(now.correction, scales.sizes) <= round_off;
        Iterate      next;
        const double length = search_line(
          goal, now, scales, is_fresh && !(may_be_round_off && size < small_correction), next);
        if (length == 0)
          {
            if (is_fresh)
              return finish(may_be_round_off);
            history.pop_back();
            now.correction = {};
            if (!renew())
              return finish(false);
            continue;
          }
        ++steps;
        short_steps = length < short_step_length ? short_steps + 1 : 0;
        count_step("Newton", length * size);
        now      = std::move(next);
        is_fresh = is_linear;

        const double rest        = size_of(now.correction, scales.ranges);
        const double contraction = rest / size;
        expected_contraction     = std::clamp(contraction, least_contraction, 1.);
        const bool is_good =
          length == 1 &&
          (contraction <=
             std::max(goal.shift > 0 ? good_contraction : good_steady_contraction, 3 * forcing) ||
           (contraction < fair_contraction && rest * contraction * contraction < goal.tolerance));
        if (!is_good && !is_linear && !is_negligible(now.correction, scales, goal.tolerance) &&
            !renew())
          return finish(false);
      }
  }

  Newton::Trial
  Newton::try_step(const Goal &goal, const Solution &solution)
  {
    Iterate now{solution, {}, {}};
    obstacle.clear();
    if (!take_residual(goal, solution, now.residual) || !linearize(goal, solution) ||
        !correct(*now.residual, forcing, now.correction))
      return {};
    assembled_shift.reset();
    Iterate next{solution, {}, {}};
    add_solution(next.solution, now.correction, 1);
    if (!take_residual(goal, next.solution, next.residual) ||
        !correct(*next.residual, forcing, next.correction))
      return {};

    Trial trial{now.correction, scales_of(now)};
    trial.scales.ranges = with_growing_fields(trial.scales.ranges, scales_of(next).ranges);
    trial.contraction   = is_negligible(next.correction, trial.scales, round_off) ?
                            0 :
                            size_of(next.correction, trial.scales.ranges) /
                            size_of(now.correction, trial.scales.ranges);
    if (trial.contraction < 1)
      add_solution(trial.change, next.correction, 1);
    return trial;
  }

  std::string
  Newton::diagnosis() const
  {
    constexpr std::size_t    n_shown = 6;
    std::vector<std::string> sizes;
    for (std::size_t i = 0; i < history.size(); ++i)
      if (i == 0 || i + n_shown > history.size())
        sizes.push_back(rounded_text(history[i], 2));
      else if (i == 1)
        sizes.emplace_back("...");
    return (sizes.empty() ?
              "it could make no step" :
              "its residuals, as corrections relative to the solution, were " + join(sizes, ", ")) +
           (obstacle.empty() ? "" : " (" + obstacle + ")");
  }
} // namespace xhdg::internal
