#include <xhdg/base/disjoint_sets.h>
#include <xhdg/fe/parts.h>
#include <xhdg/fe/point_values.h>
#include <xhdg/solvers/ledger.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// A change of volume is abrupt if it is so many times what the walls sweep over, and more than
    /// round-off.
    constexpr double abrupt_ratio     = 4;
    constexpr double volume_round_off = 1e-9;

    /// The share of the estimated error in time that excuses a miss. With more, each miss would
    /// excuse the next.
    constexpr double doubted_share = 0.4;

    /// What a step leaves of Account::leak.
    constexpr double leak_memory = 0.7;

    /// A correction is found by the secant method, which starts with this relative change of u.
    constexpr double trial_change     = 1e-6;
    constexpr int    max_secant_steps = 8;
    constexpr double amount_round_off = 1e-14;

    /// The variation of u takes up a correction of no more than this share of what it holds, and
    /// none if it holds less than that share of the whole amount.
    constexpr double greatest_stretch = 0.5;
    constexpr double least_stretched  = 1e-8;

    /// Calls visit(batch, lane, slot, part) for each piece.
    template <typename Visit>
    void
    for_each_piece(const Skeleton &skeleton, const PieceLabels &labels, const Visit &visit)
    {
      for (const Batch &batch : skeleton.batches)
        for (int piece = 0; piece < batch.n_pieces(); ++piece)
          for (int lane = 0; lane < batch.lanes(); ++lane)
            visit(batch, lane, batch.slots[piece], labels[batch.number][lane + piece]);
    }

    /// Sums over the parts on one Skeleton, in the order of Ledger::accounts.
    class Counter
    {
    public:
      Counter(const Dynamics &dynamics, const Solver &solver, const Ledger &ledger)
        : dynamics(dynamics)
        , comm(dynamics.context.comm)
        , solver(solver)
        , skeleton(*solver.skeleton)
        , ledger(ledger)
        , n(skeleton.n_scalars)
        , masses(skeleton.batches.size())
      {
        cell_loop(comm, skeleton.batches, [&](const Batch &batch, Scratch &scratch) {
          masses[batch.number] = dynamics.masses(batch, scratch);
        });
      }

      /// Of a content, or with none of 1.
      std::vector<double>
      amounts(const CellField *const content) const
      {
        std::vector<double> sums(ledger.accounts.size());
        for_each_piece(
          skeleton, ledger.labels,
          [&](const Batch &batch, const int lane, const Batch::Slot &slot, const int part) {
            const Matrix &factors = masses[batch.number];
            for (int k = 0; k < n; ++k)
              {
                double sum = content == nullptr ? factors(lane, slot.u_of(k)) : 0;
                for (int j = slot.u_of(k); j < slot.u_of(k + 1) && content != nullptr; ++j)
                  sum += factors(lane, j) * (*content)[batch.number](lane, j);
                sums[part * n + k] += sum;
              }
          });
        comm.sum(sums);
        return sums;
      }

      std::vector<double>
      amounts_of(CellField u) const
      {
        const CellField content = solver.content(std::move(u));
        return amounts(&content);
      }

      /// What the walls sweep up of the two holdings in a unit of time; and then with the size of
      /// their speed.
      std::array<std::vector<double>, 4>
      sweeps(const CellField &u) const
      {
        std::array<std::vector<double>, 4> sums;
        sums.fill(std::vector<double>(ledger.accounts.size()));
        comm.together([&] {
          for (const Batch &batch : skeleton.batches)
            for (const Skin &skin : batch.skins())
              if (batch.moves(skin))
                add_sweeps(batch, skin, u[batch.number], sums);
        });
        for (std::vector<double> &own : sums)
          comm.sum(own);
        return sums;
      }

      std::vector<double>
      leaks(const Solution &solution) const
      {
        std::vector<double> sums(ledger.accounts.size());
        for (int k = 0; k < n; ++k)
          if (dynamics.is_conserved(k))
            dynamics.for_each_leak(solution, k,
                                   [&](const std::size_t b, const int place, const double flux) {
                                     sums[ledger.labels[b][place] * n + k] += flux;
                                   });
        comm.sum(sums);
        return sums;
      }

      const Dynamics     &dynamics;
      const Communicator &comm;
      const Solver       &solver;
      const Skeleton     &skeleton;
      const Ledger       &ledger;
      const int           n;

    private:
      void
      add_sweeps(const Batch                        &batch,
                 const Skin                         &skin,
                 const Matrix                       &u,
                 std::array<std::vector<double>, 4> &sums) const
      {
        const Points              points = batch.points_on(skin, skin.rule);
        const std::vector<double> speeds = points.wall_speeds();
        for (const int piece : {skin.piece, skin.other})
          for (int k = 0; k < n && piece >= 0; ++k)
            {
              if (!dynamics.is_conserved(k))
                continue;
              const auto densities =
                dynamics.densities(k, batch.slots[piece].medium, points,
                                   PointValues(batch, u, {}, 0, piece, skin.rule.points, k).u);
              const int account = ledger.labels[batch.number][piece] * n + k;
              for (int i = 0; i < skin.rule.size(); ++i)
                for (const int h : {0, 1})
                  {
                    sums[h][account] += (piece == skin.piece ? 1 : -1) * skin.rule.weights[i] *
                                        speeds[i] * densities[h][i];
                    sums[2 + h][account] +=
                      skin.rule.weights[i] * std::abs(speeds[i]) * densities[h][i];
                  }
            }
      }

      CellField masses;
    };

    Transfer::Descent
    on_all_ranks(const Communicator &comm, const Transfer::Descent &own)
    {
      std::vector<long> numbers;
      for (const auto &[from, to] : own)
        numbers.insert(numbers.end(), {from, to});
      numbers = comm.all_gather(numbers);
      Transfer::Descent all;
      for (std::size_t i = 0; i < numbers.size(); i += 2)
        all.emplace(int(numbers[i]), int(numbers[i + 1]));
      return all;
    }

    /// The parts that have come from each other. A family's accounts stand in the places of one of
    /// its new parts.
    class Families
    {
    public:
      Families(const Counter &counter, const Ledger &before, const Transfer &transfer)
        : n(counter.n)
        , inherited(counter.ledger.accounts.size())
      {
        const int        n_new = counter.ledger.n_parts;
        DisjointSets     sets(n_new);
        std::vector<int> heirs(before.n_parts, -1);
        for (const auto &[from, to] : on_all_ranks(counter.comm, transfer.heirs))
          sets.unite(to, heirs[from] = heirs[from] < 0 ? to : heirs[from]);
        // What is squeezed out of a part goes to one beside it.
        for (const auto &[from, to] : on_all_ranks(counter.comm, transfer.bystanders))
          heirs[from] = heirs[from] < 0 ? to : heirs[from];
        for (int part = 0; part < n_new; ++part)
          heads.push_back(sets.find(part));

        for (int part = 0; part < before.n_parts; ++part)
          for (int k = 0; k < n; ++k)
            if (const Account &account = before.accounts[part * n + k]; heirs[part] >= 0)
              merge(account, inherited[heads[heirs[part]] * n + k]);
            else if (account.holdings[0].amount != 0 && counter.dynamics.is_sealed(k))
              counter.dynamics.context.note(
                "A part of the domain has vanished, and what its sealed walls held of " +
                counter.dynamics.context.fields[k].name + " is lost with it.");
      }

      /// That of the family of an account.
      std::size_t
      head_of(const std::size_t account) const
      {
        return std::size_t(heads[account / n]) * n + account % n;
      }

      std::vector<double>
      sums_of(const std::vector<double> &values) const
      {
        std::vector<double> sums(values.size());
        for (std::size_t a = 0; a < values.size(); ++a)
          sums[head_of(a)] += values[a];
        return sums;
      }

      const int            n;
      std::vector<Account> inherited;

    private:
      static void
      merge(const Account &account, Account &sum)
      {
        for (const int h : {0, 1})
          {
            sum.holdings[h].amount += account.holdings[h].amount;
            for (std::size_t j = 0; j < Account::n_earlier; ++j)
              sum.holdings[h].earlier[j] += account.holdings[h].earlier[j];
          }
        sum.sweep += account.sweep;
        sum.leak += account.leak;
      }

      std::vector<int> heads;
    };

    /**
     * For each family, the value of u that its correction leaves as it is. That is the least mean
     * of its pieces, so that an offset of u changes nothing and a positive u stays positive. It is
     * zero where walls compress u, or where u varies too little to take up the correction.
     */
    std::vector<double>
    fixed_points(const Counter             &counter,
                 const Families            &families,
                 const std::vector<double> &targets,
                 const CellField           &u,
                 const std::vector<double> &totals)
    {
      const auto for_each_mean = [&](const auto &visit) {
        for_each_piece(
          counter.skeleton, counter.ledger.labels,
          [&](const Batch &batch, const int lane, const Batch::Slot &slot, const int part) {
            for (int k = 0; k < counter.n; ++k)
              visit(batch.number, lane, slot.u_of(k), families.head_of(part * counter.n + k));
          });
      };
      // The ranks can agree on a maximum, so this holds the negatives at first.
      std::vector<double> least(targets.size(), -HUGE_VAL);
      for_each_mean([&](const std::size_t b, const int lane, const int mean, const std::size_t a) {
        least[a] = std::max(least[a], -u[b](lane, mean));
      });
      counter.comm.max(least);
      CellField flat = zero_field(counter.skeleton);
      for_each_mean([&](const std::size_t b, const int lane, const int mean, const std::size_t a) {
        flat[b](lane, mean) = -least[a];
      });

      const std::vector<double> bases = families.sums_of(counter.amounts_of(std::move(flat)));
      for (std::size_t a = 0; a < targets.size(); ++a)
        {
          const double variation = totals[a] - bases[a];
          const bool   suffices  = variation > least_stretched * std::abs(totals[a]) &&
                                std::abs(targets[a] - totals[a]) < greatest_stretch * variation;
          least[a] =
            suffices && !counter.dynamics.is_compressed(int(a % counter.n)) ? -least[a] : 0;
        }
      return least;
    }

    /// Moves each piece's mean in proportion to its distance from a fixed point, until each family
    /// has its target. NaN is no target. `amounts` are those of u, and then the new ones.
    CellField
    correction(const Counter             &counter,
               const Families            &families,
               const std::vector<double> &targets,
               const CellField           &u,
               std::vector<double>       &amounts)
    {
      const std::vector<double> fixed =
        fixed_points(counter, families, targets, u, families.sums_of(amounts));
      std::vector<double> factors(targets.size(), trial_change);
      const auto          change_by_factors = [&] {
        CellField change = zero_field(counter.skeleton);
        for_each_piece(
                   counter.skeleton, counter.ledger.labels,
                   [&](const Batch &batch, const int lane, const Batch::Slot &slot, const int part) {
            for (int k = 0; k < counter.n; ++k)
              {
                const std::size_t head = families.head_of(part * counter.n + k);
                change[batch.number](lane, slot.u_of(k)) =
                  factors[head] * std::abs(u[batch.number](lane, slot.u_of(k)) - fixed[head]);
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
          amounts                        = counter.amounts_of(std::move(moved));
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

  Ledger::Ledger(const Dynamics &dynamics, const Solver &solver)
  {
    const Context &context = dynamics.context;
    const Layout  &layout  = context.layout;
    const Parts    parts(context.comm, *solver.skeleton,
                         {std::vector<bool>(layout.n_media(), true), HUGE_VAL,
                          std::vector<bool>(layout.n_media()),
                          std::vector<bool>(layout.n_boundaries)});
    for (const Batch &batch : solver.skeleton->batches)
      labels.emplace_back(batch.lanes() * batch.n_pieces());
    for (const Parts::Member &member : parts.members)
      labels[member.batch][member.lane + member.piece] = member.part;
    n_parts = parts.size();
    accounts.resize(std::size_t(n_parts) * context.element.n_scalars);
  }

  Ledger::Ledger(const Dynamics &dynamics, const Solver &solver, const CellField &u)
    : Ledger(dynamics, solver)
  {
    const Counter                            counter(dynamics, solver, *this);
    const std::array<std::vector<double>, 2> amounts = {counter.amounts_of(u),
                                                        counter.amounts(nullptr)};
    const std::vector<double>                sweeps  = counter.sweeps(u)[3];
    for (std::size_t a = 0; a < accounts.size(); ++a)
      accounts[a] = {{{{amounts[0][a]}, {amounts[1][a]}}}, sweeps[a]};
  }

  CellField
  Ledger::take_over(const Dynamics  &dynamics,
                    const Solver    &solver,
                    const Ledger    &before,
                    const Transfer  &transfer,
                    const CellField &u)
  {
    const Counter       counter(dynamics, solver, *this);
    const Families      families(counter, before, transfer);
    std::vector<double> targets(accounts.size());
    for (std::size_t a = 0; a < accounts.size(); ++a)
      targets[a] = families.inherited[a].holdings[0].amount;
    std::array<std::vector<double>, 2> amounts = {counter.amounts_of(u), counter.amounts(nullptr)};
    CellField change = correction(counter, families, targets, u, amounts[0]);

    const std::vector<double> sizes = families.sums_of(amounts[1]);
    for (std::size_t a = 0; a < accounts.size(); ++a)
      {
        const std::size_t head = families.head_of(a);
        accounts[a]            = families.inherited[head];
        for (const int h : {0, 1})
          {
            accounts[a].holdings[h].amount = amounts[h][a];
            for (double &earlier : accounts[a].holdings[h].earlier)
              earlier *= sizes[head] > 0 ? amounts[1][a] / sizes[head] : 0;
          }
      }
    return change;
  }

  CellField
  Ledger::take_over(const Dynamics &dynamics,
                    const Solver   &solver,
                    const Ledger   &before,
                    const Transfer &transfer,
                    const Step     &step)
  {
    const Counter                      counter(dynamics, solver, *this);
    const Families                     families(counter, before, transfer);
    const BackwardDifferences         &formula = step.formula;
    const CellField                    u       = values_of(step.solution);
    std::array<std::vector<double>, 2> amounts = {counter.amounts_of(u), counter.amounts(nullptr)};
    const std::vector<double>          leaks   = counter.leaks(step.solution);

    // By the step's equations, storage and what the walls sweep up are together its sources less
    // its fluxes.
    std::array<std::vector<double>, 4> rates   = counter.sweeps(step.u);
    const std::vector<double>          storage = counter.amounts(&step.solution.rate);
    std::transform(storage.begin(), storage.end(), rates[0].begin(), rates[0].begin(),
                   std::plus<>());

    std::array<std::vector<double>, 4> family_rates;
    for (std::size_t r = 0; r < rates.size(); ++r)
      family_rates[r] = families.sums_of(rates[r]);
    const std::vector<double> sizes        = families.sums_of(amounts[1]);
    const std::vector<double> family_leaks = families.sums_of(leaks);
    const std::vector<double> totals       = families.sums_of(amounts[0]);

    std::vector<double> targets(accounts.size(), NAN);
    for (std::size_t a = 0; a < accounts.size(); ++a)
      {
        const Account &old       = families.inherited[a];
        const double   growth    = sizes[a] - old.holdings[1].amount;
        const bool     is_abrupt = old.holdings[1].amount == 0 ||
                               std::abs(growth) > abrupt_ratio * formula.ages[1] *
                                                      std::max(old.sweep, family_rates[3][a]) +
                                                    volume_round_off * sizes[a];
        if (sizes[a] == 0 || (is_abrupt && !dynamics.is_sealed(int(a % counter.n))))
          continue;

        // A formula's sum over the levels of one holding.
        const auto applied = [&](const std::vector<double> &factors, const int h,
                                 const double now) {
          double sum = factors[0] * (now - old.holdings[h].amount);
          for (std::size_t j = 2; j < factors.size(); ++j)
            sum += factors[j] * old.holdings[h].earlier[j - 2];
          return sum;
        };
        const double miss = applied(formula.weights, 0, totals[a]) - family_rates[0][a];

        // Fluxes are summed over time only to the order of the formula, which excuses a miss of its
        // own error's size. So does what it gets wrong of the volume's growth, and thus a constant
        // stays constant. The formula's own error is taken without the volume's share, so that an
        // offset of u excuses nothing.
        const double density =
          family_rates[3][a] > 0 ? family_rates[2][a] / family_rates[3][a] : totals[a] / sizes[a];
        const double by_volume =
          density * (applied(formula.weights, 1, sizes[a]) - family_rates[1][a]);
        const double doubt =
          dynamics.context.settings.time.order > 1 ?
            doubted_share * formula.weights[0] *
              std::abs(applied(formula.embedded_error, 0,
                               totals[a] - (miss - by_volume) / formula.weights[0]) -
                       density * applied(formula.embedded_error, 1, sizes[a])) :
            0;
        const double most = 2 * std::max(family_leaks[a], old.leak);
        const double excused =
          std::clamp(std::clamp(miss, by_volume - doubt, by_volume + doubt), -most, most);
        targets[a] = totals[a] - (miss - excused) / formula.weights[0];
      }
    CellField change = correction(counter, families, targets, u, amounts[0]);

    // After a split, each part is given the past that its present rate tells, and its share of the
    // rest.
    const std::array<std::vector<double>, 2> sums = {families.sums_of(amounts[0]), sizes};
    for (std::size_t a = 0; a < accounts.size(); ++a)
      {
        const std::size_t head  = families.head_of(a);
        const Account    &old   = families.inherited[head];
        const double      share = sizes[head] > 0 ? amounts[1][a] / sizes[head] : 0;
        accounts[a]             = {{{{amounts[0][a]}, {amounts[1][a]}}},
                                   rates[3][a],
                                   std::max(leaks[a], leak_memory * share * old.leak)};
        for (const int h : {0, 1})
          for (std::size_t j = 0; j < Account::n_earlier && j + 1 < formula.ages.size(); ++j)
            {
              const double past = old.holdings[h].amount - sums[h][head] +
                                  (j > 0 ? old.holdings[h].earlier[j - 1] : 0);
              accounts[a].holdings[h].earlier[j] =
                share * past + formula.ages[j + 1] * (share * family_rates[h][head] - rates[h][a]);
            }
      }
    return change;
  }
} // namespace xhdg::internal
