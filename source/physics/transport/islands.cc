#include <xhdg/expression/analysis.h>
#include <xhdg/physics/transport/boundary_levels.h>
#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/islands.h>
#include <xhdg/physics/transport/volume_terms.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// Below this contrast, round-off costs the fluxes no more than their last eight digits anyway.
    constexpr double least_contrast = 2e6;

    /// Contrasts are split at their geometric middle, but never more than half of this below the
    /// top.
    constexpr double greatest_contrast = 1e14;

    /// The share of the springs' forces that may be left.
    constexpr double force_tolerance = 1e-13;

    /// For each medium, the least nu of its pieces, and the least nu + |c| h; infinite if it has
    /// none.
    std::vector<double>
    least_diffusivities(const Transport &transport, const Skeleton &skeleton)
    {
      const Model        &model = transport.model;
      const std::size_t   n     = model.media.size();
      std::vector<double> least(2 * n, -HUGE_VAL);
      transport.context.comm.together([&] {
        for (const Batch &batch : skeleton.batches)
          for (int piece = 0; piece < int(batch.slots.size()); ++piece)
            {
              const std::size_t m = batch.slots[piece].medium;
              const Points      point(model.dim, batch.box(0), {batch.inner_point(piece)});
              const double      nu        = model.media[m].diffusivity(point)[0];
              double            transport = nu;
              for (int d = 0; d < model.dim; ++d)
                transport += std::abs(model.media[m].velocity[d](point)[0]) * batch.size[d];
              least[m]     = std::max(least[m], -nu);
              least[n + m] = std::max(least[n + m], -transport);
            }
      });
      transport.context.comm.max(least);
      std::transform(least.begin(), least.end(), least.begin(), std::negate<>());
      return least;
    }

    /// Values that lie within this share of their size have an offset.
    constexpr double narrow_range = 0.5;

    /// The middle of the numbers that the boundaries draw u to and that a run in time starts from,
    /// if u is merely conducted and they lie far from zero; otherwise zero.
    double
    offset_of(const Model &model, const bool is_steady)
    {
      Interval values = boundary_levels(model);
      for (const Medium &medium : model.media)
        if (!is_steady)
          {
            const Interval initial = bounds_of(medium.initial_value.data().expression, model.box);
            values.include(initial.lower);
            values.include(initial.upper);
          }
      const auto is_inert = [](const Medium &medium) {
        return !medium.has_velocity() && medium.reaction.is_zero();
      };
      return values.lower <= values.upper && values.width() < narrow_range * values.magnitude() &&
                 std::all_of(model.media.begin(), model.media.end(), is_inert) ?
               values.lower + values.width() / 2 :
               0;
    }

    double
    dot(const std::vector<double> &a, const std::vector<double> &b)
    {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
    }

    void
    add_multiple(std::vector<double> &sum, const std::vector<double> &term, const double factor)
    {
      for (std::size_t i = 0; i < sum.size(); ++i)
        sum[i] += factor * term[i];
    }
  } // namespace

  std::unique_ptr<Islands>
  Islands::find(const Transport &transport, const Skeleton &skeleton)
  {
    const Model              &model  = transport.model;
    const double              length = norm(model.box.sizes());
    const std::size_t         n      = model.media.size();
    const std::vector<double> least  = least_diffusivities(transport, skeleton);

    // All that carries u, as a diffusivity.
    std::vector<double> scales(least.begin() + long(n), least.end());
    double              top = 0;
    for (std::size_t m = 0; m < n; ++m)
      {
        top = std::max(top, std::isfinite(least[m]) ? least[m] : 0);
        if (model.media[m].contact_resistance > 0)
          scales.push_back(length / model.media[m].contact_resistance);
      }
    transport.context.comm.together([&] {
      for (const BoundaryCondition &boundary : model.boundaries)
        if (boundary.uniform_transfer() > 0)
          scales.push_back(length * boundary.uniform_transfer());
    });
    const double bottom = *std::min_element(scales.begin(), scales.end());
    if (!(top > least_contrast * bottom))
      {
        const double offset =
          transport.context.movers.empty() ? offset_of(model, transport.context.is_steady()) : 0;
        const Criteria all{std::vector<bool>(n, true), HUGE_VAL, std::vector<bool>(n),
                           std::vector<bool>(model.boundaries.size())};
        return offset == 0 ? nullptr :
                             std::make_unique<Islands>(transport, skeleton, all, HUGE_VAL, offset);
      }

    const double divide = std::sqrt(top) * std::sqrt(std::max(bottom, top / greatest_contrast));
    Criteria     criteria{
      {}, length / divide, std::vector<bool>(n), std::vector<bool>(model.boundaries.size())};
    for (std::size_t m = 0; m < n; ++m)
      criteria.includes.push_back(least[m] > divide);
    double soft = bottom;
    for (const double scale : scales)
      soft = scale <= divide ? std::max(soft, scale) : soft;
    return std::make_unique<Islands>(transport, skeleton, criteria, soft);
  }

  Islands::Islands(const Transport &transport,
                   const Skeleton  &skeleton,
                   const Criteria  &criteria,
                   const double     soft_diffusivity,
                   const double     offset)
    : Parts(transport.context.comm, skeleton, criteria)
    , soft_diffusivity(soft_diffusivity)
    , offset(offset)
    , model(transport.model)
  {
    const std::vector<double> values = dirichlet_values();
    stiffness                        = sum([&](const Member &m) {
      return m.is_first && std::isinf(values[m.part]) ?
                                      coupling_strength(model, skeleton.batches[m.batch], m.lane, m.piece, HUGE_VAL) :
                                      0;
    });
  }

  int
  Islands::island_of(const std::size_t batch, const int lane, const int piece) const
  {
    int island = -1;
    for_each_in(batch, [&](const Member &m) {
      island = m.lane == lane && m.piece == piece ? m.part : island;
    });
    return island;
  }

  std::vector<double>
  Islands::dirichlet_values() const
  {
    std::vector<double> values(size(), offset != 0 ? offset : -HUGE_VAL);
    if (offset != 0)
      return values;
    const auto consider = [&](const std::size_t b, const int lane, const int piece,
                              const int boundary, const Rule &rule) {
      const int island = island_of(b, lane, piece);
      if (island < 0 || rule.size() == 0 || !model.boundaries[boundary].fixes_value())
        return;
      const Batch &batch = skeleton.batches[b];
      const Points point(model.dim, batch.box(lane), {rule.points[0]}, {rule.normals[0]});
      values[island] = std::max(
        values[island],
        model.boundaries[boundary].datum(point, model.media[batch.slots[piece].medium])[0]);
    };
    comm.together([&] {
      for (const BoundaryPort &port : skeleton.boundary_ports)
        consider(port.batch, port.lane, skeleton.batches[port.batch].piece_of(port.port),
                 port.boundary, PortRule(skeleton.batches[port.batch], port.lane, port.port).rule);
      for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
        for (const Skin &skin : skeleton.batches[b].skins())
          if (skin.other < 0)
            consider(b, 0, skin.piece, skin.boundary, skin.rule);
    });
    comm.max(values);
    return values;
  }

  std::vector<double>
  Islands::anchored_levels() const
  {
    std::vector<double> levels = dirichlet_values();
    std::replace(levels.begin(), levels.end(), -HUGE_VAL, 0.);
    return levels;
  }

  Levels
  Islands::on_batch(const std::size_t batch, const std::vector<double> &levels) const
  {
    const Batch &cells = skeleton.batches[batch];
    Levels       result{std::vector<double>(cells.lanes() * cells.slots.size()), {}};
    for_each_in(batch, [&](const Member &m) { result.pieces[m.lane + m.piece] = levels[m.part]; });
    for (int port = 0; cells.cut && port < cells.n_ports(); ++port)
      {
        const int block = skeleton.link(batch, 0, port).block;
        result.steps.push_back(skeleton.is_fixed(block) ?
                                 0 :
                                 (blocks[block] < 0 ? 0 : levels[blocks[block]]) -
                                   result.pieces[cells.piece_of(port)]);
      }
    return is_zero(result.pieces) && is_zero(result.steps) ? Levels() : result;
  }

  void
  Islands::raise_traces(const std::vector<double> &levels, std::vector<double> &traces) const
  {
    for (std::size_t block = 0; block < blocks.size(); ++block)
      if (blocks[block] >= 0)
        traces[block * skeleton.block_size] += levels[blocks[block]];
    for (const BoundaryPort &port : skeleton.boundary_ports)
      if (const int block = skeleton.link(port.batch, port.lane, port.port).block;
          skeleton.is_fixed(block))
        if (const int island =
              island_of(port.batch, port.lane, skeleton.batches[port.batch].piece_of(port.port));
            island >= 0)
          traces[std::size_t(block) * skeleton.block_size] += levels[island];
  }

  void
  Islands::add_pins(Pins &pins) const
  {
    for (const Member &m : members)
      if (m.is_first && stiffness[m.part] > 0)
        pins[m.batch].push_back({m.lane, m.piece, stiffness[m.part]});
  }

  std::vector<double>
  Islands::forces(const std::vector<BatchState> &states) const
  {
    return sum([&](const Member &m) {
      return m.is_first ? stiffness[m.part] * states[m.batch].u(m.lane, m.slot->u) : 0;
    });
  }

  bool
  Islands::any_floats() const
  {
    return !is_zero(stiffness);
  }

  LevelSearch::Vector
  LevelSearch::run(Vector forces, const std::function<Vector(const Vector &)> &response)
  {
    Vector       levels(forces.size());
    const auto   length     = [](const Vector &v) { return std::sqrt(dot(v, v)); };
    const double goal       = force_tolerance * length(forces);
    const auto   n_floating = std::size_t(
        std::count_if(forces.begin(), forces.end(), [](const double force) { return force != 0; }));
    for (std::size_t k = 0; length(forces) > goal && (k < directions.size() || k < n_floating); ++k)
      {
        if (k == directions.size())
          {
            Vector direction(forces.size());
            add_multiple(direction, forces, 1 / length(forces));
            Vector image = response(direction);
            for (std::size_t j = 0; j < 2 * k; ++j)
              {
                const double overlap = dot(image, responses[j % k]);
                add_multiple(image, responses[j % k], -overlap);
                add_multiple(direction, directions[j % k], -overlap);
              }
            const double size = length(image);
            if (!std::isnormal(size))
              break;
            add_multiple(directions.emplace_back(forces.size()), direction, 1 / size);
            add_multiple(responses.emplace_back(forces.size()), image, 1 / size);
          }
        const double share = dot(forces, responses[k]);
        add_multiple(forces, responses[k], -share);
        add_multiple(levels, directions[k], -share);
      }
    return levels;
  }
} // namespace xhdg::internal
