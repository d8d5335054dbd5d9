#pragma once

// Warns if fixed time steps are too long for the solution or for its data.

#include <xhdg/internal/coefficients/time_features.h>
#include <xhdg/internal/solvers/time/tableau.h>

#include <string>

namespace xhdg::internal
{
  /// Says that a step is too long for a rate of growth, and what to do.
  std::string
  growth_message(double step, double rate);

  /// Judges fixed steps, which nothing else holds to a tolerance.
  class StepMonitor
  {
  public:
    StepMonitor(const TimeFeatures &features, const double end_time, const double growth)
      : features(&features)
      , end_time(end_time)
      , growth(growth)
    {
    }

    /// Adds an accepted step to the sums, with the range of the solution (see ranges_of()), the
    /// norm of its change, and that of its difference from the embedded scheme.
    void
    add_step(
      const Tableau &scheme, const Interval &span, double range, double change, double error);

    /// Returns the warning, which is empty as long as the steps are short enough.
    std::string
    warning() const;

    /// The latest time at which the solution was not smooth, and the steps have started anew.
    double start = 0;

  private:
    const TimeFeatures *features;
    double              end_time;
    double              growth;

    double longest_step  = 0;
    double largest_range = 0;
    /// Sums in which a step counts less the sooner it follows a restart, since diffusion wipes out
    /// the errors of a rough start.
    double errors  = 0;
    double changes = 0;
    /// The relative errors of the growth, which nothing wipes out.
    double                            drift = 0;
    std::optional<TimeFeatures::Rise> missed;
  };
} // namespace xhdg::internal
