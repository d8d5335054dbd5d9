#pragma once

// The mass budget of each scalar field in each connected component of the domain, and the integrals
// that enter it. MassCorrection keeps these budgets while the cells change.

#include <xhdg/internal/solvers/time/dynamics.h>

namespace xhdg::internal
{
  /// The budget of one field in one connected component.
  struct Budget
  {
    /// The most solutions before the latest that a time step needs.
    static constexpr std::size_t n_earlier = 3;

    struct Mass
    {
      double amount = 0;
      /// The amounts at the earlier time steps, less the present amount.
      std::array<double, n_earlier> earlier{};
    };
    /// The first is the mass of the solution. The second is the mass that a conserved variable of 1
    /// would have, which is a weighted volume.
    std::array<Mass, 2> masses{};

    /// The rate at which moving walls pass over that volume, without its sign.
    double wall_flux = 0;
    /// The rate at which mass has lately crossed the component's boundaries, without its sign.
    double boundary_flux = 0;
  };

  /// Calls visit(batch, lane, DoF range, part) for each piece.
  template <typename Visit>
  void
  for_each_piece(const CutDoFHandler &dof_handler, const PieceLabels &labels, const Visit &visit)
  {
    for (const Batch &batch : dof_handler.batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          visit(batch, lane, batch.dof_ranges[piece], labels[batch.number][lane + piece]);
  }

  /// Integrals over the connected components of one mesh. Each list has an entry for each budget,
  /// that of field k in component c at c n + k. All members are collective.
  class BudgetIntegrals
  {
  public:
    /// `labels` gives the component of each piece, and must outlive this object.
    BudgetIntegrals(const Dynamics    &dynamics,
                    const Solver      &solver,
                    const PieceLabels &labels,
                    int                n_parts);

    /// Returns the masses of a conserved variable. A null pointer stands for the constant 1.
    std::vector<double>
    amounts(const CellField *content) const;

    /// Returns the masses of the conserved variable that belongs to u.
    std::vector<double>
    amounts_of(CellField u) const;

    /// Returns the integrals over the moving walls of w d for the two densities d of
    /// Dynamics::densities(), and then those of |w| d, where w is the wall's outward speed.
    std::array<std::vector<double>, 4>
    wall_fluxes(const CellField &u) const;

    /// Returns the fluxes through the boundaries, without their signs.
    std::vector<double>
    boundary_fluxes(const Solution &solution) const;

    const Dynamics      &dynamics;
    const Communicator  &comm;
    const CutDoFHandler &dof_handler;
    const PieceLabels   &labels;
    /// The numbers of components, of scalar fields, and of budgets.
    const int         n_parts;
    const int         n;
    const std::size_t size;

  private:
    const Solver &solver;
    /// See Dynamics::masses().
    CellField masses;
  };
} // namespace xhdg::internal
