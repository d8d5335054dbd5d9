#include <xhdg/solvers/marking.h>

#include <algorithm>
#include <limits>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    /// A histogram on fixed bins, unlike a sort, gives the same mesh on any number of ranks.
    constexpr int    n_bins          = 800;
    constexpr double bins_per_octave = 8;

    /// The share of the tolerance that is aimed at, which leaves room until the next adaptation.
    constexpr double aim = 0.7;

    /// Cells are coarsened if their parent stays below this share of the threshold.
    constexpr double hysteresis = 0.5;

    /// Balancing the levels of neighbours refines more cells than are marked.
    constexpr double spill = 1.3;
  } // namespace

  Wishes
  wishes_of(const Context  &context,
            const Solution &solution,
            const double    tolerance,
            const double    most)
  {
    const Skeleton &skeleton   = *solution.skeleton;
    const int       n_children = 1 << context.layout.dim;
    // Halving the cells divides a smooth solution's squared estimate by this.
    const double gain  = std::ldexp(1, 2 * context.element.degree + 2);
    const double total = std::pow(solution.estimate.value_or(0), 2);
    // The odd factor keeps equal shares, such as a quarter, off the bins' edges.
    const double top =
      1.0371 * std::max({total, tolerance * tolerance, std::numeric_limits<double>::min()});
    const auto bin_of = [&](const double square) {
      return int(std::clamp(bins_per_octave * std::log2(top / square), -1., n_bins - 1.) + 1);
    };

    std::vector<double> squares(skeleton.keys.size());
    for (const Batch &batch : skeleton.batches)
      for (int lane = 0; lane < batch.lanes(); ++lane)
        squares[batch.cells[lane]] = solution.indicators[batch.number][lane];

    struct Family
    {
      int    size   = 0;
      int    n_wet  = 0;
      double square = 0;
    };
    const std::vector<std::pair<std::size_t, int>> places = skeleton.places();
    std::map<CellKey, Family>                      families;
    // For each bin, what its cells would add to the squared estimate and to the cells if refined,
    // and then what its families would if coarsened.
    std::vector<double> changes(4 * std::size_t(n_bins + 1));
    for (std::size_t c = 0; c < squares.size(); ++c)
      {
        double *const own = &changes[4 * std::size_t(bin_of(squares[c]))];
        own[0] += squares[c] * (1 / gain - 1);
        own[1] += spill * (n_children - 1);
        if (skeleton.keys[c].level > 0)
          {
            Family &family = families[skeleton.keys[c].parent()];
            family         = {family.size + 1, family.n_wet + int(places[c].second >= 0),
                              family.square + squares[c]};
          }
      }
    const auto bin_of_parent = [&](const Family &family) {
      return family.size < n_children ? 0 : bin_of(gain * family.square / hysteresis);
    };
    for (const auto &[key, family] : families)
      {
        double *const own = &changes[4 * std::size_t(bin_of_parent(family))];
        own[2] += (gain - 1) * family.square;
        own[3] -= std::max(family.n_wet - 1, 0) / spill;
      }
    context.comm.sum(changes);

    // Cells in the bins up to `last` are refined, and families beyond them are coarsened.
    double square = total;
    auto   cells  = double(skeleton.statistics.cells);
    for (std::size_t bin = 1; bin <= n_bins; ++bin)
      {
        square += changes[4 * bin + 2];
        cells += changes[4 * bin + 3];
      }
    int last = 0;
    for (; last + 1 < n_bins && square > std::pow(aim * tolerance, 2); ++last)
      {
        const double *const next = &changes[4 * std::size_t(last + 1)];
        if (cells + next[1] - next[3] > most)
          break;
        square += next[0] - next[2];
        cells += next[1] - next[3];
      }

    Wishes wishes{{}, std::sqrt(std::max(square, 0.))};
    for (std::size_t c = 0; c < squares.size(); ++c)
      {
        const CellKey &key = skeleton.keys[c];
        wishes.levels.push_back(
          key.level + (bin_of(squares[c]) <= last                                       ? 1 :
                       key.level > 0 && bin_of_parent(families.at(key.parent())) > last ? -1 :
                                                                                          0));
      }
    return wishes;
  }
} // namespace xhdg::internal
