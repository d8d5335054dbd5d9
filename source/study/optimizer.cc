#include <xhdg/base/error.h>
#include <xhdg/internal/study/optimizer.h>

#ifdef XHDG_WITH_NLOPT
#  include <nlopt.h>
#endif

#include <algorithm>
#include <cmath>
#include <deque>
#include <memory>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// An inequality is active within this distance.
    constexpr double active_distance = 1e-3;

#ifdef XHDG_WITH_NLOPT
    /// The search ends at a step of this length.
    constexpr double least_search_step = 1e-6;

    /// What NLopt's callbacks share. It is written in C, so no exception may pass through it.
    struct SearchState
    {
      const Functions             &functions;
      const std::function<bool()> &is_over;
      nlopt_opt                    method;
      std::exception_ptr           error = nullptr;
    };

    /// One of the functions.
    struct Entry
    {
      SearchState &state;
      std::size_t  number;
    };

    double
    evaluate_entry(const unsigned      n,
                   const double *const x,
                   double *const       gradient,
                   void *const         data)
    {
      const Entry                  &entry = *static_cast<const Entry *>(data);
      SearchState                  &state = entry.state;
      std::optional<FunctionValues> found;
      try
        {
          if (!state.error &&
              std::all_of(x, x + n, [](const double value) { return std::isfinite(value); }))
            found = state.functions({x, x + n}, gradient != nullptr);
        }
      catch (...)
        {
          state.error = std::current_exception();
        }
      if (state.error || state.is_over())
        nlopt_force_stop(state.method);
      for (unsigned i = 0; i < n && gradient != nullptr; ++i)
        gradient[i] = found ? found->gradients[entry.number][i] : 0;
      // The line search halves its step at a value that is not finite.
      return found ? found->values[entry.number] : entry.number == 0 ? HUGE_VAL : 0;
    }
#endif
  } // namespace

#ifdef XHDG_WITH_NLOPT
  void
  minimize(const int                    n_variables,
           const std::vector<bool>     &is_equality,
           const Functions             &functions,
           const std::function<bool()> &is_over)
  {
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> method(
      nlopt_create(NLOPT_LD_SLSQP, n_variables), nlopt_destroy);
    SearchState       state{functions, is_over, method.get()};
    std::deque<Entry> entries = {{state, 0}};
    nlopt_set_min_objective(method.get(), evaluate_entry, &entries.back());
    for (const bool is_exact : is_equality)
      if ((is_exact ? nlopt_add_equality_constraint : nlopt_add_inequality_constraint)(
            method.get(), evaluate_entry, &entries.emplace_back(Entry{state, entries.size()}),
            least_search_step) < 0)
        throw InputError(
          "Design/Constraints has more equations than there are Variables; remove some");
    nlopt_set_xtol_abs1(method.get(), least_search_step);

    std::vector<double> x(n_variables);
    double              least = 0;
    nlopt_optimize(method.get(), x.data(), &least);
    if (state.error)
      std::rethrow_exception(state.error);
  }
#else
  void
  minimize(int /*n_variables*/,
           const std::vector<bool> & /*is_equality*/,
           const Functions & /*functions*/,
           const std::function<bool()> & /*is_over*/)
  {
    throw InputError("Design/Minimize, Maximize and Fit need NLopt, which this program was built "
                     "without; install it (Debian: libnlopt-dev), and build again");
  }
#endif

  double
  violation_of(const std::vector<double> &values, const std::vector<bool> &is_equality)
  {
    double worst = 0;
    for (std::size_t c = 0; c < is_equality.size(); ++c)
      worst = std::max(worst, is_equality[c] ? std::abs(values[c + 1]) : values[c + 1]);
    return worst;
  }

  double
  free_slope(const FunctionValues &at, const std::vector<bool> &is_equality)
  {
    // The multipliers are found by relaxation on the least squares, and those of inequalities stay
    // positive.
    constexpr int n_sweeps = 2000;
    const auto    dot      = [](const std::vector<double> &a, const std::vector<double> &b) {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
    };
    std::vector<double> rest = at.gradients[0];
    std::vector<double> multipliers(is_equality.size());
    for (int sweep = 0; sweep < n_sweeps; ++sweep)
      for (std::size_t c = 0; c < is_equality.size(); ++c)
        if (const std::vector<double> &normal = at.gradients[c + 1];
            (is_equality[c] || at.values[c + 1] > -active_distance) && dot(normal, normal) > 0)
          {
            const double change = std::max(-dot(rest, normal) / dot(normal, normal),
                                           is_equality[c] ? -HUGE_VAL : -multipliers[c]);
            multipliers[c] += change;
            for (std::size_t i = 0; i < rest.size(); ++i)
              rest[i] += change * normal[i];
          }
    return std::sqrt(dot(rest, rest));
  }
} // namespace xhdg::internal
