#include <xhdg/physics/transport/closed_parts.h>
#include <xhdg/physics/transport/volume_terms.h>

namespace xhdg::internal
{
  namespace
  {
    using Member = FloatingParts::Member;

    /// Relative to the coupling of a part's cells: a leak that is round-off, and the round-off of a
    /// solve with room to spare.
    constexpr double no_leak         = 1e-15;
    constexpr double solve_round_off = 1e-12;

    /// The integral of |slope| over a rule on a boundary: how fast u leaks through it.
    double
    leak(const Model  &model,
         const Batch  &batch,
         const Member &member,
         const int     boundary,
         const Rule   &rule)
    {
      const std::vector<double> slope = model.boundaries[boundary].slope(
        Points(model.dim, batch.box(member.lane), rule.points, rule.normals),
        model.media[member.slot->medium]);
      double sum = 0;
      for (int i = 0; i < rule.size(); ++i)
        sum += rule.weights[i] * std::abs(slope[i]);
      return sum;
    }
  } // namespace

  std::vector<double>
  ClosedParts::masses(const std::function<Matrix(std::size_t)> &function) const
  {
    std::size_t current = skeleton.batches.size();
    Matrix      moments;
    Scratch     scratch;
    return parts.sum([&](const Member &member) {
      if (member.batch != current)
        {
          current            = member.batch;
          const Batch &batch = skeleton.batches[current];
          moments.reinit(batch.lanes(), batch.n_u);
          add_storage(transport.model, batch, function(current), 1, moments, scratch);
        }
      return moments(member.lane, member.slot->u);
    });
  }

  void
  ClosedParts::update(const double new_shift)
  {
    shift = new_shift;
    if (parts.size() == 0)
      return;
    const Model &model                  = transport.model;
    capacities                          = masses([&](const std::size_t b) {
      Matrix one(skeleton.batches[b].lanes(), skeleton.batches[b].n_u);
      for (const Batch::Slot &slot : skeleton.batches[b].slots)
        std::fill_n(&one(0, slot.u), one.rows(), 1.);
      return one;
    });
    const std::vector<double> couplings = parts.sum([&](const Member &member) {
      return coupling_strength(model, skeleton.batches[member.batch], member.lane, member.piece,
                               transport.soft_diffusivity);
    });

    std::vector<double> leaks = parts.sum([&](const Member &member) {
      const Batch &batch = skeleton.batches[member.batch];
      double sum = model.media[member.slot->medium].reaction.is_zero() && !batch.has_moving_skin() ?
                     0 :
                     HUGE_VAL;
      for (const Skin &skin : batch.skins())
        if (skin.piece == member.piece && skin.other < 0)
          sum += leak(model, batch, member, skin.boundary, skin.rule);
      auto port = std::partition_point(
        skeleton.boundary_ports.begin(), skeleton.boundary_ports.end(), [&](const BoundaryPort &p) {
          return std::pair(std::size_t(p.batch), p.lane) < std::pair(member.batch, member.lane);
        });
      for (; port != skeleton.boundary_ports.end() && std::size_t(port->batch) == member.batch &&
             port->lane == member.lane;
           ++port)
        if (batch.piece_of(port->port) == member.piece)
          sum += leak(model, batch, member, port->boundary,
                      PortRule(batch, member.lane, port->port).rule);
      return sum;
    });

    allowances.resize(parts.size());
    for (int k = 0; k < parts.size(); ++k)
      allowances[k] = leaks[k] <= no_leak * couplings[k] ?
                        solve_round_off * couplings[k] / (shift * capacities[k]) :
                        0;
  }

  void
  ClosedParts::restore_mass(const Data &data, const CellField &start, Solution &solution) const
  {
    if (std::all_of(allowances.begin(), allowances.end(),
                    [](const double allowance) { return allowance == 0; }))
      return;
    const auto mean = [&](const Member &m) -> double & {
      return solution.states[m.batch].u(m.lane, m.slot->u);
    };
    const std::vector<double> inputs =
      parts.sum_of_inputs(data, [](const double input) { return input; });
    const std::vector<double> gains   = masses([&](const std::size_t b) {
      Matrix gain = solution.states[b].u;
      add(gain, start[b], -1);
      return gain;
    });
    const std::vector<double> volumes = parts.sum([](const Member &m) { return m.slot->volume; });
    const std::vector<double> sizes   = parts.sum([&](const Member &m) {
      return (std::abs(mean(m)) + std::abs(start[m.batch](m.lane, m.slot->u))) * m.slot->volume;
    });

    std::vector<bool> is_shifted(skeleton.halo().n_local());
    for (const Member &member : parts.members)
      {
        const int    k          = member.part;
        const double correction = (inputs[k] / shift - gains[k]) / capacities[k];
        if (std::abs(correction) > allowances[k] * sizes[k] / volumes[k])
          continue;
        mean(member) += correction;
        const Batch &batch = skeleton.batches[member.batch];
        for (int port = 0; port < batch.n_ports(); ++port)
          if (const int block = skeleton.link(member.batch, member.lane, port).block;
              batch.piece_of(port) == member.piece && !is_shifted[block])
            {
              is_shifted[block] = true;
              solution.traces[std::size_t(block) * skeleton.block_size] += correction;
            }
      }
  }
} // namespace xhdg::internal
