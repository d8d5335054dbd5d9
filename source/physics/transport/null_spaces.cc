#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/scales.h>
#include <xhdg/internal/physics/model/immobile.h>
#include <xhdg/internal/physics/transport/null_spaces.h>

namespace xhdg::internal
{
  namespace
  {
    using Member = ConnectedComponents::Member;

    /// The storage term's share of the slowest diffusion. Each step leaves as much of the error,
    /// and round-off grows by the inverse.
    constexpr double storage_share = 1e-4;

    /// A component that lags behind the storage term by more than this share has a leak.
    constexpr double least_leak = 1e-5;

    /// An outflow is sure to fix the level if it is at least this share of the conductance across
    /// the box, and if at most this share of it flows back.
    constexpr double least_drain = 1e-3;

    /// A normal velocity below this share of the speed is round-off.
    constexpr double tangential_round_off = 1e-13;

    /// The least and the greatest share of its data by which a component may be out of balance.
    constexpr double least_allowance    = 1e-8;
    constexpr double greatest_allowance = 1e-3;

    /// Returns that share on a mesh. Data that balance exactly still miss by the error of their
    /// quadrature.
    double
    allowed_imbalance(const SpatialDiscretization &discretization)
    {
      const std::array<int, 3> &cells = discretization.settings.mesh.cells;
      const int                 coarsest =
        *std::min_element(cells.begin(), cells.begin() + discretization.layout.dim);
      return std::clamp(0.1 * std::pow(coarsest, -discretization.element.degree - 2),
                        least_allowance, greatest_allowance);
    }

    /// Returns the components that no condition ties, or with `counts_sinks` those that no sink
    /// ties either. What one species loses by a reaction, another may gain.
    ConnectedComponents::Criteria
    criteria_of(const Model &model, const int field, const bool counts_sinks)
    {
      ConnectedComponents::Criteria criteria{{}, HUGE_VAL, {}, {}, field};
      for (const Medium &medium : model.media)
        {
          const Coefficient &reaction = medium.reaction;
          criteria.includes.push_back(!medium.is_immobile);
          criteria.medium_anchors.push_back(
            counts_sinks && ((reaction.is_uniform() && !reaction.is_zero()) ||
                             reaction.has_unknowns() || medium.feedback.has_species() ||
                             model.surface_sources[medium.material].has_species()));
        }
      for (const BoundaryCondition &boundary : model.boundaries)
        criteria.boundary_anchors.push_back(
          boundary.anchors() || (counts_sinks && (boundary.value.has_species() ||
                                                  (boundary.condition == Condition::robin &&
                                                   boundary.coefficient.has_unknowns()))));
      return criteria;
    }

    bool
    has_varying_transfer(const BoundaryCondition &boundary)
    {
      return boundary.condition == Condition::robin && !boundary.coefficient.is_uniform();
    }

    /// Whether a flow, or a reaction or a transfer that varies, may take a species out of one of
    /// some components.
    bool
    may_leak(const Model &model, const ConnectedComponents &parts)
    {
      const std::vector<double> counts = parts.sum([&](const Member &m) {
        const Medium &medium = model.media[m.dofs->medium];
        return medium.has_velocity() || !medium.reaction.is_zero() ? 1 : 0;
      });
      return std::count(counts.begin(), counts.end(), 0.) < parts.size() ||
             std::any_of(model.boundaries.begin(), model.boundaries.end(), has_varying_transfer);
    }
  } // namespace

  NullSpaces::NullSpaces(const EquationBlock &equation_block, const CutDoFHandler &dof_handler)
    : equation_block(equation_block)
    , dof_handler(dof_handler)
  {
    const Communicator &comm = equation_block.discretization.comm;
    for (int field = 0; field < equation_block.n_species(); ++field)
      {
        const ConnectedComponents closed(comm, dof_handler,
                                         criteria_of(equation_block.model_of(field), field, true));
        fields.push_back(
          {equation_block.n_species() > 1 ?
             ConnectedComponents(comm, dof_handler,
                                 criteria_of(equation_block.model_of(field), field, false)) :
             closed,
           closed});
      }
  }

  ConnectedComponents
  NullSpaces::kept(const int field) const
  {
    const Model                  &model    = equation_block.model_of(field);
    ConnectedComponents::Criteria criteria = criteria_of(model, field, fields.size() == 1);
    for (std::size_t b = 0; b < model.boundaries.size(); ++b)
      if (model.boundaries[b].condition == Condition::inflow)
        criteria.boundary_anchors[b] = true;
    return {equation_block.discretization.comm, dof_handler, criteria};
  }

