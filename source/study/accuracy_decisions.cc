// The members of AccuracyStudy that judge a solve, and decide on the next.
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/mesh/cost.h>
#include <xhdg/internal/physics/coupling/adjoints.h>
#include <xhdg/internal/study/accuracy_study.h>

namespace xhdg::internal
{
  namespace
  {
    constexpr int max_solves = 50;
    /// The round-off of a figure, relative to the terms that it is made of.
    constexpr double figure_round_off = 1e-12;
    /// An adjoint solution only weights the cells, and is solved for so many times less closely.
    constexpr double adjoint_slack = 10;
    /// The solvers are made so many times closer if they leave more than this share of the allowed
    /// error.
    constexpr double greatest_noise_share = 0.1;
    constexpr double tightening           = 100;
    /// The next solve aims to divide the error by this many times what is needed, within these
    /// limits.
    constexpr double overshoot             = 2;
    constexpr double least_planned_gain    = 5;
    constexpr double greatest_planned_gain = 30;
    /// Each repetition of a run in time divides the tolerance of its steps by this.
    constexpr double time_gain            = 4;
    constexpr double least_time_tolerance = 1e-11;
    /// A figure is taken for zero if it is within its bar, and either is this share of the first
    /// bar.
    constexpr double vanishing_share = 1e-5;
    /// A solve may use this share of the memory.
    constexpr double usable_share = 0.8;

    /// Returns the sum of the sizes of a figure's terms, |c dF/dc| over its columns c.
    double
    gross_size(const FigureFormulas                &formulas,
               const std::size_t                    number,
               const std::map<std::string, double> &values)
    {
      const Expression &formula = formulas.formulas[number].expression;
      double            sum     = 0;
      for (const int variable : unknowns_in(formula))
        if (const double term = formulas.value_of(
              Expression::variable(variable) * formula.derivative(variable), values);
            !std::isnan(term))
          sum += std::abs(term);
      return sum;
    }

    ErrorMap
    map_of(const CoupledSystem &physics, const Solution &solution, const BlockErrors &errors)
    {
      ErrorMap map;
      for (std::size_t g = 0; g < errors.size(); ++g)
        map.add(*solution.dof_handler, errors[g], g == 0 && physics.flow != nullptr);
      return map;
    }

    void
    add_map(ErrorMap &sum, const ErrorMap &map, const double factor)
    {
      for (const auto &[key, error] : map.cells)
        sum.cells[key] += factor * error;
      sum.of_flow += factor * map.of_flow;
      sum.of_species += factor * map.of_species;
    }

    double
    total_of(const Communicator &comm, const ErrorMap &map)
    {
      return comm.sum(map.of_flow + map.of_species);
    }
  } // namespace

  void
  AccuracyStudy::add_relative_errors(const double factor)
  {
    const Solution &present = Engine::solution();
    add_map(errors, map_of(*physics, present, CellErrors(*physics, present).relative()), factor);
  }

  std::vector<ErrorMap>
  AccuracyStudy::observe(const Results &measured)
  {
    const Communicator &comm     = discretization().comm;
    const Settings     &settings = discretization().settings;
    const Solution     &present  = Engine::solution();
    double              finest   = 0;
    for (const CellKey &key : present.dof_handler->keys)
      finest = std::max<double>(finest, key.level);
    finest = comm.max(finest);

    std::vector<std::optional<FigureAdjoint>> adjoints(figures.size());
    std::optional<CellErrors>                 indicators;
    if (loop && !series)
      {
        errors   = map_of(*physics, present, indicators.emplace(*physics, present).relative());
        adjoints = solve_adjoints(*physics, *loop->solver, present, measured, user_figures,
                                  adjoint_slack * settings.solver.tolerance);
      }

    // What the solvers have left of each residual, times the adjoint solution, is their share of
    // the error.
    std::vector<double> unsolved(figures.size());
    for (std::size_t g = 0; g < physics->equation_blocks.size(); ++g)
      {
        std::optional<Data> residual;
        for (std::size_t k = 0; k < figures.size(); ++k)
          if (const std::optional<FigureAdjoint> &adjoint = adjoints[k];
              adjoint && adjoint->blocks[g].dof_handler)
            {
              if (!residual)
                residual = block_solver(*loop.value().solver, g)
                             .steady_residual(physics->solution_of(g, present));
              unsolved[k] +=
                std::abs(product_of(*physics->equation_blocks[g], *residual, adjoint->blocks[g]));
            }
      }

    const std::map<std::string, double> values = columns(measured);
    std::vector<ErrorMap>               maps;
    maps.reserve(figures.size());
    for (std::size_t k = 0; k < figures.size(); ++k)
      {
        const std::optional<FigureAdjoint> &adjoint = adjoints[k];
        const ErrorMap                     &map     = maps.emplace_back(
                                  adjoint ? map_of(*physics, present, indicators.value().weighted_by(*adjoint)) : errors);
        const double value = measured.figures[k].value;
        const double noise = figure_round_off * gross_size(user_figures, k, values) +
                             (adjoint ? unsolved[k] + measured.quadrature_defect * std::abs(value) :
                                        settings.solver.tolerance * std::abs(value));
        figures[k].history.push_back({value, adjoint ? total_of(comm, map) : NAN,
                                      total_of(comm, errors), settings.time.tolerance, noise,
                                      finest});
      }
    return maps;
  }

  double
  AccuracyStudy::allowed_error(const double value) const
  {
    return std::max(given.accuracy.tolerance * std::abs(value), given.accuracy.absolute_tolerance);
  }

