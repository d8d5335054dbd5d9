#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/floating_parts.h>
#include <xhdg/physics/transport/pinned_solve.h>
#include <xhdg/physics/transport/volume_terms.h>

namespace xhdg::internal
{
  namespace
  {
    using Member = FloatingParts::Member;

    /// A part that lags behind its pin by more than this share is held by something else.
    constexpr double least_lag = 1e-7;

    /**
     * Solves where parts of the domain float. One piece of each part is tied to a level by a
     * spring, which makes the matrix regular. The solution is linear in that level and in a uniform
     * source on the part, so three solves tell which of both leave the spring slack, and a fourth
     * gives the answer. Sealed parts, such as the closed pores of a packing, need one solve or two.
     */
    class PinnedSolve
    {
    public:
      PinnedSolve(const Transport     &transport,
                  const FloatingParts &parts,
                  System              &system,
                  Solution            &solution)
        : transport(transport)
        , parts(parts)
        , system(system)
        , solution(solution)
        , stiffness(parts.size())
      {
      }

      void
      run(const Data &data)
      {
        assemble();
        const std::vector<double> inputs = gross_inputs(data);
        const std::vector<double> volumes =
          parts.sum([](const Member &m) { return m.slot->volume; });
        const bool are_sealed = are_all_sealed();
        Setting    setting    = are_sealed ? sealed_setting(data, volumes) : probed_setting(data);

        int    n_singular = 0;
        double worst      = 0;
        for (int k = 0; k < parts.size(); ++k)
          {
            // With no data, u is zero. All that a solve shows there is its own error, from the
            // other parts.
            if (inputs[k] == 0)
              setting.levels[k] = setting.sources[k] = 0;
            if (!setting.is_singular[k])
              continue;
            check_balance(k, -setting.sources[k] * volumes[k], inputs[k]);
            worst = std::max(worst, std::abs(setting.sources[k]) * volumes[k]);
            ++n_singular;
          }
        if (n_singular > 0 && transport.context.journal->tells_of_free_levels)
          transport.context.note(
            "Nothing fixes the level of u in " + std::to_string(n_singular) +
            (n_singular == 1 ? " part" : " parts") +
            " of the domain, so its mean there is set to zero. The data balance to " +
            rounded_text(worst, 2) + ".");

        const Response response = respond(data, setting.levels, setting.sources);
        if (!are_sealed || is_zero(inputs))
          return;
        // In a sealed part, u follows the level of its pin.
        for (int k = 0; k < parts.size(); ++k)
          setting.levels[k] = -response.integrals[k] / volumes[k];
        respond(data, setting.levels, setting.sources);
      }

    private:
      struct Response
      {
        std::vector<double> at_pin;
        std::vector<double> integrals;
      };

      /// For each part: its spring's level, its uniform source, and whether nothing but the spring
      /// holds it.
      struct Setting
      {
        std::vector<double> levels;
        std::vector<double> sources;
        std::vector<bool>   is_singular;
      };

      /// Whether u only diffuses in all parts, and none of it leaves at a rate that depends on it.
      bool
      are_all_sealed() const
      {
        const Model &model    = transport.model;
        const auto   may_leak = [](const BoundaryCondition &boundary) {
          return boundary.condition == Condition::robin && !boundary.coefficient.is_uniform();
        };
        return std::none_of(model.boundaries.begin(), model.boundaries.end(), may_leak) &&
               is_zero(parts.sum([&](const Member &member) {
                 const Medium &medium = model.media[member.slot->medium];
                 return medium.has_velocity() || !medium.reaction.is_zero() ? 1 : 0;
               }));
      }

      Setting
      sealed_setting(const Data &data, const std::vector<double> &volumes) const
      {
        Setting setting{std::vector<double>(parts.size()),
                        parts.sum_of_inputs(data, std::negate<>()),
                        std::vector<bool>(parts.size(), true)};
        std::transform(setting.sources.begin(), setting.sources.end(), volumes.begin(),
                       setting.sources.begin(), std::divides<>());
        return setting;
      }

