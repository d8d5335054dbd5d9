#include <xhdg/internal/solvers/adaptivity/marking.h>
#include <xhdg/internal/study/next_discretization.h>

namespace xhdg::internal
{
  namespace
  {

    /// The degree is not raised beyond this, in 2D and in 3D, nor where walls move.
    constexpr std::array<int, 2> highest_degree           = {5, 4};
    constexpr int                highest_degree_if_moving = 3;
    /// In 3D the highest degree pays only for a tolerance below this.
    constexpr double close_tolerance = 0.02;
    /// The spread of the error is the share of the cells that hold this share of it.
    constexpr double bulk_share = 0.8;
    /// The degree 2 is raised if the spread is over this, in 2D and in 3D. Each further degree
    /// needs so many times as much.
    constexpr std::array<double, 2> least_spread  = {0.05, 0.1};
    constexpr double                spread_growth = 1.5;
    /// A mesh gains at most these multiples of its cells, if the degree is raised and if it is not.
    constexpr double added_with_degree    = 0.5;
    constexpr double added_without_degree = 2;
    /// With a higher degree, a cell is refined only at so many times the mean error. In 2D it gains
    /// two levels at so many.
    constexpr double outstanding     = 8;
    constexpr double far_outstanding = 30;
    /// A block's degree is raised if it has this share of the error.
    constexpr double least_block_share = 0.15;
    /// Cells are no smaller than this share of the box, which keeps them well above the geometry's
    /// tolerance.
    constexpr std::array<double, 2> least_cell = {1e-7, 1e-5};

    /// Returns about how many times as much a solve costs at the next degree.
    double
    cost_of_next_degree(const int degree, const int dim)
    {
      return std::pow((degree + 2.) / (degree + 1), dim == 2 ? 1.7 : 3.3);
    }
  } // namespace

  void
  ErrorMap::add(const CutDoFHandler &on, const std::vector<double> &errors, const bool is_of_flow)
  {
    for (std::size_t c = 0; c < errors.size(); ++c)
      if (errors[c] > 0)
        {
          cells[on.keys[c]] += errors[c];
          (is_of_flow ? of_flow : of_species) += errors[c];
        }
  }

  Settings
  with_more_cells(Settings settings)
  {
    for (int &count : settings.mesh.cells)
      count += (count + 1) / 2;
    return settings;
  }

  NextDiscretization
  next_discretization(const SpatialDiscretization &last,
                      const CutDoFHandler         &cells,
                      const ErrorMap              &errors,
                      const double                 gain)
  {
    const Communicator &comm    = last.comm;
    const int           dim     = last.layout.dim;
    const auto          n_cells = double(cells.statistics.cells);
    std::vector<double> own(cells.keys.size());
    for (std::size_t c = 0; c < own.size(); ++c)
      if (const auto found = errors.cells.find(cells.keys[c]); found != errors.cells.end())
        own[c] = found->second;
    const double of_flow = comm.sum(errors.of_flow);
    const double total   = of_flow + comm.sum(errors.of_species);

    NextDiscretization      next{last.settings, {}};
    DiscretizationSettings &degrees = next.settings.discretization;
    const double            spread  = bulk_of(comm, own, bulk_share, HUGE_VAL).count / n_cells;
    const auto              raise   = [&](int &degree, const double error) {
      const int  highest = last.has_changing_cells() ?
                                            highest_degree_if_moving :
                                            highest_degree[dim - 2] -
                              int(dim == 3 && last.settings.accuracy.tolerance > close_tolerance);
      const bool pays    = degree < 2 || total == 0 || last.has_changing_cells() ||
                        spread > least_spread[dim - 2] * std::pow(spread_growth, degree - 2);
      if (!pays || degree >= highest || (degree >= 2 && error < least_block_share * total))
        return;
      next.growth = std::max(next.growth, cost_of_next_degree(degree++, dim));
    };
    if (last.element.has_multiplier)
      raise(degrees.flow_degree, of_flow);
    if (!last.element.has_multiplier || total > of_flow || total == 0)
      raise(degrees.degree, total - of_flow);
    else
      degrees.degree = degrees.flow_degree;

    // The mesh follows moving walls by a rule of its own.
    if (last.has_changing_cells())
      return next.growth > 1 ?
               next :
               NextDiscretization{with_more_cells(next.settings), {}, std::pow(1.5, dim + 1)};

    // With a higher degree, only cells far above the mean are refined. Otherwise the mesh may grow
    // by a factor.
    const bool   is_raised  = next.growth > 1;
    const int    n_children = 1 << dim;
    const double most =
      (is_raised ? added_with_degree : added_without_degree) * n_cells / (n_children - 1);
    Bulk bulk = bulk_of(comm, own, 1 - 1 / gain, most);
    if (is_raised)
      bulk.threshold = std::max(bulk.threshold, outstanding * total / n_cells);
    else if (bulk.count == 0)
      bulk = bulk_of(comm, own, 1 / gain, HUGE_VAL);

    const double deepest = std::log2(
      1 / (least_cell[dim - 2] * *std::max_element(last.settings.mesh.cells.begin(),
                                                   last.settings.mesh.cells.begin() + dim)));
    CellRecords &levels = next.levels.emplace();
    double       added  = 0;
    for (std::size_t c = 0; c < own.size(); ++c)
      {
        // A corner yields little to one level, and in 2D a second one is cheap.
        const bool is_marked = own[c] > bulk.threshold && cells.keys[c].level + 1 < deepest;
        const int  more =
          !is_marked ? 0 :
           dim == 2 && own[c] > far_outstanding * total / n_cells && own[c] > 4 * bulk.threshold ?
                        2 :
                        1;
        levels[cells.keys[c]] = {double(cells.keys[c].level + more)};
        added += std::pow(n_children, more) - 1;
      }
    next.growth *= 1 + comm.sum(added) / n_cells;
    return next;
  }
} // namespace xhdg::internal
