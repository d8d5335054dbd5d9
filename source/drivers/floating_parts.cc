#include <xhdg/base/disjoint_sets.h>
#include <xhdg/drivers/floating_parts.h>

namespace xhdg::internal
{
  namespace
  {
    constexpr double anchored = -1;

    /// Joins the local blocks and the pieces, which are numbered after them, and labels each set.
    class Connectivity
    {
    public:
      Connectivity(const Context &context, const Skeleton &skeleton)
        : first_piece(number_pieces(skeleton))
        , sets(first_piece.back())
      {
        const int n_blocks = skeleton.halo().n_local();
        first_label =
          context.comm.offsets(first_piece.back() - n_blocks)[context.comm.rank()] - n_blocks;
        std::vector<int> anchors;
        for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
          join_batch(context.model, skeleton, b, anchors);
        for (const BoundaryPort &port : skeleton.boundary_ports)
          if (context.model.boundaries[port.boundary].anchors())
            anchors.push_back(
              node(port.batch, port.lane, skeleton.batches[port.batch].piece_of(port.port)));

        // A set's label is the least global number of a piece in it, or `anchored`.
        labels.assign(first_piece.back(), HUGE_VAL);
        for (int piece = first_piece.back() - 1; piece >= n_blocks; --piece)
          label(piece) = double(first_label + piece);
        for (const int anchor : anchors)
          label(anchor) = anchored;
        while (context.comm.size() > 1 && context.comm.any(spread(skeleton.halo())))
          {
          }
      }

      /// A batch has several lanes or several pieces, never both.
      int
      node(const std::size_t batch, const int lane, const int piece) const
      {
        return first_piece[batch] + lane + piece;
      }

      double &
      label(const int node)
      {
        return labels[sets.find(node)];
      }

      long first_label = 0;

    private:
      static std::vector<int>
      number_pieces(const Skeleton &skeleton)
      {
        std::vector<int> first = {skeleton.halo().n_local()};
        for (const Batch &batch : skeleton.batches)
          first.push_back(first.back() + batch.lanes() * int(batch.slots.size()));
        return first;
      }

      void
      join_batch(const Model      &model,
                 const Skeleton   &skeleton,
                 const std::size_t b,
                 std::vector<int> &anchors)
      {
        const Batch &batch = skeleton.batches[b];
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            for (int port = 0; port < batch.n_ports(); ++port)
              if (const int block = skeleton.link(b, lane, port).block; !skeleton.is_fixed(block))
                sets.unite(block, node(b, lane, batch.piece_of(port)));
            for (int piece = 0; piece < int(batch.slots.size()); ++piece)
              if (const Coefficient &reaction = model.media[batch.slots[piece].medium].reaction;
                  reaction.is_uniform() && !reaction.is_zero())
                anchors.push_back(node(b, lane, piece));
          }
        if (!batch.cut)
          return;
        for (const Skin &skin : batch.cut->cell.skins)
          if (skin.other >= 0)
            sets.unite(node(b, 0, skin.piece), node(b, 0, skin.other));
          else if (model.boundaries[skin.boundary].anchors())
            anchors.push_back(node(b, 0, skin.piece));
      }

      /// Passes labels to the neighbouring ranks, and returns whether any changed here.
      bool
      spread(const Halo &halo)
      {
        std::vector<double> shared(halo.n_local());
        for (int block = 0; block < halo.n_local(); ++block)
          shared[block] = label(block);
        halo.compress(shared, 1, [](const double a, const double b) { return std::min(a, b); });
        halo.update_ghosts(shared, 1);
        bool changed = false;
        for (int block = 0; block < halo.n_local(); ++block)
          if (shared[block] < label(block))
            {
              label(block) = shared[block];
              changed      = true;
            }
        return changed;
      }

      std::vector<int>    first_piece;
      DisjointSets        sets;
      std::vector<double> labels;
    };
  } // namespace

  FloatingParts::FloatingParts(const Context &context, const Skeleton &skeleton)
    : context(context)
    , skeleton(skeleton)
  {
    Connectivity      connectivity(context, skeleton);
    std::vector<long> member_labels;
    for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
      for (int lane = 0; lane < skeleton.batches[b].lanes(); ++lane)
        for (int piece = 0; piece < int(skeleton.batches[b].slots.size()); ++piece)
          {
            const int node = connectivity.node(b, lane, piece);
            if (connectivity.label(node) == anchored)
              continue;
            member_labels.push_back(long(connectivity.label(node)));
            members.push_back({b, lane, &skeleton.batches[b].slots[piece], piece, 0,
                               member_labels.back() == connectivity.first_label + node});
            if (members.back().is_first)
              labels.push_back(member_labels.back());
          }
    labels = context.comm.all_gather(labels);
    for (std::size_t i = 0; i < members.size(); ++i)
      members[i].part =
        int(std::lower_bound(labels.begin(), labels.end(), member_labels[i]) - labels.begin());
  }

  void
  FloatingParts::for_each_in(const std::size_t                          batch,
                             const std::function<void(const Member &)> &function) const
  {
    auto member = std::partition_point(members.begin(), members.end(),
                                       [&](const Member &m) { return m.batch < batch; });
    for (; member != members.end() && member->batch == batch; ++member)
      function(*member);
  }

  std::vector<double>
  FloatingParts::sum(const std::function<double(const Member &)> &term) const
  {
    std::vector<double> sums(size());
    context.comm.together([&] {
      for (const Member &member : members)
        sums[member.part] += term(member);
    });
    context.comm.sum(sums);
    return sums;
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