      Setting
      probed_setting(const Data &data)
      {
        const std::vector<double> zeros(parts.size());
        const std::vector<double> ones(parts.size(), 1.);
        const Response            to_data   = respond(data, zeros, zeros);
        const Response            to_level  = respond(Data(*solution.skeleton), ones, zeros);
        const Response            to_source = respond(Data(*solution.skeleton), zeros, ones);

        Setting setting{zeros, zeros, std::vector<bool>(parts.size())};
        for (int k = 0; k < parts.size(); ++k)
          // If a part does not follow its pin, an outflow or the like holds it after all.
          if (const double lag = 1 - to_level.at_pin[k]; std::abs(lag) > least_lag)
            setting.levels[k] = to_data.at_pin[k] / lag;
          else
            {
              setting.sources[k] = -to_data.at_pin[k] / to_source.at_pin[k];
              setting.levels[k] =
                -(to_data.integrals[k] + setting.sources[k] * to_source.integrals[k]) /
                to_level.integrals[k];
              setting.is_singular[k] = true;
            }
        return setting;
      }

      const Batch &
      batch(const Member &member) const
      {
        return solution.skeleton->batches[member.batch];
      }

      void
      assemble()
      {
        // The spring is as stiff as a cell's coupling to its neighbours.
        stiffness = parts.sum([&](const Member &member) {
          return member.is_first ? coupling_strength(transport.model, batch(member), member.lane,
                                                     member.piece, transport.soft_diffusivity) :
                                   0;
        });
        Pins pins;
        for (const Member &member : parts.members)
          if (member.is_first)
            pins[member.batch].push_back({member.lane, member.piece, stiffness[member.part]});
        system.assemble(0, pins, false);
      }

      Response
      respond(const Data                &data,
              const std::vector<double> &levels,
              const std::vector<double> &sources)
      {
        std::fill(solution.traces.begin(), solution.traces.end(), 0.);
        system.solve(data, solution, [&](const Batch &cells, Load &load, Scratch & /*scratch*/) {
          parts.for_each_in(cells.number, [&](const Member &m) {
            load.cell(m.lane, m.slot->u) += sources[m.part] * m.slot->volume +
                                            (m.is_first ? stiffness[m.part] * levels[m.part] : 0);
          });
        });
        const auto mean = [&](const Member &m) {
          return solution.states[m.batch].u(m.lane, m.slot->u);
        };
        return {parts.sum([&](const Member &m) { return m.is_first ? mean(m) : 0; }),
                parts.sum([&](const Member &m) { return mean(m) * m.slot->volume; })};
      }

      /// The size of each part's data. The higher moments count too, since data may cancel within a
      /// cell.
      std::vector<double>
      gross_inputs(const Data &data) const
      {
        std::vector<double> sizes =
          parts.sum_of_inputs(data, [](const double input) { return std::abs(input); });
        const std::vector<double> slopes = parts.sum([&](const Member &m) {
          double sum = 0;
          for (int j = 1; j < m.slot->basis->size(); ++j)
            sum += std::abs(data.loads[m.batch].cell(m.lane, m.slot->u + j));
          return sum;
        });
        std::transform(sizes.begin(), sizes.end(), slopes.begin(), sizes.begin(), std::plus<>());
        return sizes;
      }

      void
      check_balance(const int part, const double imbalance, const double inputs) const
      {
        if (!(std::abs(imbalance) <= allowed_imbalance(transport.context) * inputs))
          throw InputError("the part of the domain at " +
                           point_text(parts.place_of(part), transport.model.dim) +
                           " has no steady state: " + imbalance_text(imbalance));
      }

      const Transport     &transport;
      const FloatingParts &parts;
      System              &system;
      Solution            &solution;
      std::vector<double>  stiffness;
    };
  } // namespace

  double
  allowed_imbalance(const Context &context)
  {
    const std::array<int, 3> &cells = context.settings.mesh.cells;
    const int coarsest = *std::min_element(cells.begin(), cells.begin() + context.layout.dim);
    return std::clamp(0.1 * std::pow(coarsest, -context.element.degree - 2), least_allowance,
                      greatest_allowance);
  }

  std::string
  imbalance_text(const double imbalance)
  {
    return "its sources and boundary fluxes have an imbalance of " + rounded_text(imbalance) +
           ", and nothing takes that up; balance them, or give it a dirichlet or robin condition, "
           "an outflow or a Reaction";
  }

  void
  solve_pinned(const Transport     &transport,
               const FloatingParts &parts,
               System              &system,
               Solution            &solution)
  {
    PinnedSolve(transport, parts, system, solution).run(system.make_data());
  }
} // namespace xhdg::internal