  bool
  NullSpaces::may_exist() const
  {
    return have_immobile_exchange(equation_block.transport->models) ||
           std::any_of(fields.begin(), fields.end(),
                       [](const OfField &own) { return own.loose.size() > 0; });
  }

  bool
  NullSpaces::are_constants() const
  {
    if (equation_block.discretization.n_fields > 1)
      return false;
    const Model &model = equation_block.model_of(0);
    return !may_leak(model, fields[0].closed) &&
           std::all_of(model.media.begin(), model.media.end(), [](const Medium &medium) {
             return medium.solubility.data().expression.is(1);
           });
  }

  bool
  NullSpaces::are_drained(const Solution &solution) const
  {
    const Model &model = equation_block.model_of(0);
    if (fields.size() > 1 || model.form != Form::conservative || model.mean_gradient != Vec{} ||
        std::any_of(model.media.begin(), model.media.end(), std::mem_fn(&Medium::is_immobile)))
      return false;
    // For each component: the outflow, the inflow, and the conductance across the box.
    const ConnectedComponents &parts = fields[0].closed;
    Matrix                     rates(3, parts.size());
    const auto                 add_rates = [&](const BoundarySample &sample) {
      parts.for_each_in(sample.evaluator.batch->number, [&](const Member &m) {
        for (int i = 0; i < sample.size() && m.lane == sample.evaluator.first_lane &&
                        m.piece == sample.evaluator.piece;
             ++i)
          {
            const double rate = sample.weight(i) * sample["normal_velocity"][i];
            if (rate > 0 || model.boundaries[sample.boundary()].condition != Condition::inflow)
              rates(rate > 0 ? 0 : 1, m.part) += std::abs(rate);
            rates(2, m.part) +=
              sample.weight(i) * sample["diffusivity"][i] / norm(model.box.sizes());
          }
      });
    };
    equation_block.sample_boundaries(solution, 0, add_rates, [&](const int id) {
      return model.boundaries[id].condition != Condition::neumann;
    });
    equation_block.discretization.comm.sum(rates.values());
    for (int k = 0; k < parts.size(); ++k)
      if (!(least_drain * rates(0, k) > rates(1, k) && rates(0, k) > least_drain * rates(2, k)))
        return false;
    return true;
  }

  bool
  NullSpaces::has_zero_mean() const
  {
    if (equation_block.n_species() != 1 || equation_block.discretization.n_fields > 1)
      return false;
    const Model &model  = equation_block.model_of(0);
    const auto   is_old = [](const Medium &medium) {
      return !medium.is_immobile && !medium.is_carried() && medium.tensor.empty() &&
             medium.solubility.data().expression.is(1);
    };
    return model.dependencies().empty() &&
           std::all_of(model.media.begin(), model.media.end(), is_old) &&
           model.form == Form::conservative && !model.is_axisymmetric() &&
           model.mean_gradient == Vec{} && std::isinf(model.bounds.lower) &&
           std::isinf(model.bounds.upper) && model.point_sources.empty() &&
           !model.resistances_differ;
  }

