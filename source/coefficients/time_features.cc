#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/time_features.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/table.h>

#include <queue>
#include <set>

namespace xhdg::internal
{
  namespace
  {
    /// Times before this fraction of the end time get the same tolerance as that time; see
    /// TimeFeatures::blur().
    constexpr double earliest = 1e-9;

    /// A switch is located to this fraction of its tolerance, and a rate is measured over this
    /// fraction of a span.
    constexpr double fine_share = 1e-3;

    /// The relative tolerance of a time. It is a few hundred times the round-off of a time, or of
    /// the zero of a formula.
    constexpr double relative_blur = 1e-13;

    /// Some bounds never tighten, such as those of sin(t)^2 + cos(t)^2. After this many spans the
    /// search uses samples instead.
    constexpr int max_spans        = 20000;
    constexpr int fallback_samples = 256;

    /// Returns false if bounds show that a formula stays above zero. For a sum such as sin(t)^2 +
    /// cos(t)^2 they do so only on short spans.
    bool
    may_reach_zero(const Expression &e, const Box &box, const double end_time)
    {
      const Program         program({e});
      std::vector<Interval> stack = {{0, end_time}};
      for (int count = 0; !stack.empty(); ++count)
        {
          const Interval span = stack.back();
          stack.pop_back();
          if (program.bounds_on(box, span).lower > 0)
            continue;
          if (span.width() < earliest * end_time || count > 10 * max_spans)
            return true;
          const double middle = span.lower + span.width() / 2;
          stack.insert(stack.end(), {{middle, span.upper}, {span.lower, middle}});
        }
      return false;
    }

    /// Returns the largest magnitude that a formula's bounds on the box are seen to reach.
    double
    largest_size(const Expression &e, const Box &box, const double end_time)
    {
      const Program program({e});
      const auto    size = [&](const double from, const double to) {
        const Interval range = program.bounds_on(box, {from, to});
        return std::isnan(range.width()) ? 0 : range.magnitude();
      };
      double best = std::max(size(0, 0), size(end_time, end_time));
      std::priority_queue<std::array<double, 3>> spans;
      spans.push({size(0, end_time), 0, end_time});
      for (int step = 0; step < 300 && spans.top()[0] > 1.1 * best; ++step)
        {
          const auto [bound, from, to] = spans.top();
          const double middle          = (from + to) / 2;
          spans.pop();
          best = std::max(best, size(middle, middle));
          spans.push({size(from, middle), from, middle});
          spans.push({size(middle, to), middle, to});
        }
      return best;
    }
  } // namespace

  /// Collects the terms of formulas that must be watched. Each term has a guard, which is zero
  /// while the term's branch is not taken.
  struct TimeFeatures::Collector
  {
    void
    collect(const Expression &e, const Expression &guard)
    {
      if (!depends_on(e, time_variable) || !collected.emplace(e.hash(), guard.hash()).second)
        return;
      if (e.op() == Op::select && depends_only_on(e.argument(0), time_variable))
        {
          collect(e.argument(0), guard);
          collect(e.argument(1), Expression::make(Op::select, e.argument(0), guard, 0));
          collect(e.argument(2), Expression::make(Op::select, e.argument(0), 0, guard));
          return;
        }
      if (arity(e.op()) > 0)
        {
          add_switches(e, guard);
          add_rise(e, guard);
        }
      for (int i = 0; i < arity(e.op()); ++i)
        collect(e.argument(i), guard);
    }

    void
    add_indicator(const Expression &e, const Expression &guard)
    {
      if (depends_on(e, time_variable))
        indicators.push_back(Expression::make(Op::select, guard, e, 0));
    }

    /// Watches for the times at which e passes c. A formula in both place and time is taken apart
    /// as far as possible.
    void
    add_crossings(const Expression &e, const double c, const Expression &guard)
    {
      if (!depends_on(e, time_variable) || !crossed.emplace((e - c).hash(), guard.hash()).second)
        return;
      add_indicator(Expression::make(Op::less, e - c, 0), guard);
      add_indicator(Expression::make(Op::less, c - e, 0), guard);
      if (depends_only_on(e, time_variable))
        return;
      const Op          op         = e.op();
      const Expression  a          = e.argument(0);
      const Expression  b          = arity(op) > 1 ? e.argument(1) : 0;
      const bool        has_number = a.is_constant() || b.is_constant();
      const double      number     = (a.is_constant() ? a : b).number();
      const Expression &rest       = a.is_constant() ? b : a;
      if (op == Op::min || op == Op::max || (c == 0 && (op == Op::multiply || op == Op::divide)))
        {
          add_crossings(a, c, guard);
          add_crossings(b, c, guard);
        }
      else if (op == Op::negate)
        add_crossings(a, -c, guard);
      else if (op == Op::add && has_number)
        add_crossings(rest, c - number, guard);
      else if (op == Op::subtract && has_number)
        add_crossings(rest, a.is_constant() ? number - c : c + number, guard);
      else if (op == Op::multiply && has_number)
        add_crossings(rest, c / number, guard);
    }

    void
    add_switches(const Expression &e, const Expression &guard)
    {
      const Op         op = e.op();
      const Expression a  = e.argument(0);
      if (op == Op::less || op == Op::equal || op == Op::min || op == Op::max)
        add_crossings(a - e.argument(1), 0, guard);
      else if (op == Op::abs || op == Op::atan2)
        add_crossings(a, 0, guard);
      else if (op == Op::floor)
        add_indicator(e, guard);
      else if (const Table *const table = Table::of(e))
        add_indicator(table->kinks_passed(a), guard);
      else if (op == Op::tan)
        add_crossings(Expression::make(Op::cos, a), 0, guard);
      else if ((op == Op::asin || op == Op::acos || op == Op::sqrt || op == Op::power) &&
               depends_only_on(a, time_variable))
        {
          // These kink where their argument turns back at the end of their domain, as in
          // asin(sin(t)).
          const Interval range = bounds_of(a, box, {0, end_time});
          const bool     is_root =
            op == Op::sqrt ||
            (op == Op::power && e.argument(1).number() != std::floor(e.argument(1).number()));
          if (is_root ? may_reach_zero(a, box, end_time) :
                        op != Op::power && range.magnitude() >= 1)
            add_crossings(a.derivative(var_t), 0, guard);
        }
    }

