#include <xhdg/internal/base/text.h>
#include <xhdg/internal/study/design_trials.h>
#include <xhdg/internal/study/least_squares.h>
#include <xhdg/internal/study/optimizer.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The first step changes the variables by this share of their ranges, or of their sizes.
    constexpr double first_design_step = 0.2;
    /// In the scaled functions: a design is feasible within this, and the search ends at this
    /// slope. If it can get no further, a slope that the error of the gradients explains still
    /// counts as converged.
    constexpr double feasible_violation = 1e-5;
    constexpr double final_slope        = 1e-4;
    constexpr double noisy_slope        = 0.03;
    /// The same two for a fit, whose slope is its distance from the best values in standard errors.
    constexpr double final_slope_of_fit = 0.02;
    constexpr double noisy_slope_of_fit = 0.5;
    /// A fit takes its measurements to scatter by at least this share of their range.
    constexpr double least_scatter = 1e-5;
    /// A search starts afresh from the best design after so many trials that bring no gain of this
    /// size. A fit does so after every gain, since that renews its Hessian.
    constexpr int    patience          = 8;
    constexpr double least_design_gain = 1e-6;

    double
    length_of(const std::vector<double> &v)
    {
      return std::sqrt(std::inner_product(v.begin(), v.end(), v.begin(), 0.));
    }

    /// An optimisation in the variables y, of which the user's are x = center + map y.
    class DesignSearch
    {
    public:
      DesignSearch(const Design &design, DesignTrials &trials)
        : design(design)
        , trials(trials)
        , n(int(design.variables.size()))
      {
        for (const DesignConstraint &constraint : design.constraints)
          is_equality.push_back(constraint.is_equality);
        for (int k = 0; k < n; ++k)
          for (const double sign : {-1., 1.})
            if (const double limit =
                  sign < 0 ? design.variables[k].lower : design.variables[k].upper;
                std::isfinite(limit))
              {
                bounds.push_back({k, sign, limit});
                is_equality.push_back(false);
              }
      }

      DesignResult
      run()
      {
        std::vector<double> start(n);
        std::transform(design.variables.begin(), design.variables.end(), start.begin(),
                       std::mem_fn(&DesignVariable::value));
        best = trials.at(start, true);
        for (bool gains = true; gains && !must_end();)
          {
            center_on_best();
            if (is_optimal(best, is_fit() ? final_slope_of_fit : final_slope))
              break;
            gains = search();
          }
        if (!trials.is_stopped)
          center_on_best();
        return result();
      }

    private:
      struct Bound
      {
        int    variable;
        double sign;
        double limit;
      };

      bool
      is_fit() const
      {
        return !design.fit.empty();
      }

      bool
      must_end() const
      {
        return trials.is_stopped || int(seen.size()) >= design.max_trials;
      }

      /// Returns the derivatives of a fit's differences by some variables, each times its scale.
      Matrix
      jacobian_of(const DesignTrial &trial, const std::vector<int> &variables) const
      {
        Matrix jacobian(int(trials.series_of.size()), int(variables.size()));
        for (int j = 0; j < jacobian.columns(); ++j)
          for (int i = 0; i < jacobian.rows(); ++i)
            jacobian(i, j) = trials.scale(trial.variables, variables[j]) *
                             trial.derivatives[variables[j]][trials.first_difference + i];
        return jacobian;
      }

      std::vector<double>
      differences_in(const std::vector<double> &outputs) const
      {
        return {outputs.begin() + long(trials.first_difference), outputs.end()};
      }

      double
      misfit_of(const DesignTrial &trial) const
      {
        return length_of(differences_in(trial.outputs)) /
               std::sqrt(double(trials.series_of.size()));
      }

      /// Scales the variables and the functions at the best design. For a fit the Hessian of Gauss
      /// and Newton becomes the identity.
      void
      center_on_best()
      {
        const DesignTrial &trial = trials.list[trials.at(trials.list[best].variables, true)];
        if (!trial.failure.empty())
          throw RunError("the gradient at the best design cannot be had: " + trial.failure);
        center = trial.variables;
        if (!is_fit() && !factors.empty())
          return;

        map            = Matrix::identity(n);
        double scatter = 0;
        if (is_fit())
          {
            std::vector<int> all(n);
            std::iota(all.begin(), all.end(), 0);
            map     = whitening(jacobian_of(trial, all));
            scatter = misfit_of(trial);
            for (const Measurements &series : design.fit)
              {
                const auto [least, most] =
                  std::minmax_element(series.values.begin(), series.values.end());
                scatter = std::max(
                  {scatter, least_scatter * (*most - *least), 1e-12 * std::abs(*most), 1e-100});
              }
          }
        for (int k = 0; k < n; ++k)
          {
            const double range = design.variables[k].upper - design.variables[k].lower;
            const double scale = trials.scale(center, k);
            const double step =
              is_fit() ?
                scatter * scale :
                first_design_step * (std::isfinite(range) ? std::min(range, 10 * scale) : scale);
            for (int j = 0; j < n; ++j)
              map(k, j) *= step;
          }

        factors.assign(1 + is_equality.size(), 1.);
        const FunctionValues plain = functions_of(trial, true);
        for (std::size_t f = 0; f < factors.size(); ++f)
          {
            // The start may be stationary already.
            const double size = std::max(length_of(plain.gradients[f]),
                                         (f == 0 ? 1e-3 : 0) * std::abs(plain.values[f]));
            factors[f] = is_fit() && f == 0 ? 1 / scatter / scatter : size > 0 ? 1 / size : 1;
          }
      }

      /// Returns the scaled objective, constraints and bounds of a trial that has not failed.
      FunctionValues
      functions_of(const DesignTrial &trial, const bool with_gradients) const
      {
        FunctionValues found;
        const auto     add = [&](const double value, const std::function<double(int)> &derivative) {
          const double factor = factors[found.values.size()];
          found.values.push_back(factor * value);
          std::vector<double> &gradient = found.gradients.emplace_back(n);
          for (int k = 0; k < n && with_gradients; ++k)
            {
              const double own = factor * derivative(k);
              for (int j = 0; j < n; ++j)
                gradient[j] += own * map(k, j);
            }
        };
        const auto add_output = [&](const std::size_t i, const double sign) {
          add(sign * trial.outputs[i], [&](const int k) { return sign * trial.derivatives[k][i]; });
        };
        if (const std::vector<double> differences = differences_in(trial.outputs); is_fit())
          add(std::pow(length_of(differences), 2) / 2, [&](const int k) {
            return std::inner_product(differences.begin(), differences.end(),
                                      differences_in(trial.derivatives[k]).begin(), 0.);
          });
        else
          add_output(trials.objective, design.maximizes ? -1 : 1);
        for (std::size_t i = trials.first_constraint; i < trials.first_difference; ++i)
          add_output(i, 1);
        for (const Bound &bound : bounds)
          add(bound.sign * (trial.variables[bound.variable] - bound.limit),
              [&](const int k) { return k == bound.variable ? bound.sign : 0; });
        return found;
      }

      /// Returns by how much a trial misses the constraints beyond what is allowed, and then its
      /// objective. The least pair is the best.
      std::pair<double, double>
      rank_of(const std::size_t number) const
      {
        const std::vector<double> values = functions_of(trials.list[number], false).values;
        return {std::max(violation_of(values, is_equality) - feasible_violation, 0.), values[0]};
      }

      bool
      is_optimal(const std::size_t number, const double slope) const
      {
        const DesignTrial &trial = trials.list[number];
        return !trial.derivatives.empty() && rank_of(number).first == 0 &&
               free_slope(functions_of(trial, true), is_equality) <= slope;
      }

      std::vector<double>
      variables_at(const std::vector<double> &y) const
      {
        std::vector<double> x = center;
        for (int k = 0; k < n; ++k)
          {
            for (int j = 0; j < n; ++j)
              x[k] += map(k, j) * y[j];
            const DesignVariable &variable = design.variables[k];
            // A step that ends on a bound misses it by round-off.
            const double slack = 1e-9 * std::abs(x[k] - center[k]);
            x[k]               = x[k] < variable.lower + slack ? variable.lower :
                                 x[k] > variable.upper - slack ? variable.upper :
                                                                 x[k];
          }
        return x;
      }

      /// Lets the optimiser search from the center, and returns whether it is worth another start.
      bool
      search()
      {
        const std::pair<double, double> first = rank_of(best);
        const auto                      gains = [](const std::pair<double, double> &from,
                              const std::pair<double, double> &to, const double least) {
          return to.first < 0.9 * from.first || (to.first == 0 && to.second < from.second - least);
        };
        // The optimiser may pass through designs that miss the constraints, and is given time while
        // those still change.
        int                       n_idle  = 0;
        std::pair<double, double> last    = first;
        bool                      is_done = false;
        minimize(
          n, is_equality,
          [&](const std::vector<double> &y,
              const bool                 with_gradients) -> std::optional<FunctionValues> {
            if (is_done)
              return {};
            const std::size_t number     = trials.at(variables_at(y), with_gradients);
            const bool        is_new     = seen.insert(number).second;
            const bool        has_failed = !trials.list[number].failure.empty();
            if (!has_failed)
              {
                const std::pair<double, double> rank = rank_of(number);
                const bool                      moves_on =
                  gains(rank_of(best), rank, least_design_gain) ||
                  (rank.first > 0 && std::abs(rank.second - last.second) > 100 * least_design_gain);
                n_idle = !is_new ? n_idle : moves_on ? 0 : n_idle + 1;
                last   = rank;
                // A design that just misses the constraints may seem better than the optimum.
                if (rank < rank_of(best) ||
                    (rank.second < rank_of(best).second + 10 * feasible_violation && !is_fit() &&
                     is_optimal(number, final_slope)))
                  best = number;
              }
            is_done = must_end() || n_idle == patience ||
                      (is_fit() ? gains(first, rank_of(best), 0) :
                                  number == best && is_optimal(best, final_slope));
            return has_failed ? std::nullopt :
                                std::optional(functions_of(trials.list[number], with_gradients));
          },
          [&] { return is_done; });
        return gains(first, rank_of(best),
                     is_fit() ? final_slope_of_fit * final_slope_of_fit :
                                1e3 * least_design_gain) &&
               (is_fit() || !is_optimal(best, noisy_slope));
      }

      void
      add_errors(const DesignTrial &trial, DesignResult &found) const
      {
        std::vector<int> free;
        for (int k = 0; k < n; ++k)
          if (trial.variables[k] > design.variables[k].lower &&
              trial.variables[k] < design.variables[k].upper)
            free.push_back(k);
        const std::vector<double> errors = standard_errors(
          jacobian_of(trial, free), differences_in(trial.outputs), trials.series_of);
        for (std::size_t j = 0; j < free.size(); ++j)
          found.errors[free[j]] = errors[j] * trials.scale(trial.variables, free[j]);
        for (int k = 0; k < n; ++k)
          if (std::isnan(found.errors[k]))
            found.warnings.push_back("The variable " + in_quotes(design.variables[k].name) +
                                     " has no standard error, since " +
                                     (std::count(free.begin(), free.end(), k) == 0 ?
                                        "it lies on a bound. Widen that, or check the model." :
                                        "the measurements do not determine it apart from the "
                                        "others. Fix one of them, or measure more."));
      }

      DesignResult
      result() const
      {
        const DesignTrial &trial = trials.list[best];
        DesignResult       found{trial.variables,
                           std::vector<double>(n, NAN),
                           is_fit() ? misfit_of(trial) : NAN,
                           false,
                           trials.is_stopped,
                           0,
                           trials.list,
                           {}};
        for (const DesignTrial &own : trials.list)
          found.solves += own.solves;
        if (found.is_stopped)
          return found;
        found.converged = is_optimal(best, is_fit() ? noisy_slope_of_fit : noisy_slope);
        if (is_fit())
          add_errors(trial, found);
        if (rank_of(best).first > 0)
          found.warnings.emplace_back(
            std::string("No design was found that meets Design/Constraints, and the summary "
                        "describes the one that comes nearest. ") +
            (must_end() ? "Raise Design/Max trials, and go on with --resume." :
                          "Check that they can be met within the bounds."));
        else if (!found.converged)
          found.warnings.push_back(
            std::string(
              "The search has not converged, and the summary describes the best design so far. ") +
            (must_end() ? "Raise Design/Max trials, and go on with --resume." :
                          "It can get no further, as when the mesh is too coarse for the objective "
                          "to be smooth, or the trials beyond fail; see design.csv."));
        return found;
      }

      const Design      &design;
      DesignTrials      &trials;
      const int          n;
      std::vector<Bound> bounds;
      /// For each constraint and then each bound.
      std::vector<bool>   is_equality;
      std::vector<double> center;
      Matrix              map;
      /// What the objective, the constraints and the bounds are multiplied by.
      std::vector<double> factors;
      std::size_t         best = 0;
      /// The trials that this search has asked for.
      std::set<std::size_t> seen = {0};
    };
  } // namespace
} // namespace xhdg::internal

