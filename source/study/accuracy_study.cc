#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/io/checkpoint.h>
#include <xhdg/internal/io/checkpoint_file.h>
#include <xhdg/internal/mesh/cost.h>
#include <xhdg/internal/study/accuracy_study.h>
#include <xhdg/internal/study/first_mesh.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// The tolerances of the linear solver, of Newton's method and of the time steps start at these
    /// shares of the figures' tolerance.
    constexpr double linear_share    = 0.01;
    constexpr double nonlinear_share = 0.1;
    constexpr double time_share      = 0.3;
    /// With an absolute tolerance alone, they start as for this relative one.
    constexpr double first_tolerance = 1e-4;
    /// A steady solve that does not converge in so many steps is tried on a finer mesh, at most so
    /// often.
    constexpr int steps_on_coarse_mesh = 60;
    constexpr int max_retries          = 2;
    /// In time, the error is estimated at so many times.
    constexpr double n_sampled_states       = 8;
    constexpr int    numbers_an_observation = 6;

    /// Returns the settings of the first solve, apart from the cells.
    Settings
    first_settings(const Problem &problem, Settings settings)
    {
      const AccuracySettings &accuracy = settings.accuracy;
      const double            tolerance =
        accuracy.tolerance > 0 ? std::min(accuracy.tolerance, 0.03) : first_tolerance;
      settings.adaptivity             = {};
      DiscretizationSettings &degrees = settings.discretization;
      if (!accuracy.starts_from_degree)
        degrees.degree = problem.dimension == 2 && tolerance < 3e-3 ? 2 : 1;
      if (degrees.flow_degree == 0)
        degrees.flow_degree = degrees.degree;
      settings.solver.tolerance = std::max(linear_share * tolerance, SolverSettings().tolerance);
      settings.solver.nonlinear_tolerance =
        std::max(nonlinear_share * tolerance, SolverSettings().nonlinear_tolerance);
      if (settings.time.end_time > 0)
        {
          // The error of a stage adds up over the steps.
          settings.solver.nonlinear_tolerance =
            std::max(settings.solver.tolerance / 10, SolverSettings().nonlinear_tolerance);
          settings.solver.tolerance =
            std::max(settings.solver.tolerance / 1000, SolverSettings().tolerance);
          settings.time.tolerance = time_share * tolerance;
        }
      return settings;
    }

    bool
    have_same_numbers(const Settings &a, const Settings &b)
    {
      const auto numbers = [](const Settings &s) {
        return std::tie(s.mesh.cells, s.discretization.degree, s.discretization.flow_degree,
                        s.solver.tolerance, s.solver.nonlinear_tolerance,
                        s.solver.max_nonlinear_iterations, s.time.tolerance);
      };
      return numbers(a) == numbers(b);
    }
  } // namespace

  AccuracyStudy::AccuracyStudy(const Problem                 &problem,
                               const Settings                &settings,
                               MPI_Comm                       comm,
                               std::unique_ptr<ProblemSeries> series)
    : Engine(problem, first_settings(problem, settings), comm, std::move(series))
    , given(settings)
  {
    if (problem.figures.empty())
      throw InputError("Accuracy/Tolerance applies to Output/Figures, and there is none; name what "
                       "you want to know there, as in 'rise = boundaries.chip.mean - 293.15'");
    keeps_mesh = reuses_mesh = true;
    if (settings.accuracy.starts_from_cells)
      return;
    Settings first   = discretization().settings;
    first.mesh.cells = first_cells(discretization());
    pose(0, first);
  }

  void
  AccuracyStudy::start()
  {
    began                     = Stopwatch::now();
    RunStatistics &statistics = *discretization().run_statistics;
    if (!listener)
      listener =
        std::exchange(statistics.note, [this](const std::string &text) { notes.push_back(text); });
    statistics.is_interrupted = [this] {
      const double limit = given.accuracy.max_seconds;
      return kept && is_solving &&
             ((is_asked_to_stop && is_asked_to_stop()) || (limit > 0 && elapsed() > limit));
    };
    if (given.adaptivity.cycles > 0 || given.adaptivity.every > 0)
      listener("Adaptivity/Cycles and Adaptivity/Every have no effect, because Accuracy chooses "
               "the mesh.");

    next = {first_settings(problem, given), {}};
    if (!given.accuracy.starts_from_cells)
      next.settings.mesh.cells = chosen.solves == 0 && n_retries == 0 ?
                                   discretization().settings.mesh.cells :
                                   first_cells(discretization());
    figures.assign(problem.figures.size(), {});
    kept.reset();
    chosen     = {};
    is_solving = is_finished = false;
    n_retries                = 0;
    earlier_seconds          = 0;
    gradients.clear();
    sensitivities = {};
    if (!discretization().is_steady())
      begin_solve();
  }

  double
  AccuracyStudy::elapsed() const
  {
    return discretization().comm.max(Stopwatch::now() - began);
  }

  void
  AccuracyStudy::begin_solve()
  {
    is_solving     = true;
    solve_began    = elapsed();
    earlier_memory = peak_memory(discretization().comm);
    errors         = {};
    next_sample    = 0;
    notes.clear();
    extremes.clear();
    latest_figures.reset();
    if (!next.levels || next.settings.mesh.cells != discretization().settings.mesh.cells)
      mesh.reset();
    if (problem_number > 0 || !have_same_numbers(next.settings, discretization().settings))
      pose(0, next.settings);
    levels = std::exchange(next.levels, std::nullopt);
    set_up();
    if (loop && kept && !series &&
        kept->physics->discretization().settings.mesh.cells == next.settings.mesh.cells)
      loop->first_guess = &kept->solution;
    // The field files of a run in time are those of its last repetition.
    if (time_loop)
      files.clear();
  }

  void
  AccuracyStudy::solve_steadily()
  {
    for (;; ++n_retries)
      try
        {
          // On a mesh that is too coarse, further steps are spent in vain.
          next.settings.solver.max_nonlinear_iterations =
            n_retries == max_retries ?
              given.solver.max_nonlinear_iterations :
              std::min(given.solver.max_nonlinear_iterations, steps_on_coarse_mesh);
          begin_solve();
          while (advance_steadily())
            if (series)
              add_relative_errors(1);
          return;
        }
      catch (const ConvergenceError &)
        {
          if (n_retries == max_retries)
            throw;
          next = {with_more_cells(next.settings), {}};
          for (int *const degree :
               {&next.settings.discretization.degree, &next.settings.discretization.flow_degree})
            *degree = std::max(*degree, 2);
        }
  }

  bool
  AccuracyStudy::attempt(const std::function<void()> &work)
  {
    std::string reason;
    const auto  fail = [&](const std::string &cause) {
      // This passes on the error that is being handled.
      if (!kept)
        throw;
      reason = "the next solve has failed: " + cause;
    };
    try
      {
        work();
        return true;
      }
    catch (const Interruption &)
      {
        reason = is_asked_to_stop && is_asked_to_stop() ? "the run was asked to stop" :
                                                          "Accuracy/Max seconds has passed";
      }
    catch (const InputError &error)
      {
        fail(error.what());
      }
    catch (const RunError &error)
      {
        fail(error.what());
      }
    catch (const std::bad_alloc &)
      {
        // One rank of several cannot tell the others.
        if (discretization().comm.size() > 1)
          throw;
        fail(out_of_memory);
      }

    const Kept &last = kept.value();
    loop.reset();
    time_loop.reset();
    last.physics->discretization().seconds() = discretization().seconds();
    physics                                  = last.physics;
    (mesh = last.mesh)->turn_to(discretization());
    n_adaptations  = last.n_adaptations;
    latest_figures = last.latest_figures;
    physics->set_time(last.solution.time);
    is_solving = false;
    finish(reason);
    return false;
  }

  bool
  AccuracyStudy::begin_again()
  {
    if (is_solving || is_finished || discretization().is_steady())
      return false;
    return attempt([&] { begin_solve(); });
  }

  bool
  AccuracyStudy::advance(const double stop)
  {
    if (figures.empty())
      throw InputError("call Run::start() before Run::advance()");
    if (is_finished)
      return false;
    if (discretization().is_steady())
      return attempt([&] {
        solve_steadily();
        conclude();
      });

    // A limit from the end of the last repetition does not hold for the next.
    const bool is_new = !is_solving;
    return (is_solving || begin_again()) && attempt([&] {
             Engine::advance(is_new ? HUGE_VAL : stop);
             // Later states count more, since the figures are those at the end.
             const double share = Engine::solution().time / given.time.end_time;
             if (share >= std::min(next_sample + 1 / n_sampled_states, 1.))
               add_relative_errors(share * (share - std::exchange(next_sample, share)));
             if (Engine::is_at_end_time())
               conclude();
           });
  }

  bool
  AccuracyStudy::is_at_end_time() const
  {
    return !discretization().is_steady() && kept && !is_solving;
  }

  const Solution &
  AccuracyStudy::solution() const
  {
    return kept && !is_solving ? kept->solution : Engine::solution();
  }

  Results
  AccuracyStudy::results(const Solution &solution, const bool with_resolution)
  {
    if (!kept || &solution != &kept->solution)
      return Engine::results(solution, with_resolution);
    Results measured = with_resolution ? Engine::results(solution, true) : kept->results;
    for (std::size_t k = 0; k < figures.size(); ++k)
      {
        measured.figures[k].error  = figures[k].bar;
        measured.figures[k].is_met = figures[k].is_met;
        if (!gradients.empty())
          measured.figures[k].gradient = gradients[k];
      }
    measured.accuracy = chosen;
    return measured;
  }

  std::vector<Remark>
  AccuracyStudy::remarks(const Solution &solution, const Results &measured)
  {
    std::vector<Remark> list = Engine::remarks(solution, measured);
    for (std::size_t k = 0; k < figures.size() && is_finished; ++k)
      if (const FigureState &figure = figures[k]; !figure.is_met)
        list.push_back({"The figure " + in_quotes(problem.figures[k].name) +
                        " is not known to the accuracy that was asked for, since " +
                        (figure.obstacle.empty() ? ending : figure.obstacle) + "."});
    return list;
  }

  void
  AccuracyStudy::finish(const std::string &reason)
  {
    is_finished                                          = true;
    ending                                               = reason;
    const std::function<void(const std::string &)> &note = discretization().run_statistics->note =
      std::exchange(listener, nullptr);
    for (const std::string &text : kept.value().notes)
      note(text);
  }

  void
  AccuracyStudy::write_checkpoint(const Path &path, const CheckpointLabel &label)
  {
    if (!kept)
      throw InputError("a checkpoint of a run with Accuracy needs a complete solve; call "
                       "Run::advance() until there is one");
    const SpatialDiscretization &last     = kept->physics->discretization();
    const Settings              &settings = last.settings;
    RunProgress progress{label.fingerprint, {}, {}, label.marks[0], label.marks[1], {}, {}};
    progress.states["discretization"] = {double(settings.mesh.cells[0]),
                                         double(settings.mesh.cells[1]),
                                         double(settings.mesh.cells[2]),
                                         double(settings.discretization.degree),
                                         double(settings.discretization.flow_degree),
                                         settings.solver.tolerance,
                                         settings.solver.nonlinear_tolerance,
                                         settings.time.tolerance,
                                         chosen.seconds,
                                         double(n_retries)};
    for (std::size_t k = 0; k < figures.size(); ++k)
      {
        std::vector<double> &numbers = progress.states["figure " + problem.figures[k].name];
        for (auto own = figures[k].history.begin(); own + 1 < figures[k].history.end(); ++own)
          numbers.insert(numbers.end(), {own->value, own->weighted_estimate, own->energy_estimate,
                                         own->time_tolerance, own->noise, own->finest_level});
      }
    verified.clear();
    write_mesh_checkpoint(path, last, kept->solution.dof_handler, progress);
  }

  void
  AccuracyStudy::resume(const Path &path, const bool has_same_data)
  {
    const Communicator &comm = discretization().comm;
    if (std::exchange(verified, {}) != path)
      verify_checkpoint(path, comm);
    NamedStates                states = read_progress(path, comm).states;
    const std::vector<double> &stored = states["discretization"];
    if (stored.size() < 10)
      refuse_checkpoint(path, "is of a run without Accuracy");
    if (!has_same_data)
      refuse_checkpoint(path, "is of other parameters, so its values of the figures do not hold");

    Settings &settings                  = next.settings;
    settings.mesh.cells                 = {int(stored[0]), int(stored[1]), int(stored[2])};
    settings.discretization.degree      = int(stored[3]);
    settings.discretization.flow_degree = int(stored[4]);
    // The tolerance may have been lowered since.
    settings.solver.tolerance           = std::min(settings.solver.tolerance, stored[5]);
    settings.solver.nonlinear_tolerance = std::min(settings.solver.nonlinear_tolerance, stored[6]);
    settings.time.tolerance             = std::min(settings.time.tolerance, stored[7]);
    earlier_seconds                     = stored[8];
    n_retries                           = int(stored[9]);
    for (std::size_t k = 0; k < figures.size(); ++k)
      {
        const std::vector<double> &numbers = states["figure " + problem.figures[k].name];
        for (auto own = numbers.begin(); numbers.end() - own >= numbers_an_observation;
             own += numbers_an_observation)
          figures[k].history.push_back({own[0], own[1], own[2], own[3], own[4], own[5]});
      }
    chosen.solves = int(figures[0].history.size());
    if (!discretization().has_changing_cells())
      next.levels = read_mesh_checkpoint(path, discretization());
    if (!discretization().is_steady())
      begin_solve();
  }
} // namespace xhdg::internal
