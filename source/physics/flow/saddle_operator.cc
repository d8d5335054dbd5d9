#include <xhdg/internal/physics/flow/saddle_operator.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Up to so many unknowns the direct method is the quicker: in 2D with inertia or in time,
    /// otherwise in 2D, and in 3D.
    constexpr long small_if_repeated = 400000;
    constexpr long small_in_2d       = 10000;
    constexpr long small_in_3d       = 1000;
  } // namespace

  SaddleOperator::SaddleOperator(const Incompressible &physics,
                                 const TraceSystem    &system,
                                 const Linearization  &point)
    : fluid(*physics.fluid)
    , discretization(physics.discretization)
    , dof_handler(*point.solution->dof_handler)
    , matrix(system.matrix())
    , means(system.means())
    , shift(point.shift)
    , is_transposed(point.is_transposed)
    , graph(physics, *point.solution, means)
    , n_traces(std::size_t(matrix.n_rows()) * matrix.block_size())
    , closed(fluid.closed_parts(discretization.comm, dof_handler))
  {
    for (const Batch &batch : dof_handler.batches)
      for (int lane = 0; lane < batch.lanes(); ++lane)
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          {
            const PieceGraph::Node     &node   = graph.nodes[units.size()];
            const MeanCoupling::Blocks &blocks = means.blocks[batch.number];
            units.push_back(stiffness(node) / node.width);
            is_idle.push_back(node.openings.empty());
            own_terms.push_back(blocks.c[lane](piece, piece));

            double size = std::abs(own_terms.back()) * units.back();
            for (int j = 0; j < batch.n_traces(); ++j)
              if (!dof_handler.is_fixed(dof_handler
                                          .constraints[batch.number][lane * batch.n_blocks() +
                                                                     j / dof_handler.block_size]
                                          .block))
                size = std::max(size, std::abs(blocks.d[lane](piece, j)));
            is_idle.back() = is_idle.back() || size == 0;
            balance_sizes.push_back(is_idle.back() ? 1 : size);
          }
  }

  double
  SaddleOperator::stiffness(const PieceGraph::Node &node) const
  {
    return node.viscosity +
           (node.inertia * node.speed + (node.density * shift + node.drag) * node.width) *
             node.width;
  }

  void
  SaddleOperator::add_gradient(const std::vector<double> &pressures,
                               const double               factor,
                               double *const              y) const
  {
    extended.assign(dof_handler.size(), 0.);
    means.add_gradient(pressures.data(), factor, extended);
    dof_handler.halo().compress(extended, dof_handler.block_size);
    std::transform(y, y + n_traces, extended.begin(), y, std::plus<>());
  }

  void
  SaddleOperator::add_divergence(const double *const traces,
                                 const double *const pressures,
                                 const double        factor,
                                 double *const       balances) const
  {
    extended.assign(dof_handler.size(), 0.);
    std::copy_n(traces, n_traces, extended.begin());
    dof_handler.halo().update_ghosts(extended, dof_handler.block_size);
    means.add_divergence(extended, pressures, factor, balances);
  }

  void
  SaddleOperator::multiply(const double *const x, double *const y) const
  {
    std::vector<double> pressures(units.size());
    for (std::size_t k = 0; k < units.size(); ++k)
      {
        pressures[k]    = is_idle[k] ? 0 : units[k] * x[n_traces + k];
        y[n_traces + k] = is_idle[k] ? x[n_traces + k] : 0;
      }
    matrix.multiply(x, y);
    add_gradient(pressures, 1, y);
    add_divergence(x, pressures.data(), 1, y + n_traces);
  }

  std::vector<double>
  SaddleOperator::row_sizes() const
  {
    std::vector<double> sizes = row_sizes_of(matrix);
    sizes.insert(sizes.end(), balance_sizes.begin(), balance_sizes.end());
    return sizes;
  }

  std::unique_ptr<Preconditioner>
  SaddleOperator::make_preconditioner() const
  {
    return saddle_preconditioner(*this);
  }

  std::unique_ptr<Preconditioner>
  SaddleOperator::factorize() const
  {
    return penalty_factors(*this);
  }

  bool
  SaddleOperator::is_small() const
  {
    const bool is_repeated =
      fluid.inertia > 0 || !discretization.is_steady() || dof_handler.n_scalars > 0;
    return dof_handler.statistics.trace_unknowns <= (fluid.dim == 3 ? small_in_3d :
                                                     is_repeated    ? small_if_repeated :
                                                                      small_in_2d);
  }

  void
  SaddleOperator::remove_levels(double *const values, const bool are_sources) const
  {
    if (closed.size() == 0)
      return;
    const auto number = [&](const ConnectedComponents::Member &m) {
      return means.number(m.batch, m.lane, m.piece);
    };
    // The square keeps slivers out of it.
    const auto weight = [&](const ConnectedComponents::Member &m) {
      return graph.nodes[number(m)].volume * dof_handler.batches[m.batch].fraction(m.piece);
    };
    const std::vector<double> totals = closed.sum(weight);
    const std::vector<double> sums   = closed.sum([&](const ConnectedComponents::Member &m) {
      return values[number(m)] * (are_sources ? 1 : weight(m));
    });
    for (const ConnectedComponents::Member &m : closed.members)
      values[number(m)] -= sums[m.part] / totals[m.part] * (are_sources ? weight(m) : 1);
  }

  void
  SaddleOperator::make_solvable(std::vector<double> &rhs) const
  {
    remove_levels(rhs.data() + n_traces, true);
    for (std::size_t k = 0; k < units.size(); ++k)
      rhs[n_traces + k] = is_idle[k] ? 0 : rhs[n_traces + k];
  }

  void
  SaddleOperator::conclude(std::vector<double> &x) const
  {
    for (std::size_t k = 0; k < units.size(); ++k)
      x[n_traces + k] *= is_idle[k] ? 0 : units[k];
    remove_levels(x.data() + n_traces, false);
  }
} // namespace xhdg::internal