  void
  AccuracyStudy::judge(FigureState &figure) const
  {
    const Observation &last = figure.history.back();
    figure.bar              = error_bar(figure.history);
    if (!figure.first_bar)
      figure.first_bar = figure.bar;
    figure.is_met = figure.bar && *figure.bar <= allowed_error(last.value);
    figure.obstacle.clear();
    if (figure.is_met)
      return;

    const double size = std::abs(last.value);
    if (std::isnan(size))
      {
        if (figure.history.size() > 1)
          figure.obstacle = "it has no value";
      }
    else if (diverges(figure.history))
      {
        figure.bar.reset();
        figure.obstacle =
          "it is infinite: it grows without bound as the mesh is refined. So does a flux or a "
          "force where given values jump, and a value at a point source. Smooth the data over "
          "their true width, or ask for another figure";
      }
    else if (figure.bar && given.accuracy.absolute_tolerance == 0 &&
             size <=
               std::min(*figure.bar, vanishing_share * figure.first_bar.value_or(0)) + last.noise)
      figure.obstacle = "it is zero within its error bar, and so has no relative error. Set "
                        "Accuracy/Absolute tolerance";
    else if (figure.bar && last.noise > allowed_error(last.value) && *figure.bar < 4 * last.noise &&
             discretization().settings.solver.tolerance <= SolverSettings().tolerance)
      figure.obstacle = "round-off is greater than that. Raise Accuracy/Tolerance";
  }

  void
  AccuracyStudy::conclude()
  {
    const Results               measured = Engine::results(Engine::solution(), false);
    const std::vector<ErrorMap> maps     = observe(measured);
    for (FigureState &figure : figures)
      judge(figure);

    const Settings               &settings = discretization().settings;
    const DiscretizationSettings &degrees  = settings.discretization;
    chosen                                 = {chosen.solves + 1, earlier_seconds + elapsed(),
              physics->flow != nullptr && physics->equation_blocks.size() == 1 ?
                                                degrees.flow_degree :
                                                degrees.degree,
                                              degrees.flow_degree, settings.time.tolerance};
    kept = {physics, mesh, n_adaptations, Engine::solution(), latest_figures, measured, notes};
    is_solving = false;
    plan(maps);
  }

  void
  AccuracyStudy::plan(const std::vector<ErrorMap> &maps)
  {
    const Communicator &comm    = discretization().comm;
    const Solution     &present = kept.value().solution;

    // Each figure counts by how many times its error is too great.
    ErrorMap sum;
    double   need     = 0;
    bool     is_noisy = false;
    for (std::size_t k = 0; k < figures.size(); ++k)
      if (const FigureState &figure = figures[k]; !figure.is_met && figure.obstacle.empty())
        {
          const Observation &last    = figure.history.back();
          const double       allowed = allowed_error(last.value);
          const double       own     = std::clamp(
                      std::fmin(figure.bar.value_or(last.weighted_estimate) / allowed, 1e6), 1., 1e6);
          if (const double total = total_of(comm, maps[k]); total > 0)
            add_map(sum, maps[k], own / total);
          need     = std::max(need, own);
          is_noisy = is_noisy || last.noise > greatest_noise_share * allowed;
        }

    const bool is_blind =
      need == 0 && discretization().is_steady() && physics->has_hidden_features(present);
    if (need == 0 && !is_blind)
      return finish("");
    if (is_blind)
      {
        for (FigureState &figure : figures)
          figure = {{figure.history.back()}};
        next = {with_more_cells(with_more_cells(discretization().settings)),
                {},
                std::pow(2.25, discretization().layout.dim)};
      }
    else
      next = next_discretization(
        discretization(), *present.dof_handler, sum,
        std::clamp(overshoot * need, least_planned_gain, greatest_planned_gain));

    Settings &settings = next.settings;
    if (is_noisy)
      {
        settings.solver.tolerance =
          std::max(settings.solver.tolerance / tightening, SolverSettings().tolerance);
        settings.solver.nonlinear_tolerance = std::max(
          settings.solver.nonlinear_tolerance / tightening, SolverSettings().nonlinear_tolerance);
      }
    if (!discretization().is_steady())
      {
        settings.time.tolerance =
          std::max(settings.time.tolerance / time_gain, least_time_tolerance);
        settings.solver.nonlinear_tolerance =
          std::min(settings.solver.nonlinear_tolerance,
                   std::max(settings.time.tolerance / 30, SolverSettings().nonlinear_tolerance));
      }
    if (const std::string limit = limit_before(next.growth); !limit.empty())
      finish(limit);
  }

  std::string
  AccuracyStudy::limit_before(const double growth) const
  {
    const Communicator &comm = discretization().comm;
    if (is_asked_to_stop && is_asked_to_stop())
      return "the run was asked to stop";
    if (const double now = elapsed();
        given.accuracy.max_seconds > 0 &&
        now + (now - solve_began) * std::sqrt(growth) > given.accuracy.max_seconds)
      return "the next solve would end after Accuracy/Max seconds";
    if (const long most = given.adaptivity.max_unknowns;
        most > 0 && growth * double(kept.value().results.trace_unknowns) > double(most))
      return "the next solve would pass Adaptivity/Max unknowns";
    // A peak that is older than the last solve tells nothing of it.
    if (const double peak = peak_memory(comm);
        peak > earlier_memory && growth * peak > usable_share * usable_memory(comm))
      return "the next solve would need about " + rounded_text(growth * peak / 1e9, 2) +
             " GB of memory, which is too much. Use more nodes";
    if (growth == 1 && discretization().is_steady())
      return "the cells that cause its error are as small as they can be";
    return chosen.solves >= max_solves ?
             std::to_string(max_solves) + " solves have not brought it there" :
             "";
  }
} // namespace xhdg::internal
