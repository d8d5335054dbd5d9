#include <xhdg/app/case_output.h>
#include <xhdg/app/progress.h>
#include <xhdg/app/report.h>
#include <xhdg/app/run_case.h>
#include <xhdg/app/signals.h>
#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/base/text.h>
#include <xhdg/drivers/adaptive.h>
#include <xhdg/drivers/estimator.h>
#include <xhdg/drivers/steady.h>
#include <xhdg/local/cell_operations.h>
#include <xhdg/results/measure.h>
#include <xhdg/results/warnings.h>
#include <xhdg/trace/cell_loop.h>

namespace xhdg::internal
{
  namespace
  {
    class CaseRun
    {
    public:
      CaseRun(const Parameters   &parameters,
              const CaseOptions  &options,
              const Communicator &comm,
              Log                &log)
        : options(options)
        , log(log)
        , input(parameters)
        , context(input.problem, input.settings, comm.get())
        , output(context, parameters, input.output, options.folder)
      {
        context.note = [this](const std::string &text) { remark("Note: ", text); };
        catch_stop_signals(!context.is_steady());
        comm.on_root(options.claim_folder);
      }

      Status
      run()
      {
        std::unique_ptr<Mesh> mesh;
        {
          const Stopwatch watch(context.seconds.geometry);
          mesh = Mesh::create(context);
        }
        if (context.is_steady())
          return run_steady(std::move(mesh));
        const std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, *mesh);
        mesh.reset();
        return run_in_time(skeleton);
      }

      void
      fill(Outcome &outcome)
      {
        outcome.has_written = output.has_begun();
        if (!output.results)
          return;
        Record &record = outcome.record;
        record.add_number({"cell_size"}, norm(context.cell_size(0)) / std::sqrt(context.model.dim));
        record.append(output.figures);
        for (std::size_t i = 0; i < remarks.size(); ++i)
          record.add_text({"warnings", std::to_string(i)}, remarks[i]);
        record.close("warnings");

        const Seconds      &s       = context.seconds;
        std::vector<double> seconds = {
          Stopwatch::now() - began, s.geometry, s.assembly, s.solve, s.recovery, s.output};
        context.comm.max(seconds);
        auto value = seconds.begin();
        for (const char *const name :
             {"total", "geometry", "assembly", "solve", "recovery", "output"})
          record.add_number({"seconds", name}, std::round(1e6 * *value++) / 1e6);
      }

    private:
      void
      remark(const std::string &kind, const std::string &text)
      {
        if (remarks.size() >= 50 || std::count(remarks.begin(), remarks.end(), text) > 0)
          return;
        remarks.push_back(text);
        log.line(kind + text);
      }

      /// Only a state that the summary is going to describe gets its resolution.
      void
      measure(const Solution &solution, const bool is_for_summary)
      {
        resolution.reset();
        if (is_for_summary)
          {
            const Stopwatch watch(context.seconds.recovery);
            resolution = estimate_resolution(context, solution);
          }
        output.measure(solution, resolution);
      }

      void
      conclude(const Solution &solution)
      {
        if (!output.results || !resolution)
          return;
        const Stopwatch watch(context.seconds.output);
        log.line(results_text(*output.results, output.probes));
        for (const Remark &item : remarks_on(context, solution, *output.results, *resolution))
          remark(item.is_note ? "Note: " : "Warning: ", item.text);
      }

      Status
      run_steady(std::unique_ptr<Mesh> mesh)
      {
        const bool     is_adaptive = context.settings.adaptivity.cycles > 0;
        const Solution last =
          solve_adaptively(context, std::move(mesh), [&](const Solution &solution) {
            measure(solution, true);
            output.write_state(solution, solution.cycle);
            if (!is_adaptive)
              return;
            output.add_history_row();
            log.line(cycle_text(*output.results));
            Outcome interim{Status::stopped, {}, {}};
            fill(interim);
            options.save_interim(interim);
          });
        log.line(size_text(last.skeleton->statistics));
        conclude(last);
        return Status::ok;
      }

      Status
      run_in_time(const std::shared_ptr<const Skeleton> &skeleton)
      {
        log.line(size_text(skeleton->statistics));
        TimeStepper             stepper(context, skeleton);
        const Solution         &solution = stepper.solution;
        const double            end      = context.settings.time.end_time;
        std::optional<Solution> initial;
        if (options.resume && output.resume(stepper, options.is_in_sweep))
          log.line("Going on from the checkpoint at t = " + rounded_text(solution.time));
        else
          initial = solution;

        Progress              progress(solution.time, end);
        const OutputSettings &settings = input.output;
        while (!stepper.is_finished())
          {
            const double next_output =
              settings.interval > 0 ?
                std::min((std::floor(solution.time / settings.interval + 1e-9) + 1) *
                           settings.interval,
                         end) :
                end;

            stepper.step(next_output);
            const bool must_stop = stop_is_requested(context.comm);
            measure(solution, must_stop || stepper.is_finished());
            // Nothing is written before the first step has shown the input to be sound.
            if (initial)
              output.write_state(*std::exchange(initial, std::nullopt), 0);
            output.add_history_row();
            if (solution.time >= next_output * (1 - 1e-9))
              output.write_state(solution, solution.time);
            progress.report(solution.steps, solution.time, log);

            if (must_stop ||
                (settings.checkpoint_every > 0 &&
                 (solution.steps % settings.checkpoint_every == 0 || stepper.is_finished())))
              output.write_checkpoint(stepper);
            if (must_stop && !stepper.is_finished())
              {
                log.line("Stopped by a signal at t = " + rounded_text(solution.time) +
                         ". A checkpoint is written; go on with --resume.");
                return Status::stopped;
              }
          }
        if (!output.results)
          {
            stepper.repeat_last_stage();
            measure(solution, true);
          }
        conclude(solution);
        return Status::ok;
      }

      double                    began = Stopwatch::now();
      const CaseOptions        &options;
      Log                      &log;
      const Case                input;
      Context                   context;
      CaseOutput                output;
      std::optional<Resolution> resolution;
      std::vector<std::string>  remarks;
    };
  } // namespace

  Outcome
  run_case(const Parameters   &parameters,
           const CaseOptions  &options,
           const Communicator &comm,
           Log                &log)
  {
    Outcome                outcome;
    std::optional<CaseRun> run;
    const auto work = [&] { outcome.status = run.emplace(parameters, options, comm, log).run(); };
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
    return outcome;
  }

  std::string
  validate_case(const Parameters &parameters, const Communicator &comm)
  {
    try
      {
        const Case                            input(parameters);
        Context                               context(input.problem, input.settings, comm.get());
        const std::shared_ptr<const Skeleton> skeleton =
          make_skeleton(context, *Mesh::create(context));
        // Evaluating each coefficient on the domain finds a NaN or a wrong sign.
        work_stream(comm, skeleton->batches.size(), [&](const std::size_t b) {
          check_coefficients(context.model, skeleton->batches[b], !context.is_steady());
        });
        make_data(context, *skeleton);
        return size_text(skeleton->statistics);
      }
    catch (const InputError &error)
      {
        throw InputError(parameters.located(error.what()));
      }
  }
} // namespace xhdg::internal