  void
  NullSpaces::weigh(const Solution &solution)
  {
    masses.resize(dof_handler.batches.size());
    cell_loop(equation_block.discretization.comm, dof_handler.batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                masses[batch.number] =
                  mass_moments(equation_block, batch, solution.states[batch.number]);
              });
    for (int field = 0; field < equation_block.n_species(); ++field)
      {
        OfField &own = fields[field];
        own.is_sealed.assign(own.closed.size(), true);
        own.capacities = own.closed.sum([&](const Member &m) {
          return m.dofs->volume * masses[m.batch](m.lane, m.dofs->u_of(field));
        });
      }
  }

  std::vector<double>
  NullSpaces::integrals(const int field, const Solution &solution) const
  {
    return fields[field].closed.sum([&](const Member &m) {
      double sum = 0;
      for (int j = m.dofs->u_of(field); j < m.dofs->u_of(field + 1); ++j)
        sum += masses[m.batch](m.lane, j) * solution.states[m.batch].u(m.lane, j);
      return sum * m.dofs->volume;
    });
  }

  std::vector<double>
  NullSpaces::row_sums(const int field, const Data &data, const bool is_gross) const
  {
    const auto counted = [&](const double row) { return is_gross ? std::abs(row) : row; };
    return fields[field].closed.sum([&](const Member &m) {
      const Batch &batch = dof_handler.batches[m.batch];
      const Load  &load  = data.loads[m.batch];
      double       sum   = 0;
      for (int j = 0; j < (is_gross ? m.dofs->basis->size() : 1); ++j)
        sum += counted(load.cell(m.lane, m.dofs->u_of(field) + j));
      for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
        {
          // The trace on the axis has an equation that is no balance.
          const bool is_axis = equation_block.domain.has_axis() && batch.face_of(face_piece) == 0 &&
                               batch.box(m.lane).lower[0] == 0;
          if (batch.piece_of(face_piece) == m.piece && !is_axis)
            sum +=
              counted(load.traces.empty() ?
                        0 :
                        load.traces(m.lane, (face_piece * dof_handler.n_fields + field) *
                                              dof_handler.block_size)) +
              counted(
                data.traces[std::size_t(
                              dof_handler.constraint(m.batch, m.lane, face_piece, field).block) *
                            dof_handler.block_size]);
        }
      return sum;
    });
  }

  void
  NullSpaces::add_uniform(const int field, const std::vector<double> &sources, Data &data) const
  {
    for (const Member &m : fields[field].closed.members)
      for (int j = m.dofs->u_of(field);
           j < m.dofs->u_of(field + 1) && fields[field].is_sealed[m.part]; ++j)
        data.loads[m.batch].cell(m.lane, j) +=
          sources[m.part] * m.dofs->volume * masses[m.batch](m.lane, j);
  }

  void
  NullSpaces::balance(Data &data)
  {
    for (int field = 0; field < equation_block.n_species(); ++field)
      {
        OfField &own = fields[field];
        if (own.inputs.empty())
          own.inputs = row_sums(field, data, true);
        std::vector<double> sources = own.imbalances = row_sums(field, data, false);
        for (std::size_t k = 0; k < sources.size(); ++k)
          sources[k] /= -own.capacities[k];
        add_uniform(field, sources, data);
      }
  }

  void
  NullSpaces::set_integrals(const int                  field,
                            const std::vector<double> &targets,
                            Solution                  &solution) const
  {
    const OfField      &own       = fields[field];
    std::vector<double> constants = integrals(field, solution);
    for (int k = 0; k < own.closed.size(); ++k)
      constants[k] = own.is_sealed[k] ? (targets[k] - constants[k]) / own.capacities[k] : 0;
    add_constants(own.closed, field, constants, {}, solution);
  }

  void
  NullSpaces::constrain_by_penalty(Constraints    &constraints,
                                   const Solution &solution,
                                   const double    rate)
  {
    weigh(solution);
    diffusion_rate = rate;
    is_penalized   = true;
    // A constraint is as stiff as a cell's coupling to its neighbours.
    for (const Member &m : fields[0].closed.members)
      if (m.is_first)
        constraints.penalty_constraints[m.batch].push_back(
          {m.lane, m.piece,
           coupling_strength(equation_block, solution, dof_handler.batches[m.batch], m.lane,
                             m.piece, 0)});
    constraints.balance = [this](Data &data) { balance(data); };
  }

  void
  NullSpaces::constrain_by_storage(Constraints    &constraints,
                                   Newton         &newton,
                                   const Solution &guess,
                                   const double    rate)
  {
    weigh(guess);
    constraints.least_shift = storage_share * rate;
    for (int field = 0; field < equation_block.n_species(); ++field)
      if (OfField &own = fields[field];
          own.closed.size() > 0 && may_leak(equation_block.model_of(field), own.closed))
        {
          // Without a leak, the storage term alone takes up a source of its own size.
          Data source(equation_block, dof_handler);
          add_uniform(field, std::vector<double>(own.closed.size(), constraints.least_shift),
                      source);
          const std::vector<double> taken = integrals(field, newton.response(guess, source));
          for (int k = 0; k < own.closed.size(); ++k)
            own.is_sealed[k] = std::abs(taken[k] / own.capacities[k] - 1) < least_leak;
        }
    if (fields.size() == 1 &&
        std::count(fields[0].is_sealed.begin(), fields[0].is_sealed.end(), true) == 0)
      {
        constraints.least_shift = 0;
        return;
      }
    diffusion_rate        = rate;
    constraints.balance   = [this](Data &data) { balance(data); };
    constraints.constrain = [this](const Data & /*data*/, Solution &correction) {
      for (int field = 0; field < equation_block.n_species(); ++field)
        set_integrals(field, std::vector<double>(fields[field].closed.size()), correction);
    };
  }

  void
  NullSpaces::conclude(Solution &solution) const
  {
    const SpatialDiscretization &discretization = equation_block.discretization;
    solution.has_null_space                     = diffusion_rate > 0;
    if (is_penalized)
      {
        const bool is_zero = has_zero_mean();
        Solution   initial(solution.dof_handler);
        cell_loop(
          discretization.comm, dof_handler.batches, [&](const Batch &batch, Scratch &scratch) {
            Matrix &u = initial.states[batch.number].u;
            u.reinit(batch.lanes(), batch.n_u);
            if (!is_zero)
              equation_block.transport->project_initial_value(discretization, batch, u, scratch);
          });
        set_integrals(0, integrals(0, initial), solution);
      }

    for (int field = 0; field < equation_block.n_species() && diffusion_rate > 0; ++field)
      {
        const OfField            &own    = fields[field];
        const std::string        &name   = discretization.fields[field].name;
        const std::vector<double> totals = integrals(field, solution);
        // A mean gradient is part of the size of u, though not of its integral.
        const double rise  = norm(stretched(equation_block.model_of(field).mean_gradient,
                                            discretization.layout.box.sizes()));
        int          count = 0;
        double       worst = 0;
        for (int k = 0; k < own.closed.size(); ++k)
          if (own.is_sealed[k])
            {
              if (!(std::abs(own.imbalances[k]) <=
                    allowed_imbalance(discretization) * own.inputs[k] +
                      least_allowance * diffusion_rate *
                        (std::abs(totals[k]) + rise * own.capacities[k])))
                throw InputError(name + " has no steady state in the part of the domain at " +
                                 point_text(own.closed.place_of(k), discretization.layout.dim) +
                                 ": its sources and boundary fluxes have an imbalance of " +
                                 rounded_text(own.imbalances[k]) +
                                 ", and nothing takes that up; balance them, or give it a "
                                 "dirichlet or robin condition, an outflow or a Reaction");
              ++count;
              worst = std::max(worst, std::abs(own.imbalances[k]));
            }
        if (count > 0 && discretization.run_statistics->tells_of_free_levels)
          discretization.note("Nothing fixes the level of " + name + " in " +
                              std::to_string(count) + (count == 1 ? " part" : " parts") +
                              " of the domain, so its mean there is " +
                              (has_zero_mean() ? "set to zero" : "that of the Initial value") +
                              ". The data balance to " + rounded_text(worst, 2) + ".");
      }
  }

  void
  NullSpaces::find_leaks(const int field, const Solution &solution)
  {
    const Model        &model = equation_block.model_of(field);
    OfField            &own   = fields[field];
    std::vector<double> leaks = own.closed.sum([&](const Member &m) {
      const Medium &medium = model.media[m.dofs->medium];
      return !medium.reaction.is_zero() || dof_handler.batches[m.batch].has_moving_surface() ||
                 (model.form == Form::advective && medium.has_velocity()) ?
               1 :
               0;
    });
    if (std::count(leaks.begin(), leaks.end(), 0.) > 0 && may_leak(model, own.closed))
      {
        const auto count_leaks = [&](const BoundarySample &sample) {
          bool is_open = has_varying_transfer(model.boundaries[sample.boundary()]);
          for (int i = 0; i < sample.size(); ++i)
            is_open = is_open || std::abs(sample["normal_velocity"][i]) >
                                   tangential_round_off * sample["speed"][i];
          own.closed.for_each_in(sample.evaluator.batch->number, [&](const Member &m) {
            leaks[m.part] += is_open && m.lane == sample.evaluator.first_lane &&
                                 m.piece == sample.evaluator.piece ?
                               1 :
                               0;
          });
        };
        equation_block.sample_boundaries(solution, field, count_leaks, [&](const int id) {
          return model.boundaries[id].condition != Condition::neumann;
        });
        equation_block.discretization.comm.max(leaks);
      }
    for (int k = 0; k < own.closed.size(); ++k)
      own.is_sealed[k] = leaks[k] == 0;
  }

  void
  NullSpaces::keep_mass(Constraints    &constraints,
                        const Solution &solution,
                        const double    shift,
                        const bool      do_coefficients_change)
  {
    const auto is_closed = [](const OfField &own) { return own.closed.size() > 0; };
    if (std::none_of(fields.begin(), fields.end(), is_closed))
      return;
    if (!std::exchange(is_weighed, true) || do_coefficients_change)
      {
        weigh(solution);
        for (int field = 0; field < equation_block.n_species(); ++field)
          find_leaks(field, solution);
      }

    // Summed over a sealed component, the equations say that the storage term takes all the data.
    constraints.constrain = [this, shift](const Data &data, Solution &result) {
      for (int field = 0; field < equation_block.n_species(); ++field)
        if (const std::vector<bool> &is_sealed = fields[field].is_sealed;
            std::count(is_sealed.begin(), is_sealed.end(), true) > 0)
          {
            std::vector<double> targets = row_sums(field, data, false);
            for (double &target : targets)
              target /= shift;
            set_integrals(field, targets, result);
          }
    };
  }
} // namespace xhdg::internal
