#pragma once

#include <xhdg/fields/coefficient.h>

namespace xhdg::internal
{
  /**
   * What happens in some formulas as time passes, found from their bounds and not from
   * samples: *switches*, where one jumps or kinks, and *rises*, where a smooth part changes
   * quickly. Only the span that is asked about is searched, so periodic data may have any number of
   * either.
   */
  class TimeFeatures
  {
  public:
    TimeFeatures(const std::vector<const Coefficient *> &data, const Box &box, double end_time);

    /// Switches that are nearer than this to a time are at that time.
    double
    blur(double time) const;

    bool
    has_switch_at(double time) const;

    /// The first switch in (from, to].
    std::optional<double>
    first_switch(double from, double to) const;

    struct Rise
    {
      /// When a part of the formula has changed by half its size.
      double time;
      /// How long its whole size would take at the pace that it has then.
      double duration;
      /// How messages call the formula.
      std::string name;
    };

    /// The first rise or fall in (from, to].
    std::optional<Rise>
    first_rise(double from, double to) const;

  private:
    /// Formulas whose bounds on the box are watched, each with the change that counts.
    struct Watch
    {
      Program                  program;
      std::vector<double>      thresholds;
      std::vector<std::string> names;
    };

    class Collector;

    std::vector<Interval>
    bounds(const Watch &watch, const Interval &span) const;

    /// The first time in (from, to] at which a formula has changed, and its number.
    std::optional<std::pair<double, std::size_t>>
    first_change(const Watch &watch, double from, double to, double resolution) const;

    Box    box;
    double end_time;
    Watch  switches;
    Watch  rises;
  };
} // namespace xhdg::internal
