#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/solvers/newton.h>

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

    constexpr double least_step_length = 1e-4;
    /// A field that is smaller than this share of the largest may be mere round-off.
    constexpr double faint_field = 1e-13;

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

  Newton::Newton(const Physics                         &physics,
                 Linearization                         &point,
                 const std::shared_ptr<const Skeleton> &skeleton)
    : physics(physics)
    , point(point)
    , context(physics.context)
    , skeleton(skeleton)
    , system(physics, skeleton)
  {
  }

  bool
  Newton::linearize(const Goal &goal, const Solution &solution)
  {
    point = {&solution, goal.start, goal.shift};
    assembled_shift.reset();
    if (!succeeds(obstacle, [&] {
          system.assemble(std::max(goal.shift, least_shift), {}, system.is_direct());
        }))
      return false;
    assembled_shift = goal.shift;
    return true;
  }

  bool
  Newton::take_residual(const Goal &goal, const Solution &solution, std::optional<Data> &residual)
  {
    point = {&solution, goal.start, goal.shift};
    return succeeds(obstacle, [&] {
      residual.emplace(physics, *skeleton);
      if (balance)
        balance(*residual);
    });
  }

  bool
  Newton::correct(const Data &residual, const double accuracy, Solution &correction)
  {
    if (!correction.skeleton)
      correction = Solution(skeleton);
    system.tolerance = std::max(accuracy, context.settings.solver.tolerance);
    if (!succeeds(obstacle, [&] { system.solve(residual, correction, nullptr); }))
      return false;
    if (constrain)
      constrain(correction);
    return true;
  }

  Solution
  Newton::response(const Solution &solution, const Data &data)
  {
    Solution result(skeleton);
    if (!linearize({}, solution) || !correct(data, 0, result))
      throw RunError(obstacle);
    // What it shows may change least_shift.
    assembled_shift.reset();
    return result;
  }

  std::vector<double>
  Newton::norms(const Solution &solution) const
  {
    std::vector<double> result   = norms_of(context.comm, *skeleton, values_of(solution));
    const double        pressure = pressure_norm ? pressure_norm(solution, point.shift) : 0;
    for (int k = skeleton->n_scalars; k < skeleton->n_fields; ++k)
      result[k] = std::hypot(result[k], pressure);
    return result;
  }

  std::vector<double>
  Newton::scales_of(const Iterate &iterate) const
  {
    Solution moved = iterate.correction;
    add_solution(moved, iterate.solution, 1);
    std::vector<double>       scales = norms(iterate.solution);
    const std::vector<double> after  = norms(moved);

    double largest = std::numeric_limits<double>::min() / faint_field;
    for (std::size_t k = 0; k < scales.size(); ++k)
      largest = std::max(largest, scales[k] = std::max(scales[k], after[k]));
    for (double &scale : scales)
      scale = std::max(scale, faint_field * largest);
    return scales;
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
  Newton::search_line(const Goal                &goal,
                      const Iterate             &from,
                      const std::vector<double> &scales,
                      const bool                 may_shorten,
                      Iterate                   &to)
  {
    const double size = size_of(from.correction, scales);
    obstacle.clear();
    for (double length = 1; length >= least_step_length;)
      {
        to.solution   = from.solution;
        to.correction = {};
        add_solution(to.solution, from.correction, length);
        double proposal = length / 4;
        if (take_residual(goal, to.solution, to.residual) &&
            correct(*to.residual, least_shift > 0 ? 0 : forcing, to.correction))
          {

            // A field that the step leaves at zero may come to life after it.
            std::vector<double> both = scales;
            if (context.n_fields > 1)
              {
                const std::vector<double> later = scales_of(to);
                for (std::size_t k = 0; k < both.size(); ++k)
                  both[k] = both[k] < dormant * later[k] ? later[k] / dormant : both[k];
              }
            if (size_of(to.correction, both) <= (1 - length / 4) * size)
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

    bool         is_fresh      = false;
    const bool   is_direct_hit = is_linear && least_shift == 0 && !is_refined;
    const double accuracy =
      is_direct_hit || least_shift > 0 ?
        (goal.shift > 0 ? stage_discount : 1) * context.settings.solver.tolerance :
        forcing;
    const auto renew = [&] {
      is_fresh = true;
      return linearize(goal, now.solution) && correct(*now.residual, accuracy, now.correction);
    };
    const bool may_keep = assembled_shift == goal.shift &&
                          (is_linear ? !physics.matrix_depends_on_time() : goal.shift > 0);
    if (!(may_keep && correct(*now.residual, accuracy, now.correction)) && !renew())
      return finish(false);
    if (is_direct_hit)
      return finish(true);

    for (int steps = 0;;)
      {
        const std::vector<double> scales = scales_of(now);
        const double              size   = size_of(now.correction, scales);
        history.push_back(size);
        if (size <= goal.tolerance)
          return finish(true);
        if (steps == goal.max_steps)
          return finish(false);

        Iterate      next;
        const double length = search_line(goal, now, scales, is_fresh && size > round_off, next);

        if (length == 0)
          {
            if (is_fresh)
              return finish(size <= round_off);
            history.pop_back();
            now.correction = {};
            if (!renew())
              return finish(false);
            continue;
          }
        ++steps;
        ++n_steps;
        now      = std::move(next);
        is_fresh = is_linear;

        const double rest = size_of(now.correction, scales);
        const bool   is_good =
          length == 1 &&
          rest <= size * std::max(goal.shift > 0 ? good_contraction : good_steady_contraction,
                                  3 * forcing);
        if (!is_good && !is_linear && rest > goal.tolerance && !renew())
          return finish(false);
      }
  }

  std::optional<double>
  Newton::step(Solution &solution)
  {
    Iterate now{solution, {}, {}};
    if (!take_residual({}, solution, now.residual) || !linearize({}, solution) ||
        !correct(*now.residual, forcing, now.correction))
      return {};
    assembled_shift.reset();
    ++n_steps;
    add_solution(solution, now.correction, 1);
    return size_of(now.correction, scales_of(now));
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
