#pragma once

#include <xhdg/internal/coefficients/coefficient.h>

namespace xhdg::internal
{
  /**
   * Finds the times at which data change abruptly, so that time steps can end there or shrink in
   * time.
   *
   * A *switch* is a time at which a formula jumps or kinks. A *rise* is a time at which a smooth
   * term changes quickly. Both are found by bisection with interval bounds, so no short pulse is
   * missed. Only the span that is asked about is searched, so periodic data may have any number of
   * them.
   */
  class TimeFeatures
  {
  public:
    TimeFeatures(const std::vector<const Coefficient *> &data, const Box &box, double end_time);

    /// Returns the distance within which a switch counts as being at this time.
    double
    blur(double time) const;

    bool
    has_switch_at(double time) const;

    /// Returns the first switch in (from, to].
    std::optional<double>
    first_switch(double from, double to) const;

    struct Rise
    {
      /// The time at which a term of the formula has changed by half its size.
      double time;
      /// The time that a change by its whole size would take, at the rate that it has then.
      double duration;
      /// The name by which messages call the formula.
      std::string name;
    };

    /// Returns the first rise or fall in (from, to].
    std::optional<Rise>
    first_rise(double from, double to) const;

  private:
    /// Formulas whose bounds on the box are watched, each with the least change that counts.
    struct Watch
    {
      Program                  program;
      std::vector<double>      thresholds;
      std::vector<std::string> names;
    };

    struct Collector;

    std::vector<Interval>
    bounds(const Watch &watch, const Interval &span) const;

    /// Returns the first time in (from, to] at which a formula has changed, and the number of that
    /// formula.
    std::optional<std::pair<double, std::size_t>>
    first_change(const Watch &watch, double from, double to, double resolution) const;

    Box    box;
    double end_time;
    Watch  switches;
    Watch  rises;
  };
} // namespace xhdg::internal
