#include <xhdg/base/error.h>
#include <xhdg/internal/app/case_output.h>
#include <xhdg/internal/app/summary.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/text.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr const char *checkpoint_name = "checkpoint.xhdg";
    constexpr const char *accuracy_name   = "accuracy.xhdg";

    /// The values of one quantity at some points.
    using Samples = std::vector<std::optional<double>>;

    std::string
    cell_text(const std::optional<double> &value)
    {
      return value ? exact_text(*value) : "";
    }

    /// The cells of the first line of a CSV file, each as csv_line() writes it alone.
    std::vector<std::string>
    written_header(const Path &path)
    {
      std::string line;
      std::getline(std::ifstream(path), line);
      std::vector<std::string> cells(1);
      bool                     is_quoted = false;
      for (const char c : line)
        {
          is_quoted = is_quoted != (c == '"');
          if (c == ',' && !is_quoted)
            cells.emplace_back();
          else
            cells.back() += c;
        }
      for (std::string &cell : cells)
        cell += '\n';
      return cells;
    }

    /// Sorts the cells of a row, whose names are `names`, under a header that is written already.
    std::vector<std::string>
    row_under(const std::vector<std::string> &written,
              const std::vector<std::string> &names,
              const std::vector<std::string> &row)
    {
      std::map<std::string, std::string> by_name;
      for (std::size_t i = 0; i < names.size(); ++i)
        by_name[csv_line({names[i]})] = row[i];
      std::vector<std::string> cells(written.size());
      for (std::size_t i = 0; i < written.size(); ++i)
        cells[i] = by_name[written[i]];
      return cells;
    }
  } // namespace

  CaseOutput::CaseOutput(const Communicator &comm,
                         Run                &run,
                         const Parameters   &parameters,
                         const Case         &input,
                         const Path         &folder)
    : comm(comm)
    , run(run)
    , input(input)
    , species(run.species())
    , has_flow(input.problem.flow.model != FlowModel::none)
    , parameters(parameters)

    , folder(folder)
    , history(folder / "history.csv")
    , lines(folder / "lines.csv")
    , solves(folder / "accuracy.csv")
  {
  }

  void
  CaseOutput::begin(const bool is_resumed)
  {
    if (std::exchange(has_begun, true))
      return;
    const Stopwatch watch(seconds);
    comm.on_root([&] {
      forget_record(folder);
      for (const char *const name : {checkpoint_name, accuracy_name, "accuracy.csv", "history.csv",
                                     "lines.csv", "solution.pvd", "boundary.pvd"})
        if (!is_resumed)
          std::filesystem::remove(folder / name);
      if (input.design.objective.empty() && input.design.fit.empty())
        std::filesystem::remove(folder / "design.csv");
      write_file(folder / "parameters.prm", parameters_text(parameters));
    });
  }

  void
  CaseOutput::measure(const bool with_resolution)
  {
    results  = run.state().results(with_resolution);
    species  = run.species();
    has_flow = results->flow.has_value();
  }

  void
  CaseOutput::add_history_row()
  {
    if (!results || results->effective)
      return;
    begin();
    const Stopwatch          watch(seconds);
    std::vector<std::string> header;
    std::vector<std::string> row;
    const auto               add = [&](const std::string &name, const std::string &text) {
      header.push_back(name);
      row.push_back(text);
    };
    add("time", exact_text(results->time));
    if (input.settings.time.end_time == 0)
      {
        add("cycle", std::to_string(results->cycles));
        add("cells", std::to_string(results->cells));
        add("trace_unknowns", std::to_string(results->trace_unknowns));
        add("estimate", cell_text(results->estimate));
      }
    else
      add("step", std::to_string(results->steps));
    const auto add_figures = [&](const std::string &prefix, const auto &own) {
      for (const auto &[name, value] : {std::pair("integral", own.integral),
                                        {"min", own.min},
                                        {"max", own.max},
                                        {"balance", own.balance}})
        add(prefix + name, exact_text(value));
      for (const BoundaryResult &boundary : own.boundaries)
        add(prefix + "boundaries." + boundary.name + ".flux", exact_text(boundary.flux));
      for (const MaterialResult &material : own.materials)
        add(prefix + "materials." + material.name + ".integral", exact_text(material.integral));
      for (std::size_t i = 0; i < own.probes.size(); ++i)
        add(prefix + "probes." + std::to_string(i), cell_text(own.probes[i]));
      if (const std::optional<Errors> &errors = own.errors)
        for (const auto &[name, value] : {std::pair("errors.u", errors->u),
                                          {"errors.q", errors->q},
                                          {"errors.u_star", errors->u_star},
                                          {"errors.energy", errors->energy}})
          add(prefix + name, exact_text(value));
    };
    if (!species.empty())
      add_figures("", *results);
    // A front changes the volumes.
    const auto has_speed = [](const auto &own) { return own.front_speed.has_value(); };
    if (std::any_of(input.problem.boundaries.begin(), input.problem.boundaries.end(), has_speed))
      add("volume", exact_text(results->volume));
    for (std::size_t m = 0; m < results->materials.size(); ++m)
      if (const Material &own = input.problem.materials[m]; has_speed(own) || own.melting)
        add("materials." + own.name + ".volume", exact_text(results->materials[m].volume));
    for (const IntegralResult &integral : results->integrals)
      add("integrals." + integral.name, exact_text(integral.value));
    for (const SpeciesResult &own : results->species)
      add_figures("species." + own.name + ".", own);
    const Record record = record_of(*results);
    for (const std::string top : {"flow", "bodies", "figures"})
      for (const Record::Leaf &leaf : record.leaves)
        if (leaf.key[0] == top && leaf.kind == Record::Kind::literal && !leaf.is_empty_group() &&
            leaf.key.back() != "area" && (top != "figures" || leaf.key[2] == "value"))
          add(column_name(leaf.key), leaf.value == "null" ? "" : leaf.value);
    comm.on_root([&] {
      history.append(
        header, csv_line(resumed_header.empty() ? row : row_under(resumed_header, header, row)));
    });
  }

  void
  CaseOutput::add_accuracy_row()
  {
    begin();
    const Record             record = record_of(results.value());
    std::vector<std::string> header;
    std::vector<std::string> row;
    for (const std::string top : {"accuracy", "cells", "trace_unknowns", "steps", "figures"})
      for (const Record::Leaf &leaf : record.leaves)
        if (leaf.key[0] == top)
          {
            header.push_back(top == "accuracy" ? leaf.key[1] : column_name(leaf.key));
            row.push_back(leaf.value == "null" ? "" : leaf.value);
          }
    earlier_solves = solves.length;
    comm.on_root([&] { solves.append(header, csv_line(row)); });
  }

  void
  CaseOutput::begin_again()
  {
    history = GrowingTable(folder / "history.csv");
    lines   = GrowingTable(folder / "lines.csv");
  }

  void
  CaseOutput::write_lines(const State &state, const double time)
  {
    const int   dim = input.problem.dimension;
    std::string rows;
    for (std::size_t l = 0; l < input.output.lines.size(); ++l)
      {
        const Box        segment{input.output.lines[l][0], input.output.lines[l][1]};
        std::vector<Vec> points(input.output.line_points);
        for (int i = 0; i < input.output.line_points; ++i)
          points[i] = segment.at((i / (input.output.line_points - 1.)) * Vec{1, 1, 1});
        std::vector<Samples> values(species.size());
        for (std::size_t k = 0; k < species.size(); ++k)
          values[k] = state.values(points, species[k]);
        const std::vector<std::optional<FlowValue>> flow =
          has_flow ? state.flow_values(points) : std::vector<std::optional<FlowValue>>();
        for (std::size_t i = 0; i < points.size() && comm.is_root(); ++i)
          {
            std::vector<std::string> row = {std::to_string(l), rounded_text(time, 14),
                                            rounded_text(norm(points[i] - segment.lower), 14)};
            for (const double coordinate : points[i])
              row.push_back(rounded_text(coordinate, 14));
            for (const Samples &own : values)
              row.push_back(cell_text(own[i]));
            for (int d = 0; d <= dim && has_flow; ++d)
              row.push_back(
                flow[i] ? cell_text(d < dim ? flow[i]->velocity[d] : flow[i]->pressure) : "");
            rows += csv_line(row);
          }
      }
    std::vector<std::string> header = {
      "line", input.settings.adaptivity.cycles > 0 ? "cycle" : "time", "distance", "x", "y", "z"};
    header.insert(header.end(), species.begin(), species.end());
    for (int d = 0; d <= dim && has_flow; ++d)
      header.push_back(d < dim ? std::string("velocity.") + "xyz"[d] : "pressure");
    comm.on_root([&] { lines.append(header, rows); });
  }

  void
  CaseOutput::write_state(const State &state, const double time)
  {
    begin();
    if (input.output.fields)
      state.write_fields(folder);
    if (!input.output.lines.empty())
      write_lines(state, time);
  }

  std::string
  CaseOutput::history_fingerprint() const
  {
    if (input.settings.accuracy.is_asked_for())
      return parameters.fingerprint({"Accuracy/", "Adaptivity/", "Solver/", "Time/Checkpoint every",
                                     "Output/Directory", "Output/Fields", "Output/Interval"});
    return parameters.fingerprint({"Time/End time", "Time/Checkpoint every", "Solver/",
                                   "Output/Directory", "Output/Fields", "Output/Interval"});
  }

  void
  CaseOutput::write_checkpoint()
  {
    run.write_checkpoint(
      checkpoint_path(),
      {history_fingerprint(),
       {input.settings.accuracy.is_asked_for() ? earlier_solves : history.length, lines.length}});
  }

  Path
  CaseOutput::checkpoint_path() const
  {
    return folder / (input.settings.accuracy.is_asked_for() ? accuracy_name : checkpoint_name);
  }

  bool
  CaseOutput::resume(const bool must_match, const std::function<void(const std::string &)> &note)
  {
    const Path      path = checkpoint_path();
    std::error_code ignored;
    if (!comm.any(comm.is_root() && std::filesystem::exists(path, ignored)))
      return false;
    const CheckpointLabel label        = run.read_label(path);
    const bool            matches      = label.fingerprint == history_fingerprint();
    const bool            has_accuracy = input.settings.accuracy.is_asked_for();
    if ((must_match || has_accuracy) && !matches)
      return false;
    run.resume(path, matches);
    if (has_accuracy)
      {
        begin(true);
        comm.on_root([&] { solves.resume(label.marks[0]); });
        return true;
      }
    if (!matches && run.is_at_end_time())
      throw InputError("the checkpoint '" + path.string() +
                       "' is at Time/End time already, with other parameters or files; run without "
                       "--resume, or to a later time");
    if (!matches)
      note("The parameters differ from the checkpoint's, or a file that they name has changed. The "
           "run goes on from its state with the new ones, and history.csv keeps the columns that "
           "it has.");

    begin(true);
    bool is_complete = true;
    comm.on_root([&] {
      const bool has_lines = lines.resume(label.marks[1]);
      is_complete          = history.resume(label.marks[0]) && has_lines;
      if (history.length > 0)
        resumed_header = written_header(folder / "history.csv");
    });
    if (comm.any(!is_complete))
      note("history.csv or lines.csv is missing or too short, and starts again at the checkpoint.");
    return true;
  }
} // namespace xhdg::internal
