#include <xhdg/base/error.h>
#include <xhdg/internal/app/activity.h>
#include <xhdg/internal/app/case_output.h>
#include <xhdg/internal/app/process.h>
#include <xhdg/internal/app/read_design.h>
#include <xhdg/internal/app/report.h>
#include <xhdg/internal/app/run_case.h>
#include <xhdg/internal/app/run_design.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/text.h>

#include <algorithm>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// An output is due within this share of its time.
    constexpr double due = 1e-9;

    /// Lets a time that is a tenth of the run, but for round-off, count as one.
    constexpr double time_slack = 1e-9;

    constexpr std::size_t max_remarks          = 50;
    constexpr double      seconds_worth_saving = 1;

    /// Each rank reads the files for itself, and one may fail alone.
    Case
    read_case(const Parameters &parameters, const Communicator &comm)
    {
      std::optional<Case> input;
      comm.together([&] { input.emplace(parameters); });
      return std::move(input.value());
    }

    /// Prints a line at each tenth of a run in time, and once a minute in between.
    struct Progress
    {
      void
      report(const long step, const double time, Log &log)
      {
        const double done = (time - start) / (end - start);
        const double now  = Stopwatch::now();
        if (int(10 * done + time_slack) == last_tenth && now < last_report + 60)
          return;

        last_tenth  = int(10 * done + time_slack);
        last_report = now;
        log.line("Step " + std::to_string(step) + ", t = " + rounded_text(time) + " (" +
                 std::to_string(int(100 * time / end + time_slack)) + "%), " +
                 (done < 1 ? duration_text((now - began) * (1 - done) / done) + " left" : "done"));
      }

      double start;
      double end;

      /// The wall times at which the run began and the last line was printed.
      double began       = Stopwatch::now();
      double last_report = began;
      int    last_tenth  = 0;
    };

    /// One case: the library's Run, with the log and the files round it.
    class CaseRun
    {
    public:
      /// If the parameters are those of the best design, `design` is the result of its search.
      CaseRun(const Parameters         &parameters,
              Case                      read,
              const DesignResult *const design,
              const CaseOptions        &options,
              const Communicator       &comm,
              Log                      &log,
              Activity *const           activity)
        : parameters(parameters)
        , design(design)
        , options(options)
        , comm(comm)
        , log(log)
        , input(std::move(read))
        , solver(input.problem, input.settings, comm.get())
        , output(comm, solver, parameters, input, options.folder)
      {
        solver.on_note([this](const std::string &text) { remark("Note: ", text); });
        solver.use(options.geometry);
        solver.stop_if([&comm] { return stop_is_requested(comm); });
        catch_stop_signals(input.settings.time.end_time > 0 || has_accuracy);
        if (design == nullptr)
          comm.on_root(options.claim_folder);
        if (activity == nullptr)
          return;
        activity->shows_each_step = input.settings.time.end_time == 0 && !has_accuracy;
        activity->may_write       = true;
        solver.on_progress([activity](const std::string &text, const bool is_step) {
          activity->tell(text, is_step);
        });
      }

      Status
      run()
      {
        for (const std::string &line : input.problem.files.descriptions())
          log.line(line);
        solver.start();
        if (has_accuracy && options.resume && output.resume(true, nullptr))
          log.line("Going on from the last solve of an earlier run.");
        try
          {
            if (input.settings.time.end_time == 0)
              return run_steady();
            Status status = run_in_time();
            while (status == Status::ok && solver.begin_again())
              {
                output.begin_again();
                status = run_in_time();
              }
            return status == Status::ok ? conclude() : status;
          }
        catch (const ConvergenceError &error)
          {
            throw RunError(error.what() + (". " + write_last_good_state()));
          }
      }

      void
      fill(Outcome &outcome, const double earlier_seconds = 0)
      {
        outcome.has_written = output.has_begun;
        if (!output.results)
          return;
        Record &record = outcome.record = record_of(*output.results);
        if (design != nullptr)
          add_design(input.design, *design, record);
        for (std::size_t i = 0; i < remarks.size(); ++i)
          record.add_text({"warnings", std::to_string(i)}, remarks[i]);
        record.close({"warnings"});

        const Seconds       s       = solver.seconds();
        std::vector<double> seconds = {earlier_seconds + Stopwatch::now() - began,
                                       s.geometry,
                                       s.assembly,
                                       s.solve,
                                       s.recovery,
                                       s.output + output.seconds};
        comm.max(seconds);
        auto value = seconds.begin();
        for (const char *const name :
             {"total", "geometry", "assembly", "solve", "recovery", "output"})
          record.add_number({"seconds", name}, std::round(1e6 * *value++) / 1e6);
      }

    private:
      void
      remark(const std::string &kind, const std::string &text)
      {
        if (remarks.size() >= max_remarks || std::count(remarks.begin(), remarks.end(), text) > 0)
          return;
        remarks.push_back(text);
        log.line(kind + text);
      }

      /// Writes what is left after Newton's method has failed, and returns a sentence that says so.
      std::string
      write_last_good_state()
      {
        const State state = solver.state();
        if (input.settings.time.end_time == 0 && output.results && writes_at_end)
          output.write_state(state, 0);
        if (input.settings.time.end_time == 0 && output.results)
          return "The last cycle that converged has been written";
        if (state.time() != last_written)
          output.write_state(state, state.time());
        if (input.settings.time.end_time == 0)
          return "The last good iterate has been written";
        const bool has_checkpoint = state.steps() > 0 && !has_accuracy;
        if (has_checkpoint)
          output.write_checkpoint();
        return "The state at t = " + rounded_text(state.time()) + " has been written" +
               (has_checkpoint ? ", with a checkpoint" : "");
      }

      Status
      conclude()
      {
        const bool is_steady = input.settings.time.end_time == 0;
        if (!input.design.variables.empty() && input.design.fit.empty() && !stop_is_requested(comm))
          differentiate(solver, case_maker(parameters, input.design.variables),
                        input.design.variables);
        if (writes_at_end || !output.results)
          output.measure(true);
        if (writes_at_end && is_steady)
          output.write_state(solver.state(), 0);
        const Results &results = output.results.value();
        if (std::any_of(results.figures.begin(), results.figures.end(),
                        [](const FigureResult &figure) { return figure.is_met == false; }))
          output.write_checkpoint();

        log.line(results_text(results));
        make_remarks(solver.state().remarks(results));
        if (design != nullptr)
          {
            for (const std::string &warning : design->warnings)
              remark("Warning: ", warning);
            log.line(design_text(input.design, *design));
          }
        if (!results.figures.empty())
          log.line(figures_text(results.figures));
        return Status::ok;
      }

      /// Saves the latest results as those of a stopped run, in case the next solve is killed.
      void
      save_interim()
      {
        Outcome interim{Status::stopped, {}, {}};
        fill(interim);
        options.save_interim(interim);
      }

      /// Tells of a solve of a run with Accuracy, whose results are the latest.
      void
      report_solve()
      {
        log.line(solve_text(output.results.value()));
        output.add_accuracy_row();
        // The files of a quick solve would take longer than it does.
        if (output.results.value().accuracy.value().seconds < seconds_worth_saving)
          return;
        output.write_checkpoint();
        save_interim();
      }

      void
      make_remarks(const std::vector<Remark> &list)
      {
        for (const Remark &item : list)
          remark(item.is_note ? "Note: " : "Warning: ", item.text);
      }

      Status
      run_steady()
      {
        // The diagnostics of the latest solve for an effective property. They count only if the
        // next solve is of another problem, and not a finer cycle of the same.
        std::vector<Remark> pending;
        for (int cycle = 0; solver.advance(); ++cycle)
          {
            output.measure(!has_accuracy);
            if (!writes_at_end)
              output.write_state(solver.state(), cycle);
            if (has_accuracy)
              report_solve();
            if (!output.results || has_accuracy)
              continue;
            if (output.results->cycles == 0)
              make_remarks(pending);
            if (output.results->effective)
              pending = solver.state().remarks(*output.results);
            if (input.settings.adaptivity.cycles == 0)
              continue;
            log.line(cycle_text(*output.results));
            output.add_history_row();
            save_interim();
          }
        log.line(size_text(solver.state().mesh_figures()));
        return conclude();
      }

      Status
      run_in_time()
      {
        const State  state = solver.state();
        const double end   = input.settings.time.end_time;
        if (!has_accuracy)
          log.line(size_text(state.mesh_figures()));
        std::optional<State> initial;
        if (options.resume && !has_accuracy &&
            output.resume(options.is_in_sweep,
                          [this](const std::string &text) { remark("Note: ", text); }))
          log.line("Going on from the checkpoint at t = " + rounded_text(state.time()));
        else
          initial = state.frozen();

        Progress              progress{state.time(), end};
        const OutputSettings &settings = input.output;
        while (!solver.is_at_end_time())
          {
            const double next_output =
              settings.interval > 0 ?
                std::min((std::floor(state.time() / settings.interval + due) + 1) *
                           settings.interval,
                         end) :
                end;
            if (!solver.advance(next_output))
              {
                remark("Note: ",
                       "The summary is that of the last complete solve, but history.csv and the "
                       "field files are those of the next, as far as it has come.");
                return Status::ok;
              }
            // A run with Accuracy stops by itself, once it has an answer.
            const bool must_stop = !has_accuracy && stop_is_requested(comm);
            output.measure(must_stop || solver.is_at_end_time());

            // Nothing is written before the first step has shown the input to be sound.
            if (initial)
              output.write_state(*std::exchange(initial, std::nullopt), 0);
            output.add_history_row();
            if (state.time() >= next_output * (1 - due))
              output.write_state(state, last_written = state.time());
            if (has_accuracy)
              continue;
            progress.report(state.steps(), state.time(), log);

            if (must_stop ||
                (settings.checkpoint_every > 0 &&
                 (state.steps() % settings.checkpoint_every == 0 || solver.is_at_end_time())))
              output.write_checkpoint();
            if (must_stop && !solver.is_at_end_time())
              {
                log.line("Stopped by a signal at t = " + rounded_text(state.time()) +
                         ". A checkpoint is written; go on with --resume.");
                return Status::stopped;
              }
          }

        if (has_accuracy)
          report_solve();
        return Status::ok;
      }

      double              began = Stopwatch::now();
      const Parameters   &parameters;
      const DesignResult *design;
      const CaseOptions  &options;
      const Communicator &comm;
      Log                &log;
      const Case          input;
      const bool          has_accuracy = input.settings.accuracy.is_asked_for();
      /// Whether the results gain their bars or gradients only at the end, so that a steady run
      /// writes its fields only then.
      const bool               writes_at_end = has_accuracy || !input.design.variables.empty();
      Run                      solver;
      CaseOutput               output;
      std::vector<std::string> remarks;
      /// The time of the last field files that a step has led to.
      double last_written = NAN;
    };
  } // namespace

  Outcome
  run_case(const Parameters   &parameters,
           const CaseOptions  &options,
           const Communicator &comm,
           Log                &log)
  {
    Outcome                         outcome;
    const std::unique_ptr<Activity> activity =
      comm.is_root() ? std::make_unique<Activity>(log, options.folder / "log.txt", options.title) :
                       nullptr;
    const double                began           = Stopwatch::now();
    double                      earlier_seconds = 0;
    std::optional<DesignResult> design;
    Parameters                  best = parameters;
    std::optional<CaseRun>      run;
    const auto                  work = [&] {
      Case input = read_case(parameters, comm);
      if (!input.design.objective.empty() || !input.design.fit.empty())
        {
          catch_stop_signals(true);
          comm.on_root(options.claim_folder);
          if (activity)
            activity->tell("searching for the best design", false);
          const DesignResult &found =
            design.emplace(search_design(parameters, input, options, comm, log));

          if (found.is_stopped)
            {
              log.line("Stopped by a signal. The trials are kept; go on with --resume.");
              outcome = {Status::stopped, {}, {}, true};
              add_design(input.design, found, outcome.record);
              return outcome.record.add_number({"seconds", "total"},
                                                                comm.max(Stopwatch::now() - began));
            }
          best  = with_values(parameters, input.design.variables, found.values);
          input = read_case(best, comm);
          ++design->solves;
        }
      earlier_seconds = Stopwatch::now() - began;
      outcome.status  = run
                         .emplace(best, std::move(input), design ? &*design : nullptr, options,
                                                   comm, log, activity.get())
                         .run();
    };
    try
      {
        // On several ranks, an error of any other kind must not unwind: see Process.
        if (comm.size() == 1)
          comm.together(work);
        else
          work();
      }
    catch (const InputError &error)
      {
        outcome = {Status::bad_input, parameters.located(error.what()), {}};
      }
    catch (const RunError &error)
      {
        outcome = {Status::failed, error.what(), {}};
      }
    if (run)
      run->fill(outcome, earlier_seconds);
    if (activity && !outcome.has_written && outcome.status != Status::ok)
      activity->restore_file();
    return outcome;
  }

  std::string
  validate_case(const Parameters &parameters, const Path &folder, const Communicator &comm)
  {
    try
      {
        const Case               input = read_case(parameters, comm);
        const Files             &files = input.problem.files;
        Run                      run(input.problem, input.settings, comm.get());
        std::vector<std::string> notes;
        run.on_note([&](const std::string &text) { notes.push_back("Note: " + text); });
        std::vector<std::string> lines = {size_text(run.validate())};
        for (const std::vector<std::string> &more : {files.descriptions(), files.notes(), notes})
          lines.insert(lines.end(), more.begin(), more.end());
        if (!parameters.sections_of("Surface").empty() || !parameters.sections_of("Image").empty())
          {
            lines.push_back(domain_text(run.survey(folder), input.problem));
            lines.push_back("The surface, as the cells have it, is in '" +
                            (folder / (comm.size() == 1 ? "surface.vtu" : "surface*vtu")).string() +
                            "'.");
          }
        return join(lines, "\n");
      }
    catch (const InputError &error)
      {
        throw InputError(parameters.located(error.what()));
      }
  }
} // namespace xhdg::internal
