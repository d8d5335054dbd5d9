#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/run/outline.h>
#include <xhdg/internal/study/design_trials.h>

namespace xhdg::internal
{
  namespace
  {
    /// Times that differ by less than this share of the end time are the same.
    constexpr double same_time = 2e-9;

    void
    check_measurements(const Measurements &own, const SweepCase &input)
    {
      const double end = input.settings.time.end_time;
      if (end == 0)
        throw InputError(
          "Design/Fit compares a run in time with measurements, but the run is steady; set "
          "Time/End time, or minimise a figure such as (probes.0 - 300)^2");
      if (own.times.size() != own.values.size() ||
          !std::is_sorted(own.times.begin(), own.times.end()) || own.times.empty() ||
          own.times.back() <= 0)
        throw InputError("Design/Fit: the measurements of " + in_quotes(own.column) +
                         " need rising times after zero, with a value for each");
      if (own.times.back() > end * (1 + same_time))
        throw InputError("Design/Fit: the measurements of " + in_quotes(own.column) +
                         " go on until t = " + rounded_text(own.times.back(), 10) +
                         ", past Time/End time; raise that, or shorten the table");

      Results outline = outline_of(input.problem, input.settings);
      for (const Figure &figure : input.problem.figures)
        outline.figures.push_back({figure.name});
      std::vector<std::string> names;
      for (const auto &[name, value] : columns(outline))
        names.push_back(name);
      if (std::count(names.begin(), names.end(), own.column) == 0)
        throw InputError("Design/Fit: there is no column " + in_quotes(own.column) +
                         "; did you mean '" + nearest(own.column, names) + "'?");
    }
  } // namespace

  void
  check_variables(const std::vector<DesignVariable> &variables)
  {
    if (variables.empty())
      throw InputError("Design/Variables is empty; name the constants that may be changed");
    std::set<std::string> names;
    for (const DesignVariable &variable : variables)
      if (const std::string subject = "Design/Variables: " + in_quotes(variable.name);
          !names.insert(variable.name).second)
        throw InputError(subject + " is named twice; remove one");
      else if (!(variable.lower < variable.upper))
        throw InputError(subject + " has no room between its bounds; write the lower one first");
      else if (!(variable.lower <= variable.value && variable.value <= variable.upper))
        throw InputError(subject + " starts at " + rounded_text(variable.value) +
                         ", outside its bounds; change its value in Constants, or the bounds");
  }

  DesignTrials::DesignTrials(const CaseMaker         &make_case,
                             const Design            &design,
                             MPI_Comm                 communicator,
                             Observer                 observe,
                             std::vector<DesignTrial> known)
    : list(std::move(known))
    , design(design)
    , extended([this, &make_case](const std::vector<double> &values) {
      return extend(make_case(values), values);
    })
    , comm(communicator)
    , observe(std::move(observe))
  {
    check_variables(design.variables);
    if (design.objective.empty() == design.fit.empty())
      throw InputError(
        "Design needs exactly one of Minimize, Maximize and Fit to search for the best values");
    std::vector<double> start(design.variables.size());
    std::transform(design.variables.begin(), design.variables.end(), start.begin(),
                   std::mem_fn(&DesignVariable::value));
    const SweepCase input = Variations{make_case, design.variables, start, comm}.at({});

    std::vector<std::string> names(input.problem.figures.size());
    std::transform(input.problem.figures.begin(), input.problem.figures.end(), names.begin(),
                   std::mem_fn(&Figure::name));
    objective = std::find(names.begin(), names.end(), design.objective) - names.begin();
    if (design.fit.empty() && objective == names.size())
      throw InputError(
        std::string(design.maximizes ? "Design/Maximize" : "Design/Minimize") +
        ": there is no figure " + in_quotes(design.objective) + "; " +
        (names.empty() ? "" : "did you mean '" + nearest(design.objective, names) + "'? If not, ") +
        "define it in Output/Figures");
    first_constraint = names.size();
    first_difference = first_constraint + design.constraints.size();
    for (std::size_t m = 0; m < design.fit.size(); ++m)
      {
        const std::vector<double> &times = design.fit[m].times;
        check_measurements(design.fit[m], input);
        series_of.insert(series_of.end(),
                         times.end() - std::upper_bound(times.begin(), times.end(), 0.), m);
      }
  }

