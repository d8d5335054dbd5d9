#include <xhdg/physics/transport/floating_parts.h>

namespace xhdg::internal
{
  namespace
  {
    Parts::Criteria
    floating(const Model &model)
    {
      Parts::Criteria criteria;
      criteria.includes.assign(model.media.size(), true);
      for (const Medium &medium : model.media)
        criteria.medium_anchors.push_back(medium.reaction.is_uniform() &&
                                          !medium.reaction.is_zero());
      for (const BoundaryCondition &boundary : model.boundaries)
        criteria.boundary_anchors.push_back(boundary.anchors());
      return criteria;
    }
  } // namespace

  FloatingParts::FloatingParts(const Transport &transport, const Skeleton &skeleton)
    : Parts(transport.context.comm, skeleton, floating(transport.model))
  {
  }

  std::vector<double>
  FloatingParts::sum_of_inputs(const Data                          &data,
                               const std::function<double(double)> &function) const
  {
    return sum([&](const Member &member) {
      const Batch &batch = skeleton.batches[member.batch];
      const Load  &load  = data.loads[member.batch];
      double       total = function(load.cell(member.lane, member.slot->u));
      for (int port = 0; port < batch.n_ports(); ++port)
        if (batch.piece_of(port) == member.piece)
          {
            total += function(
              data.traces[std::size_t(skeleton.link(member.batch, member.lane, port).block) *
                          skeleton.block_size]);
            if (!load.traces.empty())
              total += function(load.traces(0, port * skeleton.block_size));
          }
      return total;
    });
  }
} // namespace xhdg::internal
