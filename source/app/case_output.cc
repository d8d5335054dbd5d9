#include <xhdg/app/case_output.h>
#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/base/text.h>
#include <xhdg/results/measure.h>

namespace xhdg::internal
{
  namespace
  {
    const std::string checkpoint_name = "checkpoint.xhdg";

    std::string
    cell_text(const std::optional<double> &value)
    {
      return value ? exact_text(*value) : "";
    }
  } // namespace

  CaseOutput::CaseOutput(Context              &context,
                         const Parameters     &parameters,
                         const OutputSettings &settings,
                         const Path           &folder)
    : context(context)
    , parameters(parameters)
    , settings(settings)
    , folder(folder)
    , fields(folder)
    , history(folder / "history.csv")
    , lines(folder / "lines.csv")
  {
  }

  void
  CaseOutput::begin(const bool is_resumed)
  {
    if (std::exchange(begun, true))
      return;
    context.comm.on_root([&] {
      Record::forget(folder);
      for (const std::string &name :
           {checkpoint_name, std::string("history.csv"), std::string("lines.csv"),
            std::string("solution.pvd"), std::string("boundary.pvd")})
        if (!is_resumed)
          std::filesystem::remove(folder / name);
      write_file(folder / "parameters.prm", parameters_text(parameters));
    });
  }

  void
  CaseOutput::measure(const Solution &solution, const std::optional<Resolution> &resolution)
  {
    const Stopwatch watch(context.seconds.output);
    Results         latest = internal::measure(context, solution);
    latest.resolution      = resolution ? resolution->value : NAN;
    probes                 = point_values(context, solution, settings.probes);
    figures                = {};
    add_results(figures, latest, probes);
    results = std::move(latest);
  }

  void
  CaseOutput::add_history_row()
  {
    if (!results)
      return;
    const Stopwatch watch(context.seconds.output);
    begin();
    std::vector<std::string> header;
    std::vector<std::string> row;
    const auto               add = [&](const std::string &name, const std::string &text) {
      header.push_back(name);
      row.push_back(text);
    };
    add("time", exact_text(results->time));
    if (context.is_steady())
      {
        add("cycle", std::to_string(results->cycles));
        add("cells", std::to_string(results->cells));
        add("trace_unknowns", std::to_string(results->trace_unknowns));
        add("estimate", cell_text(results->estimate));
      }
    else
      add("step", std::to_string(results->steps));
    for (const auto &[name, value] : {std::pair("integral", results->integral),
                                      {"min", results->min},
                                      {"max", results->max},
                                      {"balance", results->balance}})
      add(name, exact_text(value));
    for (const BoundaryResult &boundary : results->boundaries)
      add("boundaries." + boundary.name + ".flux", exact_text(boundary.flux));
    for (const MaterialResult &material : results->materials)
      add("materials." + material.name + ".integral", exact_text(material.integral));
    for (std::size_t i = 0; i < probes.size(); ++i)
      add("probes." + std::to_string(i), cell_text(probes[i]));
    if (const std::optional<Errors> &errors = results->errors)
      for (const auto &[name, value] : {std::pair("errors.u", errors->u),
                                        {"errors.q", errors->q},
                                        {"errors.u_star", errors->u_star},
                                        {"errors.energy", errors->energy}})
        add(name, exact_text(value));
    context.comm.on_root([&] { history.append(header, csv_line(row)); });
  }

  void
  CaseOutput::write_lines(const Solution &solution, const double time)
  {
    std::string rows;
    for (std::size_t l = 0; l < settings.lines.size(); ++l)
      {
        const Box        segment{settings.lines[l][0], settings.lines[l][1]};
        std::vector<Vec> points(settings.line_points);
        for (int i = 0; i < settings.line_points; ++i)
          points[i] = segment.at(scaled({1, 1, 1}, i / (settings.line_points - 1.)));
        const std::vector<std::optional<double>> values = point_values(context, solution, points);
        for (std::size_t i = 0; i < points.size() && context.comm.is_root(); ++i)
          {
            std::vector<std::string> row = {
              std::to_string(l), rounded_text(time, 14),
              rounded_text(norm(difference(points[i], segment.lower)), 14)};
            for (const double coordinate : points[i])
              row.push_back(rounded_text(coordinate, 14));
            row.push_back(cell_text(values[i]));
            rows += csv_line(row);
          }
      }
    context.comm.on_root([&] {
      lines.append({"line", context.settings.adaptivity.cycles > 0 ? "cycle" : "time", "distance",
                    "x", "y", "z", "u"},
                   rows);
    });
  }

  void
  CaseOutput::write_state(const Solution &solution, const double time)
  {
    const Stopwatch watch(context.seconds.output);
    begin();
    if (settings.fields)
      fields.write(context, solution, time);
    if (!settings.lines.empty())
      write_lines(solution, time);
  }

  std::string
  CaseOutput::history_fingerprint() const
  {
    return parameters.fingerprint({"Time/End time", "Time/Checkpoint every", "Solver/",
                                   "Output/Directory", "Output/Fields", "Output/Interval"});
  }

  void
  CaseOutput::write_checkpoint(const TimeStepper &stepper)
  {
    const Stopwatch watch(context.seconds.output);
    internal::write_checkpoint(folder / checkpoint_name, context, stepper.solution,
                               {history_fingerprint(), stepper.control, context.solver.iterations,
                                history.size(), lines.size(), fields.volume, fields.boundary});
  }

  bool
  CaseOutput::resume(TimeStepper &stepper, const bool must_match)
  {
    const Path      path = folder / checkpoint_name;
    std::error_code ignored;
    if (!context.comm.any(context.comm.is_root() && std::filesystem::exists(path, ignored)))
      return false;
    const RunProgress progress = read_progress(path, context.comm);
    const bool        matches  = progress.fingerprint == history_fingerprint();
    if (must_match && !matches)
      return false;

    Solution restored = stepper.solution;
    read_solution(path, context, restored);
    // The stored rate belongs to the old coefficients.
    if (!matches && restored.time < context.settings.time.end_time)
      {
        restored.rate.clear();
        restored.has_other_history = true;
        context.note("The parameters differ from the checkpoint's. The run goes on from its state "
                     "with the new ones.");
      }
    else if (!matches)
      throw InputError("the checkpoint '" + path.string() +
                       "' is at Time/End time already, with other parameters; run without "
                       "--resume, or to a later time");
    stepper.solution          = std::move(restored);
    stepper.control           = progress.control;
    context.solver.iterations = progress.iterations;
    fields.volume             = progress.volume_files;
    fields.boundary           = progress.boundary_files;
    begin(true);
    bool is_complete = true;
    context.comm.on_root([&] {
      const bool has_lines = lines.resume(progress.lines_bytes);
      is_complete          = history.resume(progress.history_bytes) && has_lines;
    });
    if (context.comm.any(!is_complete))
      context.note(
        "history.csv or lines.csv is missing or too short, and starts again at the checkpoint.");
    return true;
  }
} // namespace xhdg::internal