  SweepCase
  DesignTrials::extend(SweepCase input, const std::vector<double> &values) const
  {
    std::vector<Figure>          &figures = input.problem.figures;
    std::map<std::string, double> constants =
      figures.empty() ? std::map<std::string, double>() : figures[0].constants;
    for (std::size_t k = 0; k < values.size(); ++k)
      constants[design.variables[k].name] = values[k];
    for (std::size_t c = 0; c < design.constraints.size(); ++c)
      figures.push_back({"constraint " + std::to_string(c + 1) + " of the design",
                         design.constraints[c].formula, constants});
    std::vector<double> &stops = input.settings.time.stops;
    for (const Measurements &own : design.fit)
      stops.insert(stops.end(), own.times.begin(), own.times.end());
    sort_unique(stops);
    return input;
  }

  std::vector<double>
  DesignTrials::outputs_of(Run &own) const
  {
    if (design.fit.empty())
      return final_figures(own);

    // A repetition of the run for Settings::accuracy overwrites the differences.
    std::vector<double> differences(series_of.size(), NAN);
    const double        slack = same_time * own.engine().discretization().settings.time.end_time;
    for (own.start(); own.advance();)
      {
        const double                                 now = own.state().time();
        std::optional<std::map<std::string, double>> values;
        auto                                         difference = differences.begin();
        for (const Measurements &series : design.fit)
          for (std::size_t i = 0; i < series.times.size(); ++i)
            {
              if (series.times[i] > 0 && std::abs(series.times[i] - now) <= slack)
                {
                  // Only the full results have the extrema of each boundary and material.
                  if (!values)
                    values = columns(own.state().results(
                      std::any_of(design.fit.begin(), design.fit.end(), [](const Measurements &m) {
                        return m.column.find(".max") != std::string::npos ||
                               m.column.find(".min") != std::string::npos;
                      })));
                  *difference = values->at(series.column) - series.values[i];
                }
              difference += series.times[i] > 0 ? 1 : 0;
            }
      }
    std::vector<double> outputs;
    for (const FigureResult &figure : own.state().results(false).figures)
      outputs.push_back(figure.value);
    outputs.insert(outputs.end(), differences.begin(), differences.end());
    return outputs;
  }

  void
  DesignTrials::solve(DesignTrial &trial, const bool needs_derivatives)
  {
    const Variations variations{extended, design.variables, trial.variables, comm};
    const auto       check = [&](const std::vector<double> &outputs) {
      for (std::size_t i = 0; i < outputs.size(); ++i)
        if (!std::isfinite(outputs[i]) &&
            (i >= first_constraint || (i == objective && design.fit.empty())))
          throw RunError(
                  std::string(i >= first_difference ? "the column of Design/Fit" :
                              i >= first_constraint ? "a constraint of the Design" :
                                                      "the objective of the Design") +
                  " has no value; look for a probe outside the domain, or a division by zero");
    };
    if (!run || solved_values != trial.variables)
      {
        run.reset();
        solved_values.clear();
        const SweepCase input = variations.at({});
        ++trial.solves;
        run = std::make_unique<Run>(input.problem, input.settings, comm.get());
        run->use(cache);
        check(trial.outputs = outputs_of(*run));
        solved_values = trial.variables;
      }
    if (!needs_derivatives)
      return;
    Derivatives found =
      derivatives_of(run->engine(), variations, [this](Run &own) { return outputs_of(own); });
    trial.solves += found.n_solves;
    std::for_each(found.by_variable.begin(), found.by_variable.end(), check);
    trial.derivatives = std::move(found.by_variable);
  }

  std::size_t
  DesignTrials::at(const std::vector<double> &values, const bool needs_derivatives)
  {
    const std::size_t number =
      std::find_if(list.begin(), list.end(),
                   [&](const DesignTrial &own) { return own.variables == values; }) -
      list.begin();
    DesignTrial &trial =
      number == list.size() ? list.emplace_back(DesignTrial{values}) : list[number];
    if (!trial.failure.empty() ||
        (!trial.outputs.empty() && (!needs_derivatives || !trial.derivatives.empty())))
      return number;

    const auto fail = [&](const std::exception &error) {
      // This passes on the error that is being handled.
      if (number == 0)
        throw;
      trial.failure = error.what();
      trial.outputs.clear();
    };
    try
      {
        solve(trial, needs_derivatives);
      }
    catch (const InputError &error)
      {
        fail(error);
      }
    catch (const RunError &error)
      {
        fail(error);
      }
    is_stopped = (observe && !observe(list)) || is_stopped;
    return number;
  }
} // namespace xhdg::internal
