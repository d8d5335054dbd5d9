#include <xhdg/base/error.h>
#include <xhdg/internal/app/activity.h>
#include <xhdg/internal/app/case_output.h>
#include <xhdg/internal/app/process.h>
#include <xhdg/internal/app/report.h>
#include <xhdg/internal/app/run_case.h>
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

    constexpr std::size_t max_remarks = 50;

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
      CaseRun(const Parameters   &parameters,
              const CaseOptions  &options,
              const Communicator &comm,
              Log                &log,
              Activity *const     activity)
        : options(options)
        , comm(comm)
        , log(log)
        , input(read_case(parameters, comm))
        , solver(input.problem, input.settings, comm.get())
        , output(comm, solver, parameters, input, options.folder)
      {
        solver.on_note([this](const std::string &text) { remark("Note: ", text); });
        solver.use(options.geometry);
        catch_stop_signals(input.settings.time.end_time > 0);
        comm.on_root(options.claim_folder);
        if (activity == nullptr)
          return;
        activity->shows_each_step = input.settings.time.end_time == 0;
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
        try
          {
            return input.settings.time.end_time > 0 ? run_in_time() : run_steady();
          }
        catch (const ConvergenceError &error)
          {
            throw RunError(error.what() + (". " + write_last_good_state()));
          }
      }

      void
      fill(Outcome &outcome)
      {
        outcome.has_written = output.has_begun;
        if (!output.results)
          return;
        Record &record = outcome.record = record_of(*output.results);
        for (std::size_t i = 0; i < remarks.size(); ++i)
          record.add_text({"warnings", std::to_string(i)}, remarks[i]);
        record.close({"warnings"});

        const Seconds       s       = solver.seconds();
        std::vector<double> seconds = {
          Stopwatch::now() - began, s.geometry, s.assembly, s.solve, s.recovery,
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
        if (input.settings.time.end_time == 0 && output.results)
          return "The last cycle that converged has been written";
        if (state.time() != last_written)
          output.write_state(state, state.time());
        if (input.settings.time.end_time == 0)
          return "The last good iterate has been written";
        if (state.steps() > 0)
          output.write_checkpoint();
        return "The state at t = " + rounded_text(state.time()) + " has been written" +
               (state.steps() > 0 ? ", with a checkpoint" : "");
      }

      Status
      conclude()
      {
        if (output.results)
          {
            log.line(results_text(*output.results));
            make_remarks(solver.state().remarks(*output.results));
          }
        return Status::ok;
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
            output.measure(true);
            output.write_state(solver.state(), cycle);
            if (!output.results)
              continue;
            if (output.results->cycles == 0)
              make_remarks(pending);
            if (output.results->effective)
              pending = solver.state().remarks(*output.results);
            if (input.settings.adaptivity.cycles == 0)
              continue;
            log.line(cycle_text(*output.results));
            output.add_history_row();
            Outcome interim{Status::stopped, {}, {}};
            fill(interim);
            options.save_interim(interim);
          }
        log.line(size_text(solver.state().mesh_figures()));
        return conclude();
      }

      Status
      run_in_time()
      {
        const State  state = solver.state();
        const double end   = input.settings.time.end_time;
        log.line(size_text(state.mesh_figures()));
        std::optional<State> initial;
        if (options.resume && output.resume(options.is_in_sweep, [this](const std::string &text) {
              remark("Note: ", text);
            }))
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
            solver.advance(next_output);
            const bool must_stop = stop_is_requested(comm);
            output.measure(must_stop || solver.is_at_end_time());

            // Nothing is written before the first step has shown the input to be sound.
            if (initial)
              output.write_state(*std::exchange(initial, std::nullopt), 0);
            output.add_history_row();
            if (state.time() >= next_output * (1 - due))
              output.write_state(state, last_written = state.time());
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

        // A run that is resumed at its end has made no step.
        if (!output.results)
          output.measure(true);
        return conclude();
      }

      double                   began = Stopwatch::now();
      const CaseOptions       &options;
      const Communicator      &comm;
      Log                     &log;
      const Case               input;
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
    std::optional<CaseRun> run;
    const auto             work = [&] {
      outcome.status = run.emplace(parameters, options, comm, log, activity.get()).run();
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
      run->fill(outcome);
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