    void
    add_rise(const Expression &e, const Expression &guard)
    {
      const Op         op      = e.op();
      const Expression guarded = Expression::make(Op::select, guard, e, 0);
      double           size    = 0;
      if (op == Op::sin || op == Op::cos || op == Op::tanh || op == Op::erf || op == Op::erfc)
        size = 2;
      else if (op == Op::atan)
        size = pi;
      else if (op == Op::exp || op == Op::power ||
               (op == Op::divide && depends_on(e.argument(1), time_variable)))
        size = largest_size(guarded, box, end_time);
      if (!std::isnormal(size))
        return;
      risers.push_back(guarded);
      // The threshold is a little under half the size, so that a wave which starts from its mean
      // reaches it.
      thresholds.push_back(0.45 * size);
      names.push_back(name);
    }

    const Box &box;
    double     end_time;

    /// The name of the formula that is being collected.
    std::string name = {};

    /// Each indicator is constant from one switch to the next.
    std::vector<Expression> indicators = {};

    /// The terms that may rise, each with its threshold and the name of its formula.
    std::vector<Expression>  risers     = {};
    std::vector<double>      thresholds = {};
    std::vector<std::string> names      = {};

    /// The hashes of the terms and guards that collect() and add_crossings() have seen.
    std::set<std::pair<std::uint64_t, std::uint64_t>> collected = {};
    std::set<std::pair<std::uint64_t, std::uint64_t>> crossed   = {};
  };

  TimeFeatures::TimeFeatures(const std::vector<const Coefficient *> &data,
                             const Box                              &box,
                             const double                            end_time)
    : box(box)
    , end_time(end_time)
  {
    Collector collector{box, end_time};
    for (const Coefficient *const datum : data)
      {
        collector.name = datum->label();
        collector.collect(datum->data().expression, 1);
      }
    switches = {
      Program(collector.indicators), std::vector<double>(collector.indicators.size(), 0.5), {}};
    rises = {Program(collector.risers), collector.thresholds, collector.names};
  }

  double
  TimeFeatures::blur(const double time) const
  {
    return relative_blur * std::max(time, earliest * end_time);
  }

  std::vector<Interval>
  TimeFeatures::bounds(const Watch &watch, const Interval &span) const
  {
    std::vector<Interval> results(watch.thresholds.size());
    watch.program.evaluate(box, results.data(), span);
    return results;
  }

  std::optional<std::pair<double, std::size_t>>
  TimeFeatures::first_change(const Watch &watch,
                             const double from,
                             const double to,
                             const double resolution) const
  {
    const std::size_t n = watch.thresholds.size();
    if (n == 0 || !(to > from))
      return {};
    const std::vector<Interval> start   = bounds(watch, {from, from});
    const auto                  changed = [&](const Interval &span) {
      const std::vector<Interval> now = bounds(watch, span);
      std::size_t                 i   = 0;
      while (i < n && !(std::abs(now[i].lower - start[i].lower) > watch.thresholds[i] ||
                        std::abs(now[i].upper - start[i].upper) > watch.thresholds[i]))
        ++i;
      return i;
    };

    std::vector<Interval> stack = {{from, to}};
    for (int count = 0; !stack.empty(); ++count)
      {
        const Interval span = stack.back();
        stack.pop_back();
        const double middle = span.lower + span.width() / 2;
        const bool   is_smallest =
          span.width() <= resolution || middle == span.lower || middle == span.upper;
        const std::size_t at_end = changed({span.upper, span.upper});
        if (at_end < n && is_smallest)
          return std::pair(span.upper, at_end);
        if (at_end == n && (is_smallest || changed(span) == n ||
                            (count > max_spans && span.width() * fallback_samples < to - from)))
          continue;
        stack.insert(stack.end(), {{middle, span.upper}, {span.lower, middle}});
      }
    return {};
  }

  bool
  TimeFeatures::has_switch_at(const double time) const
  {
    return first_switch(time - blur(time), time + blur(time)).has_value();
  }

  std::optional<double>
  TimeFeatures::first_switch(const double from, const double to) const
  {
    const auto change = first_change(switches, from, to, fine_share * blur(0));
    if (!change)
      return {};
    // The switch is rounded to the short decimal number that the user has probably typed.
    const double typed = std::strtod(rounded_text(change->first, 14).c_str(), nullptr);
    return std::abs(typed - change->first) <= 0.01 * blur(typed) ? typed : change->first;
  }

  std::optional<TimeFeatures::Rise>
  TimeFeatures::first_rise(const double from, const double to) const
  {
    const auto change = first_change(rises, from, to, blur(from));
    if (!change)
      return {};
    const auto [time, i]  = *change;
    const double   lapse  = fine_share * (time - from);
    const Interval before = bounds(rises, {time - lapse, time - lapse})[i];
    const Interval after  = bounds(rises, {time, time})[i];
    const double   gain =
      std::max(std::abs(after.lower - before.lower), std::abs(after.upper - before.upper));
    return Rise{time, 2 * rises.thresholds[i] * lapse / gain, rises.names[i]};
  }
} // namespace xhdg::internal
