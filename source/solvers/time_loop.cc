#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/fe/moving_skins.h>
#include <xhdg/mesh/conform.h>
#include <xhdg/mesh/cost.h>
#include <xhdg/solvers/adaptive.h>
#include <xhdg/solvers/backward_differences.h>
#include <xhdg/solvers/marking.h>
#include <xhdg/solvers/moving_stepper.h>
#include <xhdg/solvers/time_loop.h>
#include <xhdg/solvers/time_stepper.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// With no limit given, the estimate is held to this share of the solution's energy norm, with
    /// at most so many times the unknowns of the first mesh.
    constexpr double default_tolerance = 0.01;
    constexpr double default_growth    = 50;

    /// Walls that move change the number of unknowns between two adaptations, so these leave some
    /// room.
    constexpr double share_if_moving = 0.95;

    /// An estimate below this share of that norm may be round-off.
    constexpr double least_estimate = 1e-9;

    /// A step is made again on a finer mesh if its estimate is so many times too high, and a finer
    /// one promises to bring it down to that share.
    constexpr double too_high    = 2;
    constexpr double promising   = 0.8;
    constexpr int    max_repeats = 20;

    /// A mesh that turns out too large is tried again with this share of its new cells.
    constexpr int    max_tries = 4;
    constexpr double retreat   = 0.9;

    /// Within so many of the finest cells of a wall, all must be that fine; and so far they are
    /// then refined.
    constexpr double least_margin = 1.5;
    constexpr double margin       = 4;

    /// After so many steps the work of the ranks is compared, and shared anew if one has so many
    /// times the mean.
    constexpr long   steps_between_checks = 16;
    constexpr double tolerated_imbalance  = 1.3;

    std::vector<int>
    levels_of(const Skeleton &skeleton)
    {
      std::vector<int> levels(skeleton.keys.size());
      std::transform(skeleton.keys.begin(), skeleton.keys.end(), levels.begin(),
                     std::mem_fn(&CellKey::level));
      return levels;
    }
  } // namespace

  TimeLoop::TimeLoop(std::unique_ptr<Dynamics> equations, std::shared_ptr<Mesh> first_mesh)
    : mesh(std::move(first_mesh))
    , dynamics(std::move(equations))
    , context(dynamics->context)
    , rule(context)
  {
    // A flow may start from its steady state, which needs the speed of the walls.
    const std::shared_ptr<const Skeleton> cells =
      context.element.has_flow && !context.movers.empty() ?
        make_moving_skeleton(context, *mesh, 0, nominal_step(context.settings.time),
                             {0, HUGE_VAL}) :
        make_skeleton(context, *mesh);
    if (!context.has_changing_cells())
      mesh.reset();

    const AdaptivitySettings &settings = context.settings.adaptivity;
    const long                unknowns = cells->statistics.trace_unknowns;
    if (settings.every > 0)
      check_first_mesh(settings, unknowns);
    budget = settings.max_unknowns > 0 ? double(settings.max_unknowns) :
             settings.tolerance > 0    ? HUGE_VAL :
                                         default_growth * double(unknowns);

    budget *= context.movers.empty() ? 1 : share_if_moving;

    if (context.movers.empty())
      steps = std::make_unique<TimeStepper>(dynamics->make_solver(cells));
    else
      steps = std::make_unique<MovingStepper>(*dynamics, *mesh, dynamics->make_solver(cells));

    // Backward differences take one cut and one solve a step, so they are preferred unless they
    // would lose their order. Runge-Kutta steps cannot follow a domain that changes.
    const std::vector<Movers::Shape> &shapes = context.movers.shapes;
    if (!shapes.empty() &&
        std::all_of(shapes.begin(), shapes.end(), std::mem_fn(&Movers::Shape::is_patch)) &&
        is_order_lowered(context.settings.time.order, nominal_step(context.settings.time),
                         dynamics->drift(steps->solution), context.element.degree))
      steps = std::make_unique<TimeStepper>(*dynamics, *mesh, dynamics->make_solver(cells));
  }

  bool
  TimeLoop::is_due() const
  {
    const long every = context.settings.adaptivity.every;
    return every > 0 && steps->solution.steps % every == 0;
  }

  Interval
  TimeLoop::coming_times() const
  {
    const double now = steps->solution.time;
    return {now, steps->history.times.empty() ? now : 2 * now - steps->history.times[0]};
  }

  bool
  TimeLoop::is_mesh_outdated() const
  {
    const Skeleton &skeleton = *steps->solution.skeleton;
    // So it is after a step that has failed.
    if (steps->stages().skeleton.get() != &skeleton ||
        context.comm.any(mesh->cells() != skeleton.keys))
      return true;
    if (context.movers.empty())
      return false;

    if (context.comm.size() > 1 &&
        steps->solution.steps % steps_between_checks == steps_between_checks - 1)
      {
        double work = 0;
        context.comm.together([&] {
          for (const CellKey &key : skeleton.keys)
            work += cell_cost(context, *skeleton.geometry, key);
        });
        if (context.comm.max(work) * context.comm.size() >
            tolerated_imbalance * context.comm.sum(work))
          return true;
      }
    return context.comm.any(
      std::any_of(skeleton.keys.begin(), skeleton.keys.end(), [&](const CellKey &key) {
        return rule.follows_wall(key, least_margin, coming_times());
      }));
  }

  double
  TimeLoop::tolerance() const
  {
    const AdaptivitySettings &settings = context.settings.adaptivity;
    const double size      = std::sqrt(steps->solution.resolution.value_or(Resolution()).energy);
    const bool   has_limit = settings.tolerance > 0 || settings.max_unknowns > 0;
    return std::max(settings.tolerance, (has_limit ? least_estimate : default_tolerance) * size);
  }

  std::shared_ptr<const Skeleton>
  TimeLoop::cells_for(const std::vector<int> &levels, const std::shared_ptr<const Skeleton> &shapes)
  {
    {
      const Stopwatch watch(context.seconds().geometry);
      CellRecords     wishes;
      for (std::size_t c = 0; c < levels.size(); ++c)
        wishes[steps->solution.skeleton->keys[c]] = {double(levels[c])};
      const Interval times = coming_times();
      conform(*mesh, context, *shapes->geometry, std::move(wishes), [&](const CellKey &key) {
        return key.level >= 0 &&
               (rule.follows_wall(key, margin, times) || rule.refines(key, *shapes->geometry));
      });
    }
    return context.comm.any(mesh->cells() != shapes->keys) ?
             make_skeleton(context, *mesh, shapes->geometry->time) :
             shapes;
  }

  std::shared_ptr<const Skeleton>
  TimeLoop::adapted_cells(const std::shared_ptr<const Skeleton> &shapes, const double worthwhile)
  {
    const MeshStatistics &present = steps->solution.skeleton->statistics;
    double most = budget * double(present.cells) / double(std::max(present.trace_unknowns, 1L));
    for (int attempt = 0;; ++attempt)
      {
        const Wishes wishes =
          wishes_of(context, steps->solution, tolerance(), attempt < max_tries ? most : 0);
        if (attempt == 0 && wishes.estimate > worthwhile)
          return nullptr;
        std::shared_ptr<const Skeleton> cells    = cells_for(wishes.levels, shapes);
        const auto                      unknowns = double(cells->statistics.trace_unknowns);
        if (unknowns <= budget || attempt == max_tries)
          return cells;
        most *= std::pow(retreat, attempt) * budget / unknowns - 0.01;
      }
  }

  void
  TimeLoop::move_to(const StepperState &state, const std::shared_ptr<const Skeleton> &cells)
  {
    const Solution &old = state.solution;
    dynamics->set_time(old.time);
    if (old.time == 0)
      return steps->start_again(dynamics->make_solver(cells));

    std::unique_ptr<Solver>  solver = dynamics->make_solver(cells);
    std::optional<Stopwatch> watch(std::in_place, context.seconds().geometry);
    std::vector<CellField>   functions = state.history.levels;
    functions.push_back(values_of(old));
    const Ledger before =
      state.history.ledger.n_parts > 0 ?
        state.history.ledger :
        Ledger(*dynamics, *dynamics->make_solver(old.skeleton), functions.back());
    History  history{state.history.times, {}, Ledger(*dynamics, *solver)};
    Transfer transfer = transfer_to_mesh(context, {*old.skeleton, functions, before.labels}, *cells,
                                         history.ledger.labels);
    CellField u       = std::move(transfer.functions.back());
    transfer.functions.pop_back();
    add_field(u, history.ledger.take_over(*dynamics, *solver, before, transfer, u), 1);
    history.levels = std::move(transfer.functions);
    watch.reset();

    Solution moved = solution_with(cells, std::move(u));
    std::tie(moved.time, moved.steps, moved.step_warning, moved.has_other_history) =
      std::tie(old.time, old.steps, old.step_warning, old.has_other_history);
    steps->turn_to(std::move(solver), std::move(moved));
    steps->control  = state.control;
    steps->monitors = state.monitors;
    // Runge-Kutta steps keep no accounts.
    steps->history = steps->keeps_history() ? std::move(history) : History();
  }

  void
  TimeLoop::step_on_new_mesh(const StepperState &before, const double stop)
  {
    Solution                              &solution = steps->solution;
    const std::shared_ptr<const Skeleton> &shapes   = before.solution.skeleton;
    const bool                             adapts   = is_due();
    const bool                             can_estimate =
      adapts && solution.steps > 0 && steps->stages().skeleton == solution.skeleton;
    if (can_estimate)
      steps->stages().estimate_error(solution);
    const double earlier = can_estimate ? solution.estimate.value_or(0) : 0;

    const std::shared_ptr<const Skeleton> cells =
      can_estimate ?
        adapted_cells(shapes, HUGE_VAL) :
        cells_for(context.settings.adaptivity.every > 0 ? levels_of(*shapes) :
                                                          std::vector<int>(shapes->keys.size()),
                  shapes);
    if (cells != shapes || steps->stages().skeleton != solution.skeleton)
      move_to(before, cells);
    steps->step(stop);

    // Something new, such as the start, may need several levels at once.
    for (int repeat = 0; adapts && repeat < max_repeats; ++repeat)
      {
        steps->stages().estimate_error(solution);
        const double estimate = solution.estimate.value_or(0);
        if (estimate <= (can_estimate ? too_high : 1) * std::max(tolerance(), earlier))
          break;
        const std::shared_ptr<const Skeleton> finer = adapted_cells(shapes, promising * estimate);
        if (!finer || !context.comm.any(finer->keys != solution.skeleton->keys))
          break;
        move_to(before, finer);
        steps->step(stop);
      }
  }

  void
  TimeLoop::step(const double stop)
  {
    if (!context.has_changing_cells() || !(is_due() || is_mesh_outdated()))
      steps->step(stop);
    else
      {
        const StepperState before = *steps;
        try
          {
            step_on_new_mesh(before, stop);
          }
        catch (const std::runtime_error &)
          {
            static_cast<StepperState &>(*steps) = before;
            dynamics->set_time(before.solution.time);
            throw;
          }
      }

    // An estimate is of the step that it was made after.
    Solution &solution = steps->solution;
    solution.indicators.clear();
    solution.estimate.reset();
    if (context.settings.adaptivity.every > 0 && steps->is_finished())
      {
        steps->stages().estimate_error(solution);
        solution.indicators.clear();
      }
  }

  std::shared_ptr<const Skeleton>
  TimeLoop::stored_cells(std::optional<CellRecords> levels, const double shape_time)
  {
    if (!levels && context.movers.empty())
      return steps->solution.skeleton;
    if (!mesh)
      mesh = Mesh::create(context);
    if (levels)
      conform(*mesh, context, Geometry(context.geometry, shape_time), std::move(*levels),
              [](const CellKey & /*key*/) { return false; });
    return make_skeleton(context, *mesh, shape_time);
  }

  void
  TimeLoop::resume(Solution stored, const StepControl &control, History history)
  {
    if (stored.skeleton != steps->stages().skeleton)
      steps->turn_to(dynamics->make_solver(stored.skeleton), stored);
    // A steady flow has been solved already, and is among the groups.
    stored.groups = std::move(steps->solution.groups);
    steps->resume(std::move(stored), control);
    steps->history = steps->keeps_history() ? std::move(history) : History();
  }
} // namespace xhdg::internal
