#include <xhdg/internal/solvers/adaptivity/marking.h>

#include <algorithm>
#include <limits>
#include <map>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// The share of the squared estimate that mark_bulk() refines.
    constexpr double bulk = 0.8;

    constexpr int    n_bins          = 800;
    constexpr double bins_per_octave = 8;

    /// This factor keeps equal shares, such as a quarter, off the bins' edges.
    constexpr double odd_factor = 1.0371;

    /// The share of the tolerance that is aimed at, which leaves room until the next adaptation.
    constexpr double aim = 0.7;

    /// Cells are coarsened if their parent stays below this share of the threshold.
    constexpr double hysteresis = 0.5;

    /// Balancing the levels of neighbours refines more cells than are marked.
    constexpr double spill = 1.3;

    /// The squared indicators of the local cells, and the logarithmic bins that they fall into. Bin
    /// 0 is above the squared estimate, and bin n_bins holds all that is negligible.
    struct Indicators
    {
      /// The bins reach up to the squared estimate, or to `least_top` if that is greater.
      Indicators(std::vector<double> squares, const double total, const double least_top)
        : total(total)
        , top(odd_factor * std::max({total, least_top, std::numeric_limits<double>::min()}))
        , squares(std::move(squares))
      {
      }

      int
      bin_of(const double square) const
      {
        const double bin = bins_per_octave * std::log2(top / square);
        return bin < n_bins - 1 ? int(std::max(bin, -1.) + 1) : n_bins;
      }

      double              total;
      double              top;
      std::vector<double> squares;
    };

    /// Returns the squared indicator of each local cell.
    std::vector<double>
    squares_of(const Solution &solution)
    {
      assert(solution.indicators.size() == solution.dof_handler->batches.size());
      std::vector<double> squares(solution.dof_handler->keys.size());
      for (const Batch &batch : solution.dof_handler->batches)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          squares[batch.cells[lane]] = solution.indicators[batch.number][lane];
      return squares;
    }
  } // namespace

  Bulk
  bulk_of(const Communicator        &comm,
          const std::vector<double> &errors,
          const double               share,
          const double               most)
  {
    const Indicators indicators(errors, comm.sum(std::accumulate(errors.begin(), errors.end(), 0.)),
                                0);
    std::vector<double> sums(n_bins + 1);
    std::vector<double> counts(n_bins + 1);
    for (const double error : errors)
      {
        sums[indicators.bin_of(error)] += error;
        counts[indicators.bin_of(error)] += 1;
      }
    comm.sum(sums);
    comm.sum(counts);

    // The cells in the bins up to `last` are taken.
    Bulk found;
    int  last = 0;
    for (double sum = 0; last + 1 < n_bins && sum < share * indicators.total &&
                         found.count + counts[last + 1] <= most;
         sum += sums[last])
      found.count += counts[++last];
    found.threshold = indicators.top * std::exp2(-last / bins_per_octave);
    return found;
  }

  std::optional<RefinementFlags>
  mark_bulk(const SpatialDiscretization &discretization, const Solution &solution)
  {
    const auto n_cells = double(solution.dof_handler->statistics.cells);

    // The most cells that may be refined within Adaptivity/Max unknowns. Balancing the levels of
    // neighbours may refine as many cells again as are marked.
    const long   limit       = discretization.settings.adaptivity.max_unknowns;
    const long   unknowns    = std::max(solution.dof_handler->statistics.trace_unknowns, 1L);
    const double spare_cells = n_cells * (double(limit) / double(unknowns) - 1);
    const double most =
      limit > 0 ? spare_cells / (2 * ((1 << discretization.layout.dim) - 1)) : HUGE_VAL;

    // A cycle that can add hardly a cell is not worth its solve.
    if (most < 0.01 * n_cells)
      return {};

    const std::vector<double> squares = squares_of(solution);
    const auto [threshold, count]     = bulk_of(discretization.comm, squares, bulk, most);
    if (count == 0)
      return {};

    // Coarsening multiplies a smooth solution's squared indicator by 2^(2p + 2 + dim).

    const double negligible =
      0.01 * std::ldexp(std::min(threshold, std::pow(solution.estimate.value_or(0), 2) / n_cells),
                        -2 * discretization.element.degree - 2 - discretization.layout.dim);
    RefinementFlags flags;
    for (const double square : squares)
      flags.marks.push_back(square < negligible ? Mesh::Mark::coarsen :
                            square > threshold  ? Mesh::Mark::refine :
                                                  Mesh::Mark::keep);
    return flags;
  }

  RefinementFlags
  mark_evenly(const SpatialDiscretization &discretization,
              const Solution              &solution,
              const double                 tolerance,
              const double                 most)
  {
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    const int            n_children  = 1 << discretization.layout.dim;
    // Halving the cells divides a smooth solution's squared estimate by this.
    const double     gain = std::ldexp(1, 2 * discretization.element.degree + 2);
    const Indicators indicators(squares_of(solution), std::pow(solution.estimate.value_or(0), 2),
                                tolerance * tolerance);
    const std::vector<double> &squares = indicators.squares;

    struct Family
    {
      int    size   = 0;
      int    n_wet  = 0;
      double square = 0;
    };
    const std::vector<std::pair<std::size_t, int>> places = dof_handler.places();
    std::map<CellKey, Family>                      families;
    // For each bin, what its cells would add to the squared estimate and to the cells if refined,
    // and then what its families would if coarsened.
    std::vector<double> changes(4 * std::size_t(n_bins + 1));
    for (std::size_t c = 0; c < squares.size(); ++c)
      {
        double *const own = &changes[4 * std::size_t(indicators.bin_of(squares[c]))];
        own[0] += squares[c] * (1 / gain - 1);
        own[1] += spill * (n_children - 1);
        if (dof_handler.keys[c].level > 0)
          {
            Family &family = families[dof_handler.keys[c].parent()];
            family         = {family.size + 1, family.n_wet + int(places[c].second >= 0),
                              family.square + squares[c]};
          }
      }
    const auto bin_of_parent = [&](const Family &family) {
      return family.size < n_children ? 0 : indicators.bin_of(gain * family.square / hysteresis);
    };
    for (const auto &[key, family] : families)
      {
        double *const own = &changes[4 * std::size_t(bin_of_parent(family))];
        own[2] += (gain - 1) * family.square;
        own[3] -= std::max(family.n_wet - 1, 0) / spill;
      }
    discretization.comm.sum(changes);

    // Cells in the bins up to `last` are refined, and families beyond them are coarsened.
    double square = indicators.total;
    auto   cells  = double(dof_handler.statistics.cells);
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

    RefinementFlags flags{std::vector(squares.size(), Mesh::Mark::keep),
                          std::sqrt(std::max(square, 0.))};
    for (std::size_t c = 0; c < squares.size(); ++c)
      if (const CellKey &key = dof_handler.keys[c]; indicators.bin_of(squares[c]) <= last)
        flags.marks[c] = Mesh::Mark::refine;
      else if (key.level > 0 && bin_of_parent(families.at(key.parent())) > last)
        flags.marks[c] = Mesh::Mark::coarsen;
    return flags;
  }
} // namespace xhdg::internal
