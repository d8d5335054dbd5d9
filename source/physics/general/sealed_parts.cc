#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/physics/general/sealed_parts.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/transport/immobile.h>
#include <xhdg/physics/transport/pinned_solve.h>

namespace xhdg::internal
{
  namespace
  {
    using Member = Parts::Member;

    /// The storage term's share of the slowest diffusion. Each step leaves as much of the error,
    /// and round-off grows by the inverse.
    constexpr double storage_share = 1e-4;
    /// A part that lags behind the storage term by more than this share has a leak.
    constexpr double least_leak = 1e-5;

    Parts::Criteria
    criteria_of(const GeneralTransport &physics, const int field, const bool may_hold_counts)
    {
      const Model    &model = physics.model_of(field);
      Parts::Criteria criteria{{}, HUGE_VAL, {}, {}, field};
      for (const Medium &medium : model.media)
        criteria.includes.push_back(!medium.is_immobile);
      // What one species loses by a reaction, another may gain.
      for (const Medium &medium : model.media)
        criteria.medium_anchors.push_back(
          may_hold_counts && !(medium.reaction.is_zero() && medium.feedback.is_zero()));
      for (const BoundaryCondition &boundary : model.boundaries)
        criteria.boundary_anchors.push_back(
          boundary.anchors() || (may_hold_counts && (boundary.value.has_unknowns() ||
                                                     (boundary.condition == Condition::robin &&
                                                      !boundary.coefficient.is_zero()))));
      return criteria;
    }
  } // namespace

  SealedParts::SealedParts(const GeneralTransport &physics, const Skeleton &skeleton)
    : physics(physics)
    , skeleton(skeleton)
  {
    const Communicator &comm = physics.context.comm;
    for (int field = 0; field < skeleton.n_scalars; ++field)
      fields.push_back({{comm, skeleton, criteria_of(physics, field, false)},
                        {comm, skeleton, criteria_of(physics, field, true)}});
  }

  std::vector<double>
  SealedParts::integrals(const int field, const Solution &solution) const
  {
    return fields[field].closed.sum([&](const Member &m) {
      double sum = 0;
      for (int j = m.slot->u_of(field); j < m.slot->u_of(field + 1); ++j)
        sum += masses[m.batch](m.lane, j) * solution.states[m.batch].u(m.lane, j);
      return sum * m.slot->volume;
    });
  }

  std::vector<double>
  SealedParts::row_sums(const int field, const Data &data, const bool is_gross) const
  {
    const auto counted = [&](const double row) { return is_gross ? std::abs(row) : row; };
    return fields[field].closed.sum([&](const Member &m) {
      const Batch &batch = skeleton.batches[m.batch];
      const Load  &load  = data.loads[m.batch];
      double       sum   = 0;
      for (int j = 0; j < (is_gross ? m.slot->basis->size() : 1); ++j)
        sum += counted(load.cell(m.lane, m.slot->u_of(field) + j));
      for (int port = 0; port < batch.n_ports(); ++port)
        {
          // The trace on the axis has an equation that is no balance.
          const bool is_axis = physics.model_of(field).has_axis() && batch.face_of(port) == 0 &&
                               batch.box(m.lane).lower[0] == 0;
          if (batch.piece_of(port) == m.piece && !is_axis)
            sum +=
              counted(
                load.traces(m.lane, (port * skeleton.n_fields + field) * skeleton.block_size)) +
              counted(data.traces[std::size_t(skeleton.link(m.batch, m.lane, port, field).block) *
                                  skeleton.block_size]);
        }
      return sum;
    });
  }

  void
  SealedParts::add_uniform(const int field, const std::vector<double> &sources, Data &data) const
  {
    for (const Member &m : fields[field].closed.members)
      for (int j = m.slot->u_of(field);
           j < m.slot->u_of(field + 1) && fields[field].is_sealed[m.part]; ++j)
        data.loads[m.batch].cell(m.lane, j) +=
          sources[m.part] * m.slot->volume * masses[m.batch](m.lane, j);
  }

