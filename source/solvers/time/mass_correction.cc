#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/fe/dofs/connected_components.h>
#include <xhdg/internal/solvers/time/mass_correction.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// A change of volume is abrupt if it is so many times what the walls sweep over, and more than
    /// round-off.
    constexpr double abrupt_ratio       = 4;
    constexpr double volume_round_off   = 1e-9;
    constexpr double greatest_held_jump = 0.01;

    /// A mass defect below this fraction of the time step's error estimate is left uncorrected. A
    /// larger fraction lets the defect raise the next estimate, and so grow.
    constexpr double doubted_share = 0.4;

    /// Each step multiplies the remembered Budget::boundary_flux by this factor.
    constexpr double boundary_flux_memory = 0.7;

    /// A correction is found by the secant method, which starts with this relative change of u.
    constexpr double trial_change     = 1e-6;
    constexpr int    max_secant_steps = 8;
    constexpr double amount_round_off = 1e-14;

    /// A correction stretches the variation of u by no more than the first fraction. A variation
    /// whose mass is below the second fraction of the whole mass is not stretched.
    constexpr double greatest_stretch = 0.5;
    constexpr double least_stretched  = 1e-8;

    Transfer::LabelPairs
    on_all_ranks(const Communicator &comm, const Transfer::LabelPairs &own)
    {
      std::vector<long> numbers;
      for (const auto &[from, to] : own)
        numbers.insert(numbers.end(), {from, to});
      numbers = comm.all_gather(numbers);
      Transfer::LabelPairs all;
      for (std::size_t i = 0; i < numbers.size(); i += 2)
        all.emplace(int(numbers[i]), int(numbers[i + 1]));
      return all;
    }

    /// A family is a set of old and new components that have merged into or split from each other.
    /// A family's budgets are stored in the places of one of its new components.
    class Families
    {
    public:
      Families(const BudgetIntegrals &integrals,
               const MassCorrection  &before,
               const Transfer        &transfer)
        : n(integrals.n)
        , inherited(integrals.size)
      {
        const int        n_new = integrals.n_parts;
        DisjointSets     sets(n_new);
        std::vector<int> successors(before.n_parts, -1);
        for (const auto &[from, to] : on_all_ranks(integrals.comm, transfer.successors))
          sets.unite(to, successors[from] = successors[from] < 0 ? to : successors[from]);
        // The mass of a component that has vanished goes to a neighbour.
        for (const auto &[from, to] : on_all_ranks(integrals.comm, transfer.neighbors))
          successors[from] = successors[from] < 0 ? to : successors[from];
        for (int part = 0; part < n_new; ++part)
          heads.push_back(sets.find(part));

        for (int part = 0; part < before.n_parts; ++part)
          for (int k = 0; k < n; ++k)
            if (const Budget &budget = before.budgets[part * n + k]; successors[part] >= 0)
              merge(budget, inherited[heads[successors[part]] * n + k]);
            else if (budget.masses[0].amount != 0 && integrals.dynamics.is_sealed(k))
              integrals.dynamics.discretization.note(
                "A part of the domain has vanished, and what its sealed walls held of " +
                integrals.dynamics.discretization.fields[k].name + " is lost with it.");
      }

      /// Returns the index of the family's budget for the index of a component's budget.
      std::size_t
      head_of(const std::size_t budget) const
      {
        return std::size_t(heads[budget / n]) * n + budget % n;
      }

      std::vector<double>
      sums_of(const std::vector<double> &values) const
      {
        std::vector<double> sums(values.size());
        for (std::size_t a = 0; a < values.size(); ++a)
          sums[head_of(a)] += values[a];
        return sums;
      }

      const int           n;
      std::vector<Budget> inherited;

    private:
      static void
      merge(const Budget &budget, Budget &sum)
      {
        for (const int h : {0, 1})
          {
            sum.masses[h].amount += budget.masses[h].amount;
            for (std::size_t j = 0; j < Budget::n_earlier; ++j)
              sum.masses[h].earlier[j] += budget.masses[h].earlier[j];
          }
        sum.wall_flux += budget.wall_flux;
        sum.boundary_flux += budget.boundary_flux;
      }

      std::vector<int> heads;
    };

    /**
     * For each family, the value of u that its correction leaves as it is. That is the least mean
     * of its pieces, so that an offset of u changes nothing and a positive u stays positive. It is
     * zero where walls compress u, or where u varies too little to take up the correction.
     */
    std::vector<double>
    fixed_points(const BudgetIntegrals     &integrals,
                 const Families            &families,
                 const std::vector<double> &targets,
                 const CellField           &u,
                 const std::vector<double> &totals)
    {
      const auto for_each_mean = [&](const auto &visit) {
        for_each_piece(
          integrals.dof_handler, integrals.labels,
          [&](const Batch &batch, const int lane, const Batch::DoFRange &dofs, const int part) {
            for (int k = 0; k < integrals.n; ++k)
              visit(batch.number, lane, dofs.u_of(k), families.head_of(part * integrals.n + k));
          });
      };
      // The ranks can agree on a maximum, so this holds the negatives at first.
      std::vector<double> least(targets.size(), -HUGE_VAL);
      for_each_mean([&](const std::size_t b, const int lane, const int mean, const std::size_t a) {
        least[a] = std::max(least[a], -u[b](lane, mean));
      });
      integrals.comm.max(least);
      CellField flat = zero_field(integrals.dof_handler);
      for_each_mean([&](const std::size_t b, const int lane, const int mean, const std::size_t a) {
        flat[b](lane, mean) = -least[a];
      });

      const std::vector<double> bases = families.sums_of(integrals.amounts_of(std::move(flat)));
      for (std::size_t a = 0; a < targets.size(); ++a)
        {
          const double variation = totals[a] - bases[a];
          const bool   suffices  = variation > least_stretched * std::abs(totals[a]) &&
                                std::abs(targets[a] - totals[a]) < greatest_stretch * variation;
          least[a] =
            suffices && !integrals.dynamics.is_compressed(int(a % integrals.n)) ? -least[a] : 0;
        }
      return least;
    }

    /// Moves each piece's mean in proportion to its distance from a fixed point, until each family
    /// has its target. NaN is no target. `amounts` are those of u, and then the new ones.
    CellField
    correction(const BudgetIntegrals     &integrals,
               const Families            &families,
               const std::vector<double> &targets,
               const CellField           &u,
               std::vector<double>       &amounts)
    {
      const std::vector<double> fixed =
        fixed_points(integrals, families, targets, u, families.sums_of(amounts));
      std::vector<double> factors(targets.size(), trial_change);
      const auto          change_by_factors = [&] {
        CellField change = zero_field(integrals.dof_handler);
        for_each_piece(
                   integrals.dof_handler, integrals.labels,
                   [&](const Batch &batch, const int lane, const Batch::DoFRange &dofs, const int part) {
            for (int k = 0; k < integrals.n; ++k)
              {
                const std::size_t head = families.head_of(part * integrals.n + k);
                change[batch.number](lane, dofs.u_of(k)) =
                  factors[head] * std::abs(u[batch.number](lane, dofs.u_of(k)) - fixed[head]);
              }
          });
        return change;
      };

      std::vector<double> last_factors(targets.size());
      std::vector<double> last_sums = families.sums_of(amounts);
      for (int step = 0;; ++step)
        {
          CellField change = change_by_factors();
          CellField moved  = u;
          add_field(moved, change, 1);
          amounts                        = integrals.amounts_of(std::move(moved));
          const std::vector<double> sums = families.sums_of(amounts);

          bool is_done = step > 0;
          for (std::size_t a = 0; a < targets.size(); ++a)
            {
              const double slope = (sums[a] - last_sums[a]) / (factors[a] - last_factors[a]);
              const double next  = factors[a] + (targets[a] - sums[a]) / slope;
              if (step > 0 && !(std::abs(next - factors[a]) >
                                  amount_round_off * (1 + std::abs(sums[a] / slope)) &&
                                slope > 0))
                continue;
              last_sums[a]    = step == 0 ? last_sums[a] : sums[a];
              last_factors[a] = step == 0 ? 0 : factors[a];
              factors[a]      = std::isfinite(next) ? next : 0;
              is_done         = false;
            }
          if (is_done || step == max_secant_steps)
            return change;
        }
    }
  } // namespace

  MassCorrection::MassCorrection(const Dynamics &dynamics, const Solver &solver)
  {
    const SpatialDiscretization &discretization = dynamics.discretization;
    const Layout                &layout         = discretization.layout;
    const ConnectedComponents    parts(discretization.comm, *solver.dof_handler,
                                       {std::vector<bool>(layout.n_media(), true), HUGE_VAL,
                                        std::vector<bool>(layout.n_media()),
                                        std::vector<bool>(layout.n_boundaries)});
    labels = zero_labels(*solver.dof_handler);
    for (const ConnectedComponents::Member &member : parts.members)
      labels[member.batch][member.lane + member.piece] = member.part;
    n_parts = parts.size();
    budgets.resize(std::size_t(n_parts) * discretization.element.n_scalars);
  }

  MassCorrection::MassCorrection(const Dynamics &dynamics, const Solver &solver, const CellField &u)
    : MassCorrection(dynamics, solver)
  {
    const BudgetIntegrals                    integrals(dynamics, solver, labels, n_parts);
    const std::array<std::vector<double>, 2> amounts     = {integrals.amounts_of(u),
                                                            integrals.amounts(nullptr)};
    const std::vector<double>                wall_fluxes = integrals.wall_fluxes(u)[3];
    for (std::size_t a = 0; a < budgets.size(); ++a)
      budgets[a] = {{{{amounts[0][a]}, {amounts[1][a]}}}, wall_fluxes[a]};
  }

  CellField
  MassCorrection::take_over(const Dynamics       &dynamics,
                            const Solver         &solver,
                            const MassCorrection &before,
                            const Transfer       &transfer,
                            const CellField      &u)
  {
    const BudgetIntegrals integrals(dynamics, solver, labels, n_parts);
    const Families        families(integrals, before, transfer);
    std::vector<double>   targets(budgets.size());
    for (std::size_t a = 0; a < budgets.size(); ++a)
      targets[a] = families.inherited[a].masses[0].amount;
    std::array<std::vector<double>, 2> amounts = {integrals.amounts_of(u),
                                                  integrals.amounts(nullptr)};
    CellField change = correction(integrals, families, targets, u, amounts[0]);

    const std::vector<double> sizes = families.sums_of(amounts[1]);
    for (std::size_t a = 0; a < budgets.size(); ++a)
      {
        const std::size_t head = families.head_of(a);
        budgets[a]             = families.inherited[head];
        for (const int h : {0, 1})
          {
            budgets[a].masses[h].amount = amounts[h][a];
            for (double &earlier : budgets[a].masses[h].earlier)
              earlier *= sizes[head] > 0 ? amounts[1][a] / sizes[head] : 0;
          }
      }
    return change;
  }

  CellField
  MassCorrection::take_over(const Dynamics            &dynamics,
                            const Solver              &solver,
                            const MassCorrection      &before,
                            const Transfer            &transfer,
                            const BackwardDifferences &formula,
                            const CellField           &solved,
                            const Solution            &solution)
  {
    const BudgetIntegrals integrals(dynamics, solver, labels, n_parts);
    const Families        families(integrals, before, transfer);

    const CellField                    u               = values_of(solution);
    std::array<std::vector<double>, 2> amounts         = {integrals.amounts_of(u),
                                                          integrals.amounts(nullptr)};
    const std::vector<double>          boundary_fluxes = integrals.boundary_fluxes(solution);

    // By the step's equations, storage and what the walls sweep up are together its sources less
    // its fluxes.
    std::array<std::vector<double>, 4> rates   = integrals.wall_fluxes(solved);
    const std::vector<double>          storage = integrals.amounts(&solution.rate);
    std::transform(storage.begin(), storage.end(), rates[0].begin(), rates[0].begin(),
                   std::plus<>());

    std::array<std::vector<double>, 4> family_rates;
    for (std::size_t r = 0; r < rates.size(); ++r)
      family_rates[r] = families.sums_of(rates[r]);
    const std::vector<double> sizes                  = families.sums_of(amounts[1]);
    const std::vector<double> family_boundary_fluxes = families.sums_of(boundary_fluxes);
    const std::vector<double> totals                 = families.sums_of(amounts[0]);

    std::vector<double> targets(budgets.size(), NAN);
    for (std::size_t a = 0; a < budgets.size(); ++a)
      {
        const Budget &old       = families.inherited[a];
        const double  growth    = sizes[a] - old.masses[1].amount;
        const bool    is_abrupt = old.masses[1].amount == 0 ||
                               std::abs(growth) > abrupt_ratio * formula.ages[1] *
                                                      std::max(old.wall_flux, family_rates[3][a]) +
                                                    volume_round_off * sizes[a];
        const std::optional<double> held = dynamics.interface_value(int(a % integrals.n));
        // An interface that holds a value may be set right by a little jump.
        const bool jumps_with_value = held && std::abs(growth) < greatest_held_jump * sizes[a];
        if (sizes[a] == 0 ||
            (is_abrupt && !jumps_with_value && !dynamics.is_sealed(int(a % integrals.n))))
          continue;

        // This applies the factors of a formula to the history of the mass (h = 0) or the volume (h
        // = 1).
        const auto applied = [&](const std::vector<double> &factors, const int h,
                                 const double now) {
          double sum = factors[0] * (now - old.masses[h].amount);
          for (std::size_t j = 2; j < factors.size(); ++j)
            sum += factors[j] * old.masses[h].earlier[j - 2];
          return sum;
        };
        const double miss = applied(formula.weights, 0, totals[a]) - family_rates[0][a];

        // Fluxes are summed over time only to the order of the formula, so a mass defect of the
        // size of the formula's error is left alone. So is the defect that comes from the error in
        // the growth of the volume, and thus a constant stays constant. The formula's error is
        // taken without the volume's share, so that an offset of u does not raise it.
        const double density = held && std::isfinite(*held) ? *held :
                               family_rates[3][a] > 0 ? family_rates[2][a] / family_rates[3][a] :
                                                        totals[a] / sizes[a];
        const double by_volume =
          density * (applied(formula.weights, 1, sizes[a]) - family_rates[1][a]);
        const double doubt =
          dynamics.discretization.settings.time.order > 1 ?
            doubted_share * formula.weights[0] *
              std::abs(applied(formula.embedded_error, 0,
                               totals[a] - (miss - by_volume) / formula.weights[0]) -
                       density * applied(formula.embedded_error, 1, sizes[a])) :
            0;
        const double most = 2 * std::max(family_boundary_fluxes[a], old.boundary_flux);
        // What an interface at a given value sweeps over has that value, whatever its speed is
        // taken to be.
        const double swept   = held ? by_volume : 0;
        const double excused = std::clamp(std::clamp(miss, by_volume - doubt, by_volume + doubt),
                                          swept - most, swept + most);
        targets[a]           = totals[a] - (miss - excused) / formula.weights[0];
      }
    CellField change = correction(integrals, families, targets, u, amounts[0]);

    // After a split, each component gets the history that its present rate implies, and its share
    // by volume of the rest.
    const std::array<std::vector<double>, 2> sums = {families.sums_of(amounts[0]), sizes};
    for (std::size_t a = 0; a < budgets.size(); ++a)
      {
        const std::size_t head  = families.head_of(a);
        const Budget     &old   = families.inherited[head];
        const double      share = sizes[head] > 0 ? amounts[1][a] / sizes[head] : 0;
        budgets[a]              = {
                       {{{amounts[0][a]}, {amounts[1][a]}}},
                       rates[3][a],
                       std::max(boundary_fluxes[a], boundary_flux_memory * share * old.boundary_flux)};
        for (const int h : {0, 1})
          for (std::size_t j = 0; j < Budget::n_earlier && j + 1 < formula.ages.size(); ++j)
            {
              const double past =
                old.masses[h].amount - sums[h][head] + (j > 0 ? old.masses[h].earlier[j - 1] : 0);
              budgets[a].masses[h].earlier[j] =
                share * past + formula.ages[j + 1] * (share * family_rates[h][head] - rates[h][a]);
            }
      }
    return change;
  }
} // namespace xhdg::internal
