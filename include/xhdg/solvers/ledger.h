#pragma once

#include <xhdg/fe/transfer.h>
#include <xhdg/solvers/backward_differences.h>
#include <xhdg/solvers/dynamics.h>

namespace xhdg::internal
{
  /// What one connected part of the domain holds of one field.
  struct Account
  {
    /// The most levels before the latest that a time step needs.
    static constexpr std::size_t n_earlier = 3;

    /// For the solution, and then for a content of 1.
    struct Holding
    {
      double amount = 0;
      /// What it was at the earlier levels, less what it is.
      std::array<double, n_earlier> earlier{};
    };
    std::array<Holding, 2> holdings{};

    /// The rate at which its walls sweep over that second amount, and that at which the first has
    /// lately crossed its boundaries. Neither has a sign.
    double sweep = 0;
    double leak  = 0;
  };

  /**
   * The accounts of all connected parts. Carrying u to other cells keeps its amount only to the
   * order of the method, and the ledger puts that right. Parts that merge or split count as one for
   * that step. All members are collective.
   */
  class Ledger
  {
  public:
    Ledger() = default;

    /// With the amounts of a u on the cells of a solver.
    Ledger(const Dynamics &dynamics, const Solver &solver, const CellField &u);

    /// For the cells of a solver, with nothing in its accounts yet.
    Ledger(const Dynamics &dynamics, const Solver &solver);

    /// Takes over the accounts of another mesh, and returns the change of u that gives it their
    /// amounts.
    CellField
    take_over(const Dynamics  &dynamics,
              const Solver    &solver,
              const Ledger    &before,
              const Transfer  &transfer,
              const CellField &u);

    /// What a time step has made.
    struct Step
    {
      const BackwardDifferences &formula;
      /// The new level as the equations gave it, before any bounds.
      const CellField &u;
      /// It is complete.
      const Solution &solution;
    };

    /// The same after a step. The amounts then obey its formula, with the sources and the fluxes
    /// that the step has had.
    CellField
    take_over(const Dynamics &dynamics,
              const Solver   &solver,
              const Ledger   &before,
              const Transfer &transfer,
              const Step     &step);

    /// The part of each piece.
    PieceLabels labels;
    int         n_parts = 0;
    /// For each part, those of all scalar fields.
    std::vector<Account> accounts;
  };
} // namespace xhdg::internal