  void
  SealedParts::find_sealed(Newton &newton, const Solution &guess)
  {
    for (int field = 0; field < skeleton.n_scalars; ++field)
      {
        OfField &own = fields[field];
        own.is_sealed.assign(own.closed.size(), true);
        own.volumes                      = own.closed.sum([&](const Member &m) {
          return m.slot->volume * masses[m.batch](m.lane, m.slot->u_of(field));
        });
        const std::vector<Medium> &media = physics.model_of(field).media;
        if (own.closed.size() == 0 ||
            std::none_of(media.begin(), media.end(), std::mem_fn(&Medium::has_velocity)))
          continue;

        // Without a leak, the storage term alone takes up a source of its own size.
        Data source(skeleton);
        add_uniform(field, std::vector<double>(own.closed.size(), shift), source);
        const std::vector<double> taken = integrals(field, newton.response(guess, source));
        for (int k = 0; k < own.closed.size(); ++k)
          own.is_sealed[k] = std::abs(taken[k] / own.volumes[k] - 1) < least_leak;
      }
  }

  void
  SealedParts::attach(Newton &newton, const Solution &guess, const double rate)
  {
    bool is_needed = have_immobile_exchange(physics.book.models);
    for (int field = 0; field < skeleton.n_scalars; ++field)
      is_needed = is_needed || kept(field).size() > 0;
    if (!is_needed)
      return;
    masses.resize(skeleton.batches.size());
    cell_loop(physics.context.comm, skeleton.batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                masses[batch.number] =
                  Matrix(projection(physics, Purpose::mass, batch, BatchVector(batch)).u);
              });
    newton.least_shift = shift = storage_share * rate;
    find_sealed(newton, guess);
    if (fields.size() == 1 &&
        std::count(fields[0].is_sealed.begin(), fields[0].is_sealed.end(), true) == 0)
      {
        newton.least_shift = shift = 0;
        return;
      }

    // A uniform source takes up what the data miss.
    newton.balance = [this](Data &residual) {
      for (int field = 0; field < skeleton.n_scalars; ++field)
        {
          OfField &own = fields[field];
          if (own.inputs.empty())
            own.inputs = row_sums(field, residual, true);
          std::vector<double> sources = own.imbalances = row_sums(field, residual, false);
          for (std::size_t k = 0; k < sources.size(); ++k)
            sources[k] /= -own.volumes[k];
          add_uniform(field, sources, residual);
        }
    };
    newton.constrain = [this](Solution &correction) {
      for (int field = 0; field < skeleton.n_scalars; ++field)
        {
          const OfField      &own   = fields[field];
          std::vector<double> means = integrals(field, correction);
          for (std::size_t k = 0; k < means.size(); ++k)
            means[k] = own.is_sealed[k] ? means[k] / own.volumes[k] : 0;
          for (const Member &m : own.closed.members)
            correction.states[m.batch].u(m.lane, m.slot->u_of(field)) -= means[m.part];
          for (std::size_t block = 0; block < own.closed.blocks.size(); ++block)
            if (const int part = own.closed.blocks[block]; part >= 0)
              correction.traces[block * skeleton.block_size] -= means[part];
        }
    };
  }

  void
  SealedParts::conclude(const Solution &solution) const
  {
    const Context &context   = physics.context;
    const double   allowance = allowed_imbalance(context);
    for (int field = 0; field < skeleton.n_scalars && shift > 0; ++field)
      {
        const OfField            &own    = fields[field];
        const std::string        &name   = context.fields[field].name;
        const std::vector<double> totals = integrals(field, solution);
        // A mean gradient is part of the size of u, though not of its integral.
        const double rise =
          norm(stretched(physics.model_of(field).mean_gradient, context.layout.box.sizes()));
        for (int k = 0; k < own.closed.size(); ++k)
          if (own.is_sealed[k] &&
              std::abs(own.imbalances[k]) >
                allowance * own.inputs[k] + least_allowance * shift / storage_share *
                                              (std::abs(totals[k]) + rise * own.volumes[k]))
            throw InputError(name + " has no steady state in the part of the domain at " +
                             point_text(own.closed.place_of(k), context.layout.dim) + ": " +
                             imbalance_text(own.imbalances[k]));
        if (const long count = std::count(own.is_sealed.begin(), own.is_sealed.end(), true);
            count > 0 && context.journal->tells_of_free_levels)
          context.note("Nothing fixes the level of " + name + " in " + std::to_string(count) +
                       (count == 1 ? " part" : " parts") +
                       " of the domain, so its mean there is that of the Initial value.");
      }
  }
} // namespace xhdg::internal
