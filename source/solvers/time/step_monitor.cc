#include <xhdg/internal/base/text.h>
#include <xhdg/internal/solvers/time/step_monitor.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The estimated error, relative to the solution's range, from which the steps count as too
    /// long.
    constexpr double tolerated_error = 0.03;

    const std::string remedy = "Use a shorter Time/Step, or set Time/Tolerance";

    /// What one step multiplies the solution of u' = z u / dt by.
    double
    amplification(const Tableau &scheme, const double z)
    {
      std::vector<double> stages;
      stages.reserve(scheme.rows.size());
      for (const std::vector<double> &row : scheme.rows)
        stages.push_back(
          (1 + z * std::inner_product(stages.begin(), stages.end(), row.begin(), 0.)) /
          (1 - z * row.back()));
      return stages.back();
    }
  } // namespace

  std::string
  growth_message(const double step, const double rate)
  {
    return "step " + rounded_text(step, 3) +
           " is too long for the growth that the negative Reaction causes, by a factor e in a time "
           "of " +
           rounded_text(1 / rate, 3) + ". " + remedy;
  }

  void
  StepMonitor::add_step(const Tableau  &scheme,
                        const Interval &span,
                        const double    range,
                        const double    change,
                        const double    error)
  {
    const double dt     = span.width();
    const double weight = std::pow((span.upper - start) / (end_time - start), 2);
    longest_step        = std::max(longest_step, dt);
    largest_range       = std::max(largest_range, range);
    errors += weight * error;
    changes += weight * change;

    // The rate is only a bound, so the step's own estimate must agree.
    if (growth > 0 && range > 0)
      drift += std::min(error / range,
                        std::abs(amplification(scheme, growth * dt) * std::exp(-growth * dt) - 1));

    if (!missed)
      if (const auto rise = features->first_rise(span.lower + features->blur(span.lower),
                                                 span.upper - features->blur(span.upper));
          rise && rise->duration < dt / 2)
        missed = rise;
  }

  std::string
  StepMonitor::warning() const
  {
    const std::string step = "The step " + rounded_text(longest_step, 3) + " is too long";
    if (drift > tolerated_error)
      return "The " + growth_message(longest_step, growth) + ".";
    if (missed)
      return step + " for " + missed->name + ", which changes within about " +
             rounded_text(missed->duration, 2) + " near t = " + rounded_text(missed->time, 4) +
             ". " + remedy + ".";
    if (const double size = std::max(changes, largest_range); errors > tolerated_error * size)
      return step + ": the error in time is estimated at " + rounded_text(100 * errors / size, 2) +
             "% of the solution's range. " + remedy + ".";
    return {};
  }
} // namespace xhdg::internal
