#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/fe/dofs/moving_surfaces.h>
#include <xhdg/internal/mesh/cell_records.h>
#include <xhdg/internal/mesh/cost.h>
#include <xhdg/internal/solvers/adaptivity/adaptive.h>
#include <xhdg/internal/solvers/adaptivity/marking.h>
#include <xhdg/internal/solvers/time/backward_differences.h>
#include <xhdg/internal/solvers/time/moving_stepper.h>
#include <xhdg/internal/solvers/time/time_loop.h>
#include <xhdg/internal/solvers/time/time_stepper.h>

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

    /// Returns the refinement level of each local cell, after the marks have been carried out.
    std::vector<int>
    levels_of(const CutDoFHandler &dof_handler, const std::vector<Mesh::Mark> &marks = {})
    {
      std::vector<int> levels(dof_handler.keys.size());
      std::transform(dof_handler.keys.begin(), dof_handler.keys.end(), levels.begin(),
                     std::mem_fn(&CellKey::level));
      for (std::size_t c = 0; c < marks.size(); ++c)
        levels[c] += int(marks[c] == Mesh::Mark::refine) - int(marks[c] == Mesh::Mark::coarsen);
      return levels;
    }
  } // namespace

  TimeLoop::TimeLoop(std::unique_ptr<Dynamics> equations, std::shared_ptr<Mesh> first_mesh)
    : mesh(std::move(first_mesh))
    , dynamics(std::move(equations))
    , discretization(dynamics->discretization)
    , rule(discretization)
  {
    // A flow may start from its steady state, which needs the speed of the walls.
    const std::shared_ptr<const CutDoFHandler> cells =
      discretization.element.has_multiplier && !discretization.movers.empty() ?
        make_moving_dof_handler(discretization, *mesh, 0,
                                nominal_step(discretization.settings.time), {0, HUGE_VAL}) :
        make_dof_handler(discretization, *mesh);
    if (!discretization.has_changing_cells())
      mesh.reset();

    const AdaptivitySettings &settings = discretization.settings.adaptivity;
    const long                unknowns = cells->statistics.trace_unknowns;
    if (settings.every > 0)
      check_first_mesh(settings, unknowns);
    budget = settings.max_unknowns > 0 ? double(settings.max_unknowns) :
             settings.tolerance > 0    ? HUGE_VAL :
                                         default_growth * double(unknowns);

    budget *= discretization.movers.empty() ? 1 : share_if_moving;

    if (discretization.movers.empty())
      steps = std::make_unique<TimeStepper>(dynamics->make_solver(cells));
    else
      steps = make_moving_stepper(*dynamics, *mesh, dynamics->make_solver(cells));

    // Backward differences take one cut and one solve a step, so they are preferred unless they
    // would lose their order. Runge-Kutta steps cannot follow a domain that changes.
    const std::vector<Movers::Shape> &shapes = discretization.movers.shapes;
    if (!shapes.empty() &&
        std::all_of(shapes.begin(), shapes.end(), std::mem_fn(&Movers::Shape::is_patch)) &&
        is_order_lowered(discretization.settings.time.order,
                         nominal_step(discretization.settings.time),
                         dynamics->drift(steps->solution), discretization.element.degree))
      steps =
        std::make_unique<TimeStepper>(dynamics->make_solver(cells), dynamics.get(), mesh.get());
  }

  bool
  TimeLoop::is_due() const
  {
    const long every = discretization.settings.adaptivity.every;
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
    const CutDoFHandler &dof_handler = *steps->solution.dof_handler;
    // So it is after a step that has failed.
    if (steps->stages().dof_handler.get() != &dof_handler ||
        discretization.comm.any(mesh->cells() != dof_handler.keys))
      return true;
    if (discretization.movers.empty())
      return false;

    if (discretization.comm.size() > 1 &&
        steps->solution.steps % steps_between_checks == steps_between_checks - 1)
      {
        double work = 0;
        discretization.comm.together([&] {
          for (const CellKey &key : dof_handler.keys)
            work += cell_cost(discretization, *dof_handler.geometry, key);
        });
        if (discretization.comm.max(work) * discretization.comm.size() >
            tolerated_imbalance * discretization.comm.sum(work))
          return true;
      }
    return discretization.comm.any(
      std::any_of(dof_handler.keys.begin(), dof_handler.keys.end(), [&](const CellKey &key) {
        return rule.follows_wall(key, least_margin, coming_times());
      }));
  }

  double
  TimeLoop::tolerance() const
  {
    const AdaptivitySettings &settings = discretization.settings.adaptivity;
    const double size      = std::sqrt(steps->solution.resolution.value_or(Resolution()).energy);
    const bool   has_limit = settings.tolerance > 0 || settings.max_unknowns > 0;
    return std::max(settings.tolerance, (has_limit ? least_estimate : default_tolerance) * size);
  }

  std::shared_ptr<const CutDoFHandler>
  TimeLoop::cells_for(const std::vector<int>                     &levels,
                      const std::shared_ptr<const CutDoFHandler> &shapes)
  {
    {
      const Stopwatch watch(discretization.seconds().geometry);
      CellRecords     wanted;
      for (std::size_t c = 0; c < levels.size(); ++c)
        wanted[steps->solution.dof_handler->keys[c]] = {double(levels[c])};
      const Interval times = coming_times();
      conform(*mesh, discretization, *shapes->geometry, std::move(wanted), [&](const CellKey &key) {
        return key.level >= 0 &&
               (rule.follows_wall(key, margin, times) || rule.refines(key, *shapes->geometry));
      });
    }
    return discretization.comm.any(mesh->cells() != shapes->keys) ?
             make_dof_handler(discretization, *mesh, shapes->geometry->time) :
             shapes;
  }

  std::shared_ptr<const CutDoFHandler>
  TimeLoop::adapted_cells(const std::shared_ptr<const CutDoFHandler> &shapes,
                          const double                                worthwhile)
  {
    const MeshStatistics &present = steps->solution.dof_handler->statistics;
    double most = budget * double(present.cells) / double(std::max(present.trace_unknowns, 1L));
    for (int attempt = 0;; ++attempt)
      {
        const RefinementFlags flags =
          mark_evenly(discretization, steps->solution, tolerance(), attempt < max_tries ? most : 0);
        if (attempt == 0 && flags.estimate > worthwhile)
          return nullptr;
        std::shared_ptr<const CutDoFHandler> cells =
          cells_for(levels_of(*steps->solution.dof_handler, flags.marks), shapes);
        const auto unknowns = double(cells->statistics.trace_unknowns);
        if (unknowns <= budget || attempt == max_tries)
          return cells;
        most *= std::pow(retreat, attempt) * budget / unknowns - 0.01;
      }
  }

  void
  TimeLoop::move_to(const StepperState &state, const std::shared_ptr<const CutDoFHandler> &cells)
  {
    const Solution &old = state.solution;
    dynamics->follow(old);
    dynamics->set_time(old.time);
    if (old.time == 0)
      return steps->start_again(dynamics->make_solver(cells));

    std::unique_ptr<Solver>  solver = dynamics->make_solver(cells);
    std::optional<Stopwatch> watch(std::in_place, discretization.seconds().geometry);
    std::vector<CellField>   functions = state.history.levels;
    functions.push_back(values_of(old));
    const MassCorrection before =
      state.history.mass_correction.n_parts > 0 ?
        state.history.mass_correction :
        MassCorrection(*dynamics, *dynamics->make_solver(old.dof_handler), functions.back());
    History  history{state.history.times, {}, MassCorrection(*dynamics, *solver)};
    Transfer transfer =
      transfer_to_mesh(discretization, {*old.dof_handler, functions, before.labels}, *cells,
                       history.mass_correction.labels);
    CellField u = std::move(transfer.functions.back());
    transfer.functions.pop_back();
    add_field(u, history.mass_correction.take_over(*dynamics, *solver, before, transfer, u), 1);
    history.levels = std::move(transfer.functions);
    watch.reset();

    Solution moved = solution_with(cells, std::move(u));
    std::tie(moved.time, moved.steps, moved.step_warning, moved.has_other_history, moved.shapes) =
      std::tie(old.time, old.steps, old.step_warning, old.has_other_history, old.shapes);
    steps->turn_to(std::move(solver), std::move(moved));
    steps->control  = state.control;
    steps->monitors = state.monitors;
    // Runge-Kutta steps keep no budgets.
    steps->history = steps->keeps_history ? std::move(history) : History();
  }

  void
  TimeLoop::step_on_new_mesh(const StepperState &before, const double stop)
  {
    Solution                                   &solution = steps->solution;
    const std::shared_ptr<const CutDoFHandler> &shapes   = before.solution.dof_handler;
    const bool                                  adapts   = is_due();
    const bool                                  can_estimate =
      adapts && solution.steps > 0 && steps->stages().dof_handler == solution.dof_handler;
    if (can_estimate)
      steps->stages().estimate_error(solution);
    const double earlier = can_estimate ? solution.estimate.value_or(0) : 0;

    const std::shared_ptr<const CutDoFHandler> cells =
      can_estimate ? adapted_cells(shapes, HUGE_VAL) :
                     cells_for(discretization.settings.adaptivity.every > 0 ?
                                 levels_of(*shapes) :
                                 std::vector<int>(shapes->keys.size()),
                               shapes);
    if (cells != shapes || steps->stages().dof_handler != solution.dof_handler)
      move_to(before, cells);
    steps->step(stop);

    // Something new, such as the start, may need several levels at once.
    for (int repeat = 0; adapts && repeat < max_repeats; ++repeat)
      {
        steps->stages().estimate_error(solution);
        const double estimate = solution.estimate.value_or(0);
        if (estimate <= (can_estimate ? too_high : 1) * std::max(tolerance(), earlier))
          break;
        dynamics->follow(before.solution);
        const std::shared_ptr<const CutDoFHandler> finer =
          adapted_cells(shapes, promising * estimate);
        dynamics->follow(solution);
        if (!finer || !discretization.comm.any(finer->keys != solution.dof_handler->keys))
          break;
        move_to(before, finer);
        steps->step(stop);
      }
  }

  void
  TimeLoop::step(const double stop)
  {
    if (!discretization.has_changing_cells() || !(is_due() || is_mesh_outdated()))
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
            dynamics->follow(before.solution);
            dynamics->set_time(before.solution.time);
            throw;
          }
      }

    // An estimate is of the step that it was made after.
    Solution &solution = steps->solution;
    solution.indicators.clear();
    solution.estimate.reset();
    if (discretization.settings.adaptivity.every > 0 && steps->is_finished())
      {
        steps->stages().estimate_error(solution);
        solution.indicators.clear();
      }
  }

  std::shared_ptr<const CutDoFHandler>
  TimeLoop::stored_cells(std::optional<CellRecords> levels, const double shape_time)
  {
    if (!levels && discretization.movers.empty())
      return steps->solution.dof_handler;
    if (!mesh)
      mesh = Mesh::create(discretization);
    if (levels)
      conform(*mesh, discretization, Geometry(discretization.geometry, shape_time),
              std::move(*levels), [](const CellKey & /*key*/) { return false; });
    return make_dof_handler(discretization, *mesh, shape_time);
  }

  void
  TimeLoop::resume(Solution stored, const StepControl &control, History history)
  {
    if (stored.dof_handler != steps->stages().dof_handler)
      steps->turn_to(dynamics->make_solver(stored.dof_handler), stored);
    // A steady flow has been solved already, and is among the blocks.
    stored.equation_blocks = std::move(steps->solution.equation_blocks);
    steps->resume(std::move(stored), control);
    steps->history = steps->keeps_history ? std::move(history) : History();
  }
} // namespace xhdg::internal
