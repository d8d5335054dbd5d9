#include <xhdg/internal/study/error_bar.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// The factor on the error that the changes of the value suggest.
    constexpr double safety = 3;
    /// The bar is at least this share of the weighted estimate.
    constexpr double least_share = 0.1;
    /// The error is not trusted to have fallen by more than this factor in one solve.
    constexpr double least_ratio = 0.05;
    /// So many earlier solves count, of those whose estimate is at least so many times the last.
    constexpr int    n_compared = 2;
    constexpr double least_gain = 1.5;

    /// A value diverges if its change for each level of refinement keeps its sign and this share of
    /// its size over so many levels.
    constexpr double least_persistence   = 0.85;
    constexpr double levels_of_logarithm = 6;
    /// A change that grows may come from a layer that is yet to be resolved. It takes this many
    /// levels to rule that out.
    constexpr double greatest_logarithmic_growth = 1.25;
    constexpr double levels_of_pole              = 16;

    /// Returns the factor by which the error has fallen from one solve to a later one.
    double
    error_ratio(const Observation &earlier, const Observation &later)
    {
      const double in_space = std::isnan(earlier.weighted_estimate + later.weighted_estimate) ?
                                later.energy_estimate / earlier.energy_estimate :
                                later.weighted_estimate / earlier.weighted_estimate;
      return earlier.time_tolerance > 0 ?
               std::fmax(in_space, later.time_tolerance / earlier.time_tolerance) :
               in_space;
    }
  } // namespace

  std::optional<double>
  error_bar(const std::vector<Observation> &history)
  {
    const Observation &last = history.back();
    if (history.size() < 2 || std::isnan(last.value))
      return {};
    const double floor =
      std::isnan(last.weighted_estimate) ? 0 : least_share * last.weighted_estimate;

    // The discretization may represent the solution exactly.
    const Observation &before = history.end()[-2];
    if (const double noise = last.noise + before.noise;
        std::abs(last.value - before.value) <= noise &&
        (last.weighted_estimate <= noise ||
         (history.size() > 2 &&
          std::abs(last.value - history.end()[-3].value) <= noise + history.end()[-3].noise)))
      return noise + floor;

    double error = 0;
    double least = 1;
    int    count = 0;
    for (auto earlier = history.rbegin() + 1; earlier != history.rend() && count < n_compared;
         ++earlier)
      {
        least *= least_ratio;
        const double ratio  = std::max(error_ratio(*earlier, last), least);
        const double change = std::abs(last.value - earlier->value);
        // Where the estimate has hardly fallen, both values are about equally wrong.
        if (!(ratio * least_gain <= 1))
          error = std::max(error, change / 2);
        else
          {
            error = std::max(error, change * ratio / (1 - ratio));
            ++count;
          }
      }
    if (count < n_compared || std::isnan(error))
      return {};
    return std::max(safety * error, floor) + last.noise;
  }

  bool
  diverges(const std::vector<Observation> &history)
  {
    // A higher degree changes a singular value too, so only solves that deepen the mesh are
    // compared.
    const Observation &last        = history.back();
    const auto         levels_back = [&](const double levels) {
      return std::find_if(history.rbegin(), history.rend(), [&](const Observation &own) {
        return own.finest_level <= last.finest_level - levels;
      });
    };
    const auto middle = levels_back(levels_of_logarithm / 2);
    const auto first  = levels_back(levels_of_logarithm + 1);
    if (first == history.rend() || first == middle)
      return false;
    const double late = (last.value - middle->value) / (last.finest_level - middle->finest_level);
    const double early =
      (middle->value - first->value) / (middle->finest_level - first->finest_level);
    return std::abs(late) > last.noise && late / early > least_persistence &&
           error_ratio(*middle, last) * least_gain > 1 &&
           (late / early < greatest_logarithmic_growth || last.finest_level >= levels_of_pole);
  }
} // namespace xhdg::internal
