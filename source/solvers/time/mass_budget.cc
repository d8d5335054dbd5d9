#include <xhdg/internal/fe/bases/point_values.h>
#include <xhdg/internal/solvers/time/mass_budget.h>

#include <cmath>

namespace xhdg::internal
{
  BudgetIntegrals::BudgetIntegrals(const Dynamics    &dynamics,
                                   const Solver      &solver,
                                   const PieceLabels &labels,
                                   const int          n_parts)
    : dynamics(dynamics)
    , comm(dynamics.discretization.comm)
    , dof_handler(*solver.dof_handler)
    , labels(labels)
    , n_parts(n_parts)
    , n(dof_handler.n_scalars)
    , size(std::size_t(n_parts) * n)
    , solver(solver)
    , masses(dof_handler.batches.size())
  {
    assert(labels.size() == dof_handler.batches.size());
    cell_loop(comm, dof_handler.batches, [&](const Batch &batch, Scratch &scratch) {
      masses[batch.number] = dynamics.masses(batch, scratch);
    });
  }

  std::vector<double>
  BudgetIntegrals::amounts(const CellField *const content) const
  {
    std::vector<double> sums(size);
    for_each_piece(
      dof_handler, labels,
      [&](const Batch &batch, const int lane, const Batch::DoFRange &dofs, const int part) {
        const Matrix &factors = masses[batch.number];
        for (int k = 0; k < n; ++k)
          {
            double sum = content == nullptr ? factors(lane, dofs.u_of(k)) : 0;
            for (int j = dofs.u_of(k); j < dofs.u_of(k + 1) && content != nullptr; ++j)
              sum += factors(lane, j) * (*content)[batch.number](lane, j);
            sums[part * n + k] += sum;
          }
      });
    comm.sum(sums);
    return sums;
  }

  std::vector<double>
  BudgetIntegrals::amounts_of(CellField u) const
  {
    const CellField content = solver.content(std::move(u));
    return amounts(&content);
  }

  std::array<std::vector<double>, 4>
  BudgetIntegrals::wall_fluxes(const CellField &u) const
  {
    std::array<std::vector<double>, 4> sums;
    sums.fill(std::vector<double>(size));
    const auto add_surface = [&](const Batch &batch, const ImmersedSurface &surface) {
      const Points              points = batch.points_on(surface, surface.rule);
      const std::vector<double> speeds = points.wall_speeds();
      for (const int piece : {surface.piece, surface.other})
        for (int k = 0; k < n && piece >= 0; ++k)
          {
            if (!dynamics.is_conserved(k))
              continue;
            const auto densities = dynamics.densities(
              k, batch.dof_ranges[piece].medium, points,
              PointValues(batch, u[batch.number], {}, 0, piece, surface.rule.points, k).u);
            const int budget = labels[batch.number][piece] * n + k;
            for (int i = 0; i < surface.rule.size(); ++i)
              for (const int h : {0, 1})
                {
                  sums[h][budget] += (piece == surface.piece ? 1 : -1) * surface.rule.weights[i] *
                                     speeds[i] * densities[h][i];
                  sums[2 + h][budget] +=
                    surface.rule.weights[i] * std::abs(speeds[i]) * densities[h][i];
                }
          }
    };
    comm.together([&] {
      for (const Batch &batch : dof_handler.batches)
        for (const ImmersedSurface &surface : batch.surfaces())
          if (batch.moves(surface))
            add_surface(batch, surface);
    });
    for (std::vector<double> &own : sums)
      comm.sum(own);
    return sums;
  }

  std::vector<double>
  BudgetIntegrals::boundary_fluxes(const Solution &solution) const
  {
    std::vector<double> sums(size);
    for (int k = 0; k < n; ++k)
      if (dynamics.is_conserved(k))
        dynamics.for_each_boundary_flux(
          solution, k, [&](const std::size_t b, const int place, const double flux) {
            sums[labels[b][place] * n + k] += flux;
          });
    comm.sum(sums);
    return sums;
  }
} // namespace xhdg::internal
