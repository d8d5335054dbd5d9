#include <xhdg/internal/fe/data/sampler.h>
#include <xhdg/internal/hdg/postprocess.h>
#include <xhdg/internal/physics/coupling/coupled_system_dynamics.h>
#include <xhdg/internal/physics/coupling/free_shapes.h>
#include <xhdg/internal/physics/flow/incompressible.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// A smaller piece says nothing of the speed.
    constexpr double least_fraction = 0.05;

    /// The root mean square of a computed velocity's components in one lane of a piece.
    Vec
    computed_speeds(const Batch &batch, const Matrix &u, const int lane, const int piece)
    {
      const Batch::DoFRange &dofs = batch.dof_ranges[piece];
      Vec                    speeds{};
      for (int d = 0; d < batch.element->dim && batch.element->has_multiplier; ++d)
        {
          for (int i = 0; i < dofs.basis->size(); ++i)
            speeds[d] += std::pow(u(lane, dofs.u_of(batch.element->n_scalars + d) + i), 2);
          speeds[d] = std::sqrt(speeds[d]);
        }
      return speeds;
    }

    void
    include(
      Drift &drift, const Vec &speeds, const double capacity, const double nu, const Batch &batch)
    {
      double pace = 0;
      for (int d = 0; d < batch.element->dim; ++d)
        pace += speeds[d] / (capacity * batch.size[d]);
      drift = {std::max(drift.over_diffusion, dot(speeds, speeds) / (capacity * nu)),
               std::max(drift.pace, pace)};
    }

    class CoupledSystemDynamics : public Dynamics
    {
    public:
      explicit CoupledSystemDynamics(const CoupledSystem &coupled_system)
        : Dynamics(coupled_system.discretization())
        , coupled_system(coupled_system)
        , species(discretization.element.n_scalars)
        , weight({coupled_system.domain.weight}, "the weight")
      {
        for (std::size_t g = 0; g < coupled_system.equation_blocks.size(); ++g)
          for (int field = 0;
               field < coupled_system.equation_blocks[g]->discretization.element.n_scalars; ++field)
            {
              Species &own = species[coupled_system.members[g][field]];
              own.model    = &coupled_system.equation_blocks[g]->model_of(field);
              own.energies = coupled_system.equation_blocks[g]->transport->energies[field];
              for (std::size_t m = 0; m < own.energies.size(); ++m)
                if (const Coefficient &capacity = own.model->media[m].capacity;
                    own.energies[m].terms.empty() &&
                    (int(m) >= own.model->n_materials() || own.model->zones[m].nodes.empty()))
                  own.is_conserved = own.is_conserved && !capacity.has_unknowns() &&
                                     !changes_with_time(capacity.data(), own.model->box,
                                                        discretization.settings.time.end_time);
            }
      }

      std::unique_ptr<Solver>
      make_solver(std::shared_ptr<const CutDoFHandler> dof_handler) const override
      {
        return coupled_system.make_solver(std::move(dof_handler));
      }

      void
      set_time(const double time) const override
      {
        coupled_system.set_time(time);
      }

      void
      follow(const Solution &solution) const override
      {
        coupled_system.follow(solution.shapes);
      }

      double
      longest_step(const Solution &solution) const override
      {
        return coupled_system.free_shapes->longest_step(solution.shapes);
      }

      bool
      begin_step(const BackwardDifferences &formula, const double time) const override
      {
        return coupled_system.free_shapes->begin_step(formula, time);
      }

      void
      move_shapes(const Solution            &from,
                  const BackwardDifferences &formula,
                  Solution                  &next) const override
      {
        next.shapes = coupled_system.free_shapes->moved(from, formula, next);
      }

      std::optional<double>
      interface_value(const int field) const override
      {
        std::optional<double> value;
        for (const auto &[material, point] : species[field].model->melting_points)
          value = point.is(value.value_or(point.number())) &&
                      std::all_of(species[field].energies.begin(), species[field].energies.end(),
                                  [](const Energy &own) { return own.terms.empty(); }) ?
                    point.number() :
                    NAN;
        return value;
      }

      Matrix
      new_values(const Batch &batch, Scratch &scratch) const override
      {
        Matrix u(batch.lanes(), batch.n_u);
        for (int field = 0; field < int(species.size()); ++field)
          project_initial_value(*species[field].model, discretization.data_rules, batch, u, scratch,
                                field);
        return u;
      }

      Drift
      drift(const Solution &solution) const override
      {
        const std::vector<double>         means = mean_values(discretization.comm, solution);
        std::vector<std::optional<Model>> frozen(species.size());
        for (std::size_t k = 0; k < species.size(); ++k)
          if (!species[k].model->dependencies().empty())
            frozen[k] = species[k].model->frozen(means);
        std::map<int, Coefficient> viscosities;
        if (coupled_system.flow != nullptr && coupled_system.flow->fluid->inertia > 0)
          for (const auto &[medium, zone] : coupled_system.flow->fluid->zones)
            viscosities[medium] = zone.viscosity.frozen(means);

        Drift drift;
        discretization.comm.together([&] {
          for (const Batch &batch : solution.dof_handler->batches)
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              if (batch.fraction(piece) > least_fraction)
                add_drift(batch, piece, solution.states[batch.number].u, frozen, viscosities,
                          drift);
        });
        return {discretization.comm.max(drift.over_diffusion), discretization.comm.max(drift.pace)};
      }

      bool
      is_conserved(const int field) const override
      {
        return species[field].is_conserved;
      }

      bool
      is_sealed(const int field) const override
      {
        const Model &model        = *species[field].model;
        const auto   lets_through = [&](const LevelSet &level_set) {
          if (level_set.role == LevelSet::Role::material)
            return level_set.moves;
          const auto is_moving_parent = [&](const LevelSet &other) {
            return other.moves && other.role == LevelSet::Role::boundary &&
                   (other.id == level_set.id ||
                    std::count(level_set.parents.begin(), level_set.parents.end(), other.id) > 0);
          };
          return model.boundaries[level_set.id].condition != Condition::neumann &&
                 std::any_of(model.level_sets.begin(), model.level_sets.end(), is_moving_parent);
        };
        return std::none_of(model.level_sets.begin(), model.level_sets.end(), lets_through);
      }

      bool
      is_compressed(const int field) const override
      {
        const std::vector<Medium> &media = species[field].model->media;
        return is_sealed(field) &&
               std::none_of(media.begin(), media.end(), std::mem_fn(&Medium::has_velocity));
      }

      Matrix
      masses(const Batch &batch, Scratch &scratch) const override
      {
        Matrix moments(batch.lanes(), batch.n_u);
        for (int field = 0; field < int(species.size()); ++field)
          {
            const Species &own      = species[field];
            const auto     is_plain = [&](const int medium) {
              return !own.is_conserved || !own.energies[medium].terms.empty() ||
                     (weight.is_uniform() && own.model->media[medium].capacity.is_uniform());
            };
            bool are_plain = true;
            for (const Batch::DoFRange &dofs : batch.dof_ranges)
              if (!is_plain(dofs.medium))
                are_plain = false;
              else if (own.is_conserved)
                std::fill_n(&moments(0, dofs.u_of(field)), batch.lanes(),
                            dofs.volume *
                              (own.energies[dofs.medium].terms.empty() ?
                                 own.model->media[dofs.medium].capacity.uniform_value() :
                                 1));

            for (Sampler at(batch, scratch); !are_plain && at.next();)
              if (!is_plain(at.dofs().medium))
                {
                  at.evaluate(own.model->media[at.dofs().medium].capacity, scratch.values[0]);
                  at.evaluate(weight, scratch.values[1]);
                  multiply_entries(scratch.values[0], scratch.values[1]);
                  at.integrate(scratch.values[0], at.u(moments, field));
                }
          }
        return moments;
      }

      std::array<std::vector<double>, 2>
      densities(const int                  field,
                const int                  medium,
                const Points              &points,
                const std::vector<double> &u) const override
      {
        const Energy                      &energy  = species[field].energies[medium];
        const std::vector<double>          weights = weight(points);
        std::array<std::vector<double>, 2> both    = {std::vector<double>(u.size()),
                                                      std::vector<double>(u.size(), 1.)};
        for (const Energy::Term &term : energy.terms)
          {
            const std::vector<double> factors   = term.factor(points);
            std::vector<double>       integrals = u;
            (*term.integral)(integrals);
            for (std::size_t i = 0; i < u.size(); ++i)
              both[0][i] += weights[i] * factors[i] * integrals[i];
          }
        if (!energy.terms.empty())
          return both;
        both[1] = species[field].model->media[medium].capacity(points);
        for (std::size_t i = 0; i < u.size(); ++i)
          both[0][i] = (both[1][i] *= weights[i]) * u[i];
        return both;
      }

      void
      for_each_boundary_flux(
        const Solution                                      &solution,
        const int                                            field,
        const std::function<void(std::size_t, int, double)> &visit) const override
      {
        const auto add = [&](const BoundarySample &sample) {
          double sum = 0;
          for (int i = 0; i < sample.size(); ++i)
            sum += sample.weight(i) * std::abs(sample["flux"][i]);
          visit(sample.evaluator.batch->number,
                sample.evaluator.first_lane + sample.evaluator.piece, sum);
        };
        coupled_system.sample_boundaries(solution, field, add, [&](const int id) {
          const BoundaryCondition &condition = species[field].model->boundaries[id];
          return condition.condition != Condition::neumann || condition.is_exact;
        });
      }

    private:
      struct Species
      {
        const Model *model = nullptr;
        /// For each medium.
        std::vector<Energy> energies;
        bool                is_conserved = true;
      };

      /// A model that depends on the unknowns is there with their means in their place.
      void
      add_drift(const Batch                             &batch,
                const int                                piece,
                const Matrix                            &u,
                const std::vector<std::optional<Model>> &frozen,
                const std::map<int, Coefficient>        &viscosities,
                Drift                                   &drift) const
      {
        const int        m = batch.dof_ranges[piece].medium;
        std::vector<Vec> places(batch.lanes());
        std::vector<Vec> flow(batch.lanes());
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            places[lane] = batch.box(lane).at(batch.cut ? batch.inner_point(piece) : off_center);
            flow[lane]   = computed_speeds(batch, u, lane, piece);
          }
        const Points points(discretization.layout.dim, Box::unit(discretization.layout.dim),
                            places);

        for (std::size_t k = 0; k < species.size(); ++k)
          {
            const std::optional<Model> &likeness = frozen[k];
            const Medium &medium = (likeness ? *likeness : *species[k].model).media[m];
            if (!medium.has_velocity())
              continue;
            std::array<std::vector<double>, 3> c;
            for (std::size_t d = 0; d < 3; ++d)
              c[d] = d < medium.velocity.size() ? medium.velocity[d](points) :
                                                  std::vector<double>(places.size());
            const std::vector<double> factor   = medium.flow_factor(points);
            const std::vector<double> capacity = medium.capacity(points);
            const std::vector<double> nu       = medium.diffusivity(points);
            for (std::size_t i = 0; i < places.size(); ++i)
              include(drift,
                      Vec{std::abs(c[0][i]), std::abs(c[1][i]), std::abs(c[2][i])} +
                        std::abs(factor[i]) * flow[i],
                      capacity[i], nu[i], batch);
          }
        if (const auto viscosity = viscosities.find(m); viscosity != viscosities.end())
          {
            const std::vector<double> mu = viscosity->second(points);
            for (std::size_t i = 0; i < places.size(); ++i)
              include(drift, flow[i], 1, mu[i] / coupled_system.flow->fluid->zones.at(m).density,
                      batch);
          }
      }

      const CoupledSystem &coupled_system;
      std::vector<Species> species;
      Coefficient          weight;
    };
  } // namespace

  std::unique_ptr<Dynamics>
  dynamics_of(const CoupledSystem &coupled_system)
  {
    return std::make_unique<CoupledSystemDynamics>(coupled_system);
  }
} // namespace xhdg::internal
