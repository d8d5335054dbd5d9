#include <xhdg/base/error.h>
#include <xhdg/base/stopwatch.h>
#include <xhdg/fe/transfer.h>
#include <xhdg/solvers/adaptive.h>
#include <xhdg/solvers/system.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// The share of the squared estimate that the refined cells carry (Dörfler's criterion).
    constexpr double bulk = 0.8;

    /**
     * The indicator above which cells are refined, such that no more than `most` are. A histogram
     * on fixed bins, unlike a sort, gives the same mesh on any number of ranks, and keeps
     * symmetries.
     */
    double
    refinement_threshold(const Context &context, const Solution &solution, const double most)
    {
      constexpr std::size_t n_bins          = 600;
      constexpr double      bins_per_octave = 8;
      const double          total           = std::pow(solution.estimate.value_or(0), 2);
      // The odd factor keeps equal shares, such as a quarter, off the bins' edges.
      const double        top = 1.0371 * total;
      std::vector<double> sums(2 * n_bins);
      for (const std::vector<double> &squares : solution.indicators)
        for (const double square : squares)
          if (const double bin = bins_per_octave * std::log2(top / square); bin < n_bins)
            {
              sums[std::size_t(bin)] += square;
              sums[n_bins + std::size_t(bin)] += 1;
            }
      context.comm.sum(sums);

      double      share = 0;
      double      count = 0;
      std::size_t bin   = 0;
      for (; bin < n_bins && share < bulk * total && count + sums[n_bins + bin] <= most; ++bin)
        {
          share += sums[bin];
          count += sums[n_bins + bin];
        }
      return count == 0 ? HUGE_VAL : top * std::exp2(-double(bin) / bins_per_octave);
    }

    /// Returns nothing if no cell can be refined.
    std::optional<std::vector<Mesh::Mark>>
    mark(const Context &context, const Solution &solution)
    {
      const Skeleton &skeleton = *solution.skeleton;
      double          most     = HUGE_VAL;
      if (const long limit = context.settings.adaptivity.max_unknowns; limit > 0)
        {
          // Balancing the levels of neighbours may refine as many cells again as are marked.
          const double spare_cells =
            double(skeleton.statistics.cells) *
            (double(limit) / double(std::max(skeleton.statistics.trace_unknowns, 1L)) - 1);
          most = spare_cells / (2 * ((1 << context.layout.dim) - 1));
          // A cycle that can add hardly a cell is not worth its solve.
          if (most < 0.01 * double(skeleton.statistics.cells))
            return {};
        }
      const double threshold = refinement_threshold(context, solution, most);
      if (std::isinf(threshold))
        return {};

      // Coarsening multiplies a smooth solution's squared indicator by 2^(2p + 2 + dim).
      const double negligible =
        0.01 * std::ldexp(std::min(threshold, std::pow(solution.estimate.value_or(0), 2) /
                                                double(skeleton.statistics.cells)),
                          -2 * context.element.degree - 2 - context.layout.dim);
      std::vector<Mesh::Mark> marks(skeleton.keys.size(), Mesh::Mark::coarsen);
      for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
        for (int lane = 0; lane < skeleton.batches[b].lanes(); ++lane)
          {
            const double square = solution.indicators[b][lane];
            if (square >= negligible)
              marks[skeleton.batches[b].cells[lane]] =
                square > threshold ? Mesh::Mark::refine : Mesh::Mark::keep;
          }
      return marks;
    }

    /// A solution on other cells, with no more than the projection of u.
    Solution
    projected(const Context                         &context,
              const Solution                        &old,
              const std::shared_ptr<const Skeleton> &cells)
    {
      const Stopwatch watch(context.seconds().geometry);
      const auto      no_labels = [](const Skeleton &skeleton) {
        PieceLabels labels;
        for (const Batch &batch : skeleton.batches)
          labels.emplace_back(batch.lanes() * batch.n_pieces());
        return labels;
      };
      Transfer transfer =
        transfer_to_mesh(context, {*old.skeleton, {values_of(old)}, no_labels(*old.skeleton)},
                         *cells, no_labels(*cells));
      return solution_with(cells, std::move(transfer.functions[0]));
    }
  } // namespace

  void
  check_first_mesh(const AdaptivitySettings &settings, const long unknowns)
  {
    if (settings.max_unknowns > 0 && unknowns > settings.max_unknowns)
      throw InputError(
        "the first mesh has " + std::to_string(unknowns) +
        " trace unknowns, more than Adaptivity/Max unknowns; raise that, or use fewer cells");
  }

  bool
  AdaptiveLoop::advance()
  {
    const AdaptivitySettings &settings = context.settings.adaptivity;
    if (std::exchange(is_finished, true))
      return false;
    if (n_solved > 0)
      {
        const Stopwatch                              watch(context.seconds().geometry);
        const std::optional<std::vector<Mesh::Mark>> marks = mark(context, solution);
        if (!marks)
          return false;
        mesh->adapt(*marks, context.geometry);
      }

    const std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, *mesh);
    if (n_solved == settings.cycles)
      {
        const Stopwatch watch(context.seconds().geometry);
        mesh.reset();
      }
    if (n_solved == 0)
      check_first_mesh(settings, skeleton->statistics.trace_unknowns);
    if (settings.max_unknowns > 0 && skeleton->statistics.trace_unknowns > settings.max_unknowns)
      return false;

    const std::unique_ptr<Solver> solver = make_solver(skeleton);
    Solution next = n_solved > 0 && solver->iterates() ? projected(context, solution, skeleton) :
                                                         Solution(skeleton);
    try
      {
        solver->solve_steady(next);
      }
    catch (const ConvergenceError &)
      {
        if (n_solved == 0)
          solution = std::move(next);
        throw;
      }
    solution       = std::move(next);
    solution.cycle = n_solved++;
    if (settings.cycles > 0)
      solver->estimate_error(solution);
    is_finished = solution.cycle == settings.cycles || solution.estimate <= settings.tolerance;
    return true;
  }
} // namespace xhdg::internal
