#include <xhdg/internal/app/process.h>
#include <xhdg/internal/app/read_design.h>
#include <xhdg/internal/app/report.h>
#include <xhdg/internal/app/run_design.h>
#include <xhdg/internal/base/text.h>

#include <nlohmann/json.hpp>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    constexpr const char *trials_name   = ".trials";
    constexpr int         trials_format = 1;

    /// The trials as CBOR, which keeps every bit of a number, and also NaN.
    std::string
    trials_bytes(const std::vector<DesignTrial> &trials, const std::string &fingerprint)
    {
      nlohmann::json all = {{"format", trials_format},
                            {"fingerprint", fingerprint},
                            {"trials", nlohmann::json::array()}};
      for (const DesignTrial &trial : trials)
        all["trials"].push_back(std::tuple(trial.variables, trial.outputs, trial.derivatives,
                                           trial.failure, trial.solves));
      std::string bytes;
      nlohmann::json::to_cbor(all, bytes);
      return bytes;
    }

    /// Returns the trials that an earlier run with the same parameters has left, if there are any.
    std::vector<DesignTrial>
    stored_trials(const Path &path, const std::string &fingerprint, const Communicator &comm)
    {
      std::ostringstream bytes;
      comm.on_root([&] { bytes << std::ifstream(path, std::ios::binary).rdbuf(); });
      const std::string        text = comm.broadcast(bytes.str());
      std::vector<DesignTrial> trials;
      try
        {
          const nlohmann::json all =
            text.empty() ? nlohmann::json() : nlohmann::json::from_cbor(text);
          if (text.empty() || all.at("format") != trials_format ||
              all.at("fingerprint") != fingerprint)
            return {};
          for (const nlohmann::json &trial : all.at("trials"))
            trials.push_back({trial.at(0).get<std::vector<double>>(),
                              trial.at(1).get<std::vector<double>>(),
                              trial.at(2).get<std::vector<std::vector<double>>>(),
                              trial.at(3).get<std::string>(), trial.at(4).get<int>()});
        }
      catch (const nlohmann::json::exception &)
        {
          throw InputError("the trials in '" + path.string() +
                           "' are damaged; run without --resume");
        }
      return trials;
    }

    /// Returns the names and the values of a trial's columns. They are NaN if it has failed.
    std::vector<std::pair<std::string, double>>
    trial_columns(const Case &input, const DesignTrial &trial)
    {
      const Design                               &design = input.design;
      std::vector<std::pair<std::string, double>> cells;
      cells.reserve(design.variables.size());
      for (std::size_t k = 0; k < design.variables.size(); ++k)
        cells.emplace_back("variables." + design.variables[k].name, trial.variables[k]);
      std::size_t next   = 0;
      const auto  output = [&] { return trial.outputs.empty() ? NAN : trial.outputs[next++]; };
      for (const Figure &figure : input.problem.figures)
        cells.emplace_back("figures." + figure.name, output());
      for (std::size_t c = 0; c < design.constraints.size(); ++c)
        cells.emplace_back("constraints." + std::to_string(c), output());
      if (const auto first = trial.outputs.begin() + long(next); !design.fit.empty())
        cells.emplace_back("misfit",
                           std::sqrt(std::inner_product(first, trial.outputs.end(), first, 0.) /
                                     double(trial.outputs.end() - first)));
      return cells;
    }

    std::string
    trials_table(const Case &input, const std::vector<DesignTrial> &trials)
    {
      std::string text;
      for (std::size_t i = 0; i < trials.size(); ++i)
        {
          std::vector<std::string> header = {"trial", "solves"};
          std::vector<std::string> row    = {std::to_string(i), std::to_string(trials[i].solves)};
          for (const auto &[name, value] : trial_columns(input, trials[i]))
            {
              header.push_back(name);
              row.push_back(std::isfinite(value) ? exact_text(value) : "");
            }
          header.emplace_back("failure");
          row.push_back(trials[i].failure);
          text += (i == 0 ? csv_line(header) : "") + csv_line(row);
        }
      return text;
    }

    std::string
    trial_text(const Case &input, const DesignTrial &trial, const std::size_t number)
    {
      std::vector<std::string> parts;
      for (const auto &[name, value] : trial_columns(input, trial))
        if (std::isfinite(value) && name.rfind("constraints.", 0) != 0)
          parts.push_back(name.substr(name.find('.') + 1) + " = " + rounded_text(value));
      return "Trial " + std::to_string(number) + ": " + join(parts, ", ") +
             (trial.failure.empty() ? "" : "; it fails, since " + trial.failure);
    }
  } // namespace

  DesignResult
  search_design(const Parameters   &parameters,
                const Case         &input,
                const CaseOptions  &options,
                const Communicator &comm,
                Log                &log)
  {
    const Path       &folder      = options.folder;
    const std::string fingerprint = parameters.fingerprint(
      {"Output/Directory", "Output/Fields", "Output/Interval", "Design/Max trials"});
    std::vector<DesignTrial> known = options.resume ?
                                       stored_trials(folder / trials_name, fingerprint, comm) :
                                       std::vector<DesignTrial>();
    if (!known.empty())
      log.line("Going on after the " + std::to_string(known.size()) + " trials of an earlier run.");

    std::size_t     n_shown   = known.size();
    const CaseMaker make_case = case_maker(parameters, input.design.variables);
    DesignResult    result    = optimize(
            make_case, input.design, comm.get(),
            [&](const std::vector<DesignTrial> &trials) {
        for (; n_shown < trials.size(); ++n_shown)
          log.line(trial_text(input, trials[n_shown], n_shown));
        comm.on_root([&] {
          write_file(folder / "design.csv", trials_table(input, trials));
          write_file(folder / trials_name, trials_bytes(trials, fingerprint));
        });
        return !stop_is_requested(comm);
      },
            std::move(known));

    const auto write_shape = [&](const std::vector<double> &values, const char *const name) {
      SweepCase own;
      comm.together([&] { own = make_case(values); });
      Run(own.problem, own.settings, comm.get()).survey(folder / name);
    };
    if (input.output.fields && !result.is_stopped && input.design.fit.empty())
      {
        write_shape(result.trials[0].variables, "first");
        write_shape(result.values, "best");
      }
    return result;
  }

  void
  add_design(const Design &design, const DesignResult &result, Record &record)
  {
    for (std::size_t k = 0; k < design.variables.size(); ++k)
      {
        record.add_number({"design", "variables", design.variables[k].name, "value"},
                          result.values[k]);
        record.add_number({"design", "variables", design.variables[k].name, "error"},
                          result.errors[k]);
      }
    if (design.fit.empty())
      record.add_text({"design", "objective"}, design.objective);
    else
      record.add_number({"design", "misfit"}, result.misfit);
    record.add_flag({"design", "converged"}, result.converged);
    record.add_number({"design", "solves"}, result.solves);
    record.add_number({"design", "trials"}, double(result.trials.size()));
  }

  std::string
  design_text(const Design &design, const DesignResult &result)
  {
    std::string text = "The best of " + std::to_string(result.trials.size()) + " designs, after " +
                       std::to_string(result.solves) + " solves:";
    for (std::size_t k = 0; k < design.variables.size(); ++k)
      text += "\n  " + design.variables[k].name + " = " +
              (std::isnan(result.errors[k]) ? rounded_text(result.values[k]) :
                                              text_with_bar(result.values[k], result.errors[k]));
    return text;
  }
} // namespace xhdg::internal
