#include <xhdg/base/error.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/fe/dofs/moving_surfaces.h>
#include <xhdg/internal/solvers/field_scales.h>
#include <xhdg/internal/solvers/time/backward_differences.h>
#include <xhdg/internal/solvers/time/moving_stepper.h>

#include <algorithm>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// The share of a cell that a wall is meant to cross in a step. Polynomials are extrapolated
    /// that far again and again, and from about 2 / (p + 1)^2 on, that grows unless diffusion is
    /// strong.
    double
    planned_move(const Element &element)
    {
      return std::min(0.334, 1.501 / std::pow(element.degree + 1, 2));
    }

    /// A step in which a wall turns out to have gone so many times further is made again.
    constexpr double greatest_overrun = 2;

    /// A step is at most so many times the one before it: with fixed steps, and with adaptive ones.
    constexpr double fixed_growth    = 2.001;
    constexpr double adaptive_growth = 1.5;

    /// A wall that allows no step longer than this share of the end time has no finite speed.
    constexpr double least_step = 1e-11;

    /// How often the first step is halved. While steps double, order 3 amplifies errors, so only
    /// the last few have it.
    constexpr int halvings            = 10;
    constexpr int halvings_of_order_3 = 5;

    /// With more, what is expected at a wall would feed back and grow.
    constexpr std::size_t levels_expected_from = 3;

    /// Steps that differ by less than this share are the same, and share their matrices.
    constexpr double same_step = 1e-9;

    /// The names of the level sets of the walls that move.
    std::string
    moving_shapes(const Layout &layout)
    {
      std::vector<std::string> names;
      for (const LevelSet &level_set : layout.level_sets)
        if (level_set.moves && level_set.role != LevelSet::Role::patch)
          names.push_back(level_set.name);
      return join(names, " or ");
    }

    /// The sum of some levels, each times a factor. The first is `newest`.
    CellField
    combination(const std::vector<double>    &factors,
                const CellField              &newest,
                const std::vector<CellField> &levels)
    {
      CellField sum = newest;
      for (Matrix &matrix : sum)
        for (double &value : matrix.values())
          value *= factors[0];
      for (std::size_t j = 1; j < factors.size(); ++j)
        add_field(sum, levels[j - 1], factors[j]);
      return sum;
    }

    /// The factors that give the new level from so many of the others.
    std::vector<double>
    extrapolation(const std::vector<double> &ages, const std::size_t count)
    {
      std::vector<double> factors(std::min(ages.size(), count + 1), 1.);
      factors[0] = 0;
      for (std::size_t j = 1; j < factors.size(); ++j)
        for (std::size_t i = 1; i < factors.size(); ++i)
          factors[j] *= i == j ? 1 : ages[i] / (ages[i] - ages[j]);
      return factors;
    }

    /// u, and BatchState::expected.
    Solution
    first_guess(const Solver                 &solver,
                const std::vector<CellField> &levels,
                const std::vector<double>    &ages)
    {
      Solution guess = solution_with(
        solver.dof_handler, combination(extrapolation(ages, ages.size()), levels[0], levels));
      const std::vector<double> factors = extrapolation(ages, levels_expected_from);
      for (const Batch &batch : solver.dof_handler->batches)
        {
          BatchState &state = guess.states[batch.number];
          if (batch.has_moving_surface())
            state.expected.reinit(1, batch.n_u);
          for (std::size_t j = 1; j < factors.size() && !state.expected.empty(); ++j)
            add(state.expected, levels[j - 1][batch.number], factors[j]);

          // The laws of a species may not hold beyond the values that it has had.
          for (const Batch::DoFRange &dofs : batch.dof_ranges)
            if (solver.iterates())
              std::copy_n(&levels[0][batch.number](0, dofs.u),
                          batch.lanes() * (dofs.u_of(batch.element->n_scalars) - dofs.u),
                          &state.u(0, dofs.u));
        }
      return guess;
    }

    /// When a wall changes a cell's pieces, the solution jumps by about its error in space, which
    /// no shorter step can mend. For each field this is about that size, from the highest
    /// polynomials at the walls.
    std::vector<double>
    noise_of(const SpatialDiscretization &discretization,
             const CutDoFHandler         &cells,
             const CellField             &u)
    {
      constexpr double share_of_highest = 0.2;
      CellField        highest          = zero_field(cells);
      for (const Batch &batch : cells.batches)
        for (std::size_t piece = 0; piece < batch.dof_ranges.size() && batch.has_moving_surface();
             ++piece)
          {
            const Batch::DoFRange &dofs  = batch.dof_ranges[piece];
            const Space           &space = dofs.basis->space();
            for (int i = 0; i < space.size(); ++i)
              if (const auto &[a, b, c] = space.degrees[i]; a + b + c >= space.highest_degree)
                for (int field = 0; field < cells.n_fields; ++field)
                  highest[batch.number](0, dofs.u_of(field) + i) =
                    share_of_highest * u[batch.number](0, dofs.u_of(field) + i);
          }
      return norms_of(discretization.comm, cells, highest);
    }

    /// How long before a time each level is. Round-off is taken out of the differences, on the
    /// scale of the nominal step.
    std::vector<double>
    ages_at(const double               time,
            const double               latest,
            const std::vector<double> &earlier,
            const double               nominal)
    {
      std::vector<double> ages = {0, time - latest};
      for (const double then : earlier)
        ages.push_back(time - then);
      const double unit = nominal / std::max(std::round(nominal / ages[1]), 1.);
      for (double &age : ages)
        if (const double multiple = std::round(age / unit) * unit;
            std::abs(age - multiple) < std::min(same_step * unit, 10 * time_round_off * time))
          age = multiple;
      return ages;
    }

    class MovingStepper : public Stepper
    {
    public:
      MovingStepper(const Dynamics &dynamics, const Mesh &mesh, std::unique_ptr<Solver> stages)
        : Stepper(std::move(stages), "backward differences", true)
        , dynamics(dynamics)
        , mesh(mesh)
      {
      }

    private:
      /// The result of a step that may yet be rejected.
      struct Trial
      {
        std::unique_ptr<Solver> solver;
        Solution                solution;
        History                 history;
        /// For each field, the norms of its change, of BackwardDifferences' two errors, and of what
        /// the cuts alone put into those.
        std::vector<double> changes;
        std::vector<double> embedded_errors;
        std::vector<double> mixing_errors;
        std::vector<double> noise;
      };

      void
      step_towards(const double goal, const bool is_at_switch) override
      {
        const double now = solution.time;
        const double end = plan_end(goal);
        dynamics.set_time(std::min(now, data_times(0, now).upper));
        if (history.mass_correction.n_parts == 0)
          history.mass_correction = MassCorrection(dynamics, *solver, values_of(solution));
        drift = dynamics.drift(solution);

        const auto rise = first_rise(end);
        starts          = is_at_switch || history.times.empty();
        reach           = std::min(end - now, longest_step(rise));
        // Steps that double again and again amplify what the short ones have left, as when a fast
        // wall has gone. A new start forgets that.
        if (const double needed =
              starts ? HUGE_VAL : fixed_growth * fixed_growth * (now - history.times[0]);
            !is_adaptive() && reach > needed && within_reach(reach) > needed)
          starts = true;
        if (!starts)
          reach = std::min(reach, (is_adaptive() ? adaptive_growth : fixed_growth) *
                                    (now - history.times[0]));
        reach = within_reach(reach);
        control_step(end, rise);
      }

      Step
      choose_step(const double end, const double longest) const override
      {
        const double now = solution.time;
        if (reach < least_step * discretization.settings.time.end_time && reach < (end - now) / 2)
          throw RunError("a wall moves without bound near t = " + rounded_text(now) +
                         "; check its level set, or let it jump with if()");

        // What is left until the end is divided evenly.
        const double n_steps =
          std::ceil((end - now) / std::min({longest, reach,
                                            is_adaptive() ? 1.05 * control.next_step : HUGE_VAL}) -
                    1e-6);
        const double time = n_steps <= 1 ? end : now + (end - now) / n_steps;
        return {time, time - now};
      }

      std::optional<Estimate>
      try_step(const Step &step) override
      {
        try
          {
            tried = starts ? start_up(step.end) : advance(solution, history, step.end);
          }
        catch (const InputError &error)
          {
            throw InputError(error.what() +
                             (". This is in the step to t = " + rounded_text(step.end)));
          }
        if (!tried)
          {
            reach = step.dt / 2;
            return {};
          }
        // The mixing's error is that of the scheme itself, and so is held to a stricter tolerance.
        std::vector<double> errors = tried->embedded_errors;
        for (std::size_t k = 0; k < errors.size(); ++k)
          errors[k] += tried->mixing_errors[k] * std::pow(tolerance(), -0.25);
        return Estimate{tried->solver.get(), &tried->solution, errors, tried->noise, step.dt};
      }

      void
      accept(const Step &step) override
      {
        assert(tried);
        Trial          trial = std::exchange(tried, std::nullopt).value_or(Trial());
        const Interval span{solution.time, step.end};
        stalls.count_step(span, features.has_switch_at(step.end));
        solver   = std::move(trial.solver);
        solution = std::move(trial.solution);
        history  = std::move(trial.history);
        dynamics.follow(solution);
        if (is_order_lowered(discretization.settings.time.order, step.dt, drift,
                             discretization.element.degree))
          discretization.solver().time_order = 2;
        if (is_adaptive())
          return;
        std::vector<double> errors = trial.embedded_errors;
        for (std::size_t k = 0; k < errors.size(); ++k)
          errors[k] = std::max(errors[k] + trial.mixing_errors[k] - trial.noise[k], 0.);
        monitor(tableau(discretization.settings.time.order, true), span, trial.changes, errors);

        // A note tells, once, if the fixed steps have lost their order.
        if (has_noted_order)
          return;
        // The mixing does no harm if, summed over the run, it stays below the error in space.
        const std::vector<double> round_off = round_off_errors(*solver, solution, ranges());
        const std::vector<double> least     = least_ranges(*solver, solution);
        const double              n_steps   = discretization.settings.time.end_time / step.dt;
        for (int k = 0; k < discretization.n_fields; ++k)
          has_noted_order =
            has_noted_order ||
            trial.mixing_errors[k] > std::max({round_off[k], least[k], trial.noise[k] / n_steps});
        if (has_noted_order)
          discretization.note(
            "The order in time falls from " + std::to_string(discretization.settings.time.order) +
            " to 2, because a shape moves and convection dominates steps of this length. "
            "Compare with a shorter Time/Step, or set Time/Tolerance, which holds the error "
            "at any order.");
      }

      void
      reject() override
      {
        tried.reset();
        dynamics.follow(solution);
        dynamics.set_time(solution.time);
      }

      /// Returns the step, or a shorter one if a wall would move too far in it. Throws InputError
      /// if the walls are too fast for the limit of steps.
      double
      within_reach(double dt) const
      {
        const double move    = planned_move(discretization.element);
        const double now     = wall_pace(discretization, *solution.dof_handler);
        dt                   = std::min({dt, move / now, dynamics.longest_step(solution)});
        const Interval times = data_times(solution.time, solution.time + dt);
        for (bool is_too_long = true;
             is_too_long && dt > least_step * discretization.settings.time.end_time;)
          {
            double pace = now;
            for (const double share : {0.38, 0.71, 1.})
              pace = std::max(
                pace, wall_pace(discretization, *solution.dof_handler,
                                std::clamp(solution.time + share * dt, times.lower, times.upper)));
            is_too_long = pace * dt > 1.001 * move;
            dt          = is_too_long ? std::max(move / pace, dt / 2) : dt;
          }
        stalls.check_implied_steps(
          solution.time, dt, moving_shapes(discretization.layout) + " moves",
          [&](const Interval &span) {
            return wall_pace(discretization, *solution.dof_handler, span.lower) * span.width() >
                   move;
          });
        const double end     = solution.time + dt;
        const double passing = until_passing(end);
        return passing < end ? passing - solution.time : dt;
      }

      /// Makes a step that has no earlier solutions out of short steps of rising order and length.
      std::optional<Trial>
      start_up(const double time) const
      {
        const TimeSettings &settings = discretization.settings.time;
        const double        dt       = time - solution.time;
        History             fresh{{}, {}, history.mass_correction};
        if (settings.order == 1 && settings.tolerance == 0)
          return advance(solution, fresh, time);

        std::optional<Trial> trial =
          advance(solution, fresh, solution.time + std::ldexp(dt, -halvings));
        // The value at the start need not fit the equations, and is left behind.
        if (trial)
          trial->history = {{}, {}, std::move(trial->history.mass_correction)};
        for (int k = halvings - 1; k >= 0 && trial; --k)
          {
            History &past = trial->history;
            if (k >= halvings_of_order_3 && past.times.size() > 1)
              {
                past.times.resize(1);
                past.levels.resize(1);
              }
            trial =
              advance(trial->solution, past, k == 0 ? time : solution.time + std::ldexp(dt, -k));
          }
        return trial;
      }

      /// Makes one step with one solve. Returns nothing if a wall has moved too far in it.
      std::optional<Trial>
      advance(const Solution &from, const History &past, const double time) const
      {
        const std::vector<double> ages =
          ages_at(time, from.time, past.times, nominal_step(discretization.settings.time));
        const Interval            allowed   = data_times(solution.time, time);
        const double              data_time = std::clamp(time, allowed.lower, allowed.upper);
        const BackwardDifferences formula(ages, discretization.settings.time.order, drift,
                                          discretization.element.degree);
        dynamics.follow(from);
        if (ages[1] > greatest_overrun * dynamics.longest_step(from) ||
            !dynamics.begin_step(formula, data_time))
          return {};
        const std::shared_ptr<const CutDoFHandler> cells =
          make_moving_dof_handler(discretization, mesh, data_time, ages[1], allowed);
        const double move = wall_pace(discretization, *cells) * ages[1];
        if (move > greatest_overrun * planned_move(discretization.element))
          return {};

        dynamics.set_time(data_time);
        Trial trial;
        trial.solver                 = dynamics.make_solver(cells);
        Solver                  &own = *trial.solver;
        std::optional<Stopwatch> watch(std::in_place, discretization.seconds().geometry);
        MassCorrection          &mass_correction = trial.history.mass_correction =
          MassCorrection(dynamics, own);
        std::vector<CellField> old_levels = past.levels;
        old_levels.insert(old_levels.begin(), values_of(from));
        Transfer transfer = transfer_with_walls(
          discretization, {*from.dof_handler, old_levels, past.mass_correction.labels}, *cells,
          mass_correction.labels, [&](const Batch &batch, Scratch &scratch) {
            return dynamics.new_values(batch, scratch);
          });
        std::vector<CellField> &levels = transfer.functions;
        watch.reset();

        // The formula is shift (content - start).
        const double shift = formula.weights[0];
        CellField    start = zero_field(*cells);
        for (std::size_t j = 1; j < ages.size(); ++j)
          if (formula.weights[j] != 0)
            add_field(start, own.content(levels[j - 1]), -formula.weights[j] / shift);

        Solution &next = trial.solution = first_guess(own, levels, ages);
        std::tie(next.time, next.steps, next.shift, next.has_other_history) =
          std::tuple(data_time, solution.steps + 1, shift, from.has_other_history);
        own.take_over(next);
        own.solve_stage(start, data_time, shift, next);
        const CellField u = values_of(next);
        next.rate         = combination({shift, -shift}, own.content(u), {start});
        next.time         = time;
        own.finish_step(next, data_time);

        watch.emplace(discretization.seconds().geometry);
        dynamics.move_shapes(from, formula, next);
        watch.emplace(discretization.seconds().recovery);
        if (discretization.element.n_scalars > 0)
          own.move_means(next, mass_correction.take_over(dynamics, own, past.mass_correction,
                                                         transfer, formula, u, next));
        const auto norms_by = [&](const std::vector<double> &factors) {
          return norms_of(discretization.comm, *cells, combination(factors, u, levels));
        };
        trial.changes         = norms_by({1, -1});
        trial.embedded_errors = norms_by(formula.embedded_error);
        trial.mixing_errors   = norms_by(formula.mixing_error);
        trial.noise           = move > 0 ? noise_of(discretization, *cells, u) :
                                           std::vector<double>(discretization.n_fields);

        levels.resize(std::min<std::size_t>(levels.size(),
                                            std::max(discretization.settings.time.order - 1, 1)));
        trial.history.times = past.times;
        trial.history.times.insert(trial.history.times.begin(), from.time);
        trial.history.times.resize(levels.size());
        trial.history.levels = std::move(levels);
        return trial;
      }

      const Dynamics &dynamics;
      const Mesh     &mesh;
      bool            has_noted_order = false;

      /// The step under way has this convection, and may be so long as far as the walls and the
      /// earlier steps allow. If it `starts`, it makes no use of earlier solutions.
      Drift  drift;
      double reach  = 0;
      bool   starts = false;
      /// Where the last try has led.
      std::optional<Trial> tried;
    };
  } // namespace

  std::unique_ptr<Stepper>
  make_moving_stepper(const Dynamics &dynamics, const Mesh &mesh, std::unique_ptr<Solver> stages)
  {
    return std::make_unique<MovingStepper>(dynamics, mesh, std::move(stages));
  }
} // namespace xhdg::internal