namespace xhdg
{
  using namespace internal;

  int
  differentiate(Run &run, const CaseMaker &make_case, const std::vector<DesignVariable> &variables)
  {
    check_variables(variables);
    Engine &engine = run.engine();
    if (engine.problem.figures.empty())
      throw InputError("Design/Variables asks for the gradients of Output/Figures, and there is "
                       "none; name what you want to know there");
    std::vector<double> values(variables.size());
    std::transform(variables.begin(), variables.end(), values.begin(),
                   std::mem_fn(&DesignVariable::value));
    const Derivatives found = derivatives_of(
      engine, {make_case, variables, values, engine.discretization().comm}, final_figures);

    engine.gradients.assign(engine.problem.figures.size(), {});
    for (std::size_t f = 0; f < engine.gradients.size(); ++f)
      for (std::size_t k = 0; k < variables.size(); ++k)
        engine.gradients[f].emplace_back(variables[k].name, found.by_variable[k][f]);
    for (const std::string &note : found.notes)
      engine.discretization().note(note);
    return found.n_solves;
  }

  DesignResult
  optimize(const CaseMaker                                             &make_case,
           const Design                                                &design,
           MPI_Comm                                                     communicator,
           const std::function<bool(const std::vector<DesignTrial> &)> &observe,
           std::vector<DesignTrial>                                     known)
  {
    DesignTrials trials(make_case, design, communicator, observe, std::move(known));
    return DesignSearch(design, trials).run();
  }
} // namespace xhdg
