#include <xhdg/base/disjoint_sets.h>
#include <xhdg/fe/parts.h>

namespace xhdg::internal
{
  namespace
  {
    constexpr double anchored = -1;

    /// Joins the local blocks and the pieces, which are numbered after them, and labels each set.
    class Connectivity
    {
    public:
      Connectivity(const Communicator    &comm,
                   const Skeleton        &skeleton,
                   const Parts::Criteria &criteria)
        : first_piece(number_pieces(skeleton))
        , sets(first_piece.back())
      {
        const int n_blocks = skeleton.halo().n_local();
        first_label        = comm.offsets(first_piece.back() - n_blocks)[comm.rank()] - n_blocks;
        std::vector<int> anchors;
        for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
          join_batch(criteria, skeleton, b, anchors);
        for (const BoundaryPort &port : skeleton.boundary_ports)
          if (criteria.boundary_anchors[port.boundary])
            anchors.push_back(
              node(port.batch, port.lane, skeleton.batches[port.batch].piece_of(port.port)));

        // A set's label is the least global number of a piece in it, or `anchored`.
        labels.assign(first_piece.back(), HUGE_VAL);
        for (int piece = first_piece.back() - 1; piece >= n_blocks; --piece)
          label(piece) = double(first_label + piece);
        for (const int anchor : anchors)
          label(anchor) = anchored;
        while (comm.size() > 1 && comm.any(spread(skeleton.halo())))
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
      join_batch(const Parts::Criteria &criteria,
                 const Skeleton        &skeleton,
                 const std::size_t      b,
                 std::vector<int>      &anchors)
      {
        const Batch &batch       = skeleton.batches[b];
        const auto   is_included = [&](const int piece) {
          return criteria.includes[batch.slots[piece].medium];
        };
        // The trace on an interface is the upper side's.
        const auto holds_trace = [&](const int port) {
          return is_included(batch.piece_of(port)) &&
                 (!batch.is_below_interface(port) ||
                  batch.cut->cell.ports[port].shape.sides.coating < criteria.parting_coating);
        };
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            for (int port = 0; port < batch.n_ports(); ++port)
              if (const int block = skeleton.link(b, lane, port, criteria.field).block;
                  !skeleton.is_fixed(block) && holds_trace(port))
                sets.unite(block, node(b, lane, batch.piece_of(port)));
            for (int piece = 0; piece < int(batch.slots.size()); ++piece)
              if (!is_included(piece) || criteria.medium_anchors[batch.slots[piece].medium])
                anchors.push_back(node(b, lane, piece));
          }
        for (const Skin &skin : batch.skins())
          if (skin.other < 0 && criteria.boundary_anchors[skin.boundary])
            anchors.push_back(node(b, 0, skin.piece));
          else if (skin.other >= 0 && is_included(skin.piece) && is_included(skin.other) &&
                   skin.coating < criteria.parting_coating)
            sets.unite(node(b, 0, skin.piece), node(b, 0, skin.other));
      }

      /// Passes labels to the neighbouring ranks, and returns whether any changed here.
      bool
      spread(const Halo &halo)
      {
        std::vector<double> shared(halo.n_local());
        for (int block = 0; block < halo.n_local(); ++block)
          shared[block] = label(block);
        halo.compress(shared, 1, Halo::Combination::min);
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

  Parts::Parts(const Communicator &comm, const Skeleton &skeleton, const Criteria &criteria)
    : comm(comm)
    , skeleton(skeleton)
  {
    Connectivity      connectivity(comm, skeleton, criteria);
    std::vector<long> member_labels;
    for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
      for (int lane = 0; lane < skeleton.batches[b].lanes(); ++lane)
        for (int piece = 0; piece < int(skeleton.batches[b].slots.size()); ++piece)
          {
            const int node = connectivity.node(b, lane, piece);
            if (connectivity.label(node) == anchored)
              continue;
            member_labels.push_back(long(connectivity.label(node)));
            members.push_back({b, lane, &skeleton.batches[b].slots[piece], piece, 0, false});
            if (member_labels.back() == connectivity.first_label + node)
              labels.push_back(member_labels.back());
          }
    labels             = comm.all_gather(labels);
    const auto part_of = [&](const long label) {
      return int(std::lower_bound(labels.begin(), labels.end(), label) - labels.begin());
    };
    for (std::size_t i = 0; i < members.size(); ++i)
      members[i].part = part_of(member_labels[i]);
    for (int block = 0; block < skeleton.halo().n_local(); ++block)
      {
        const double label = connectivity.label(block);
        blocks.push_back(label == anchored || std::isinf(label) ? -1 : part_of(long(label)));
      }
    choose_first_members();
  }

  void
  Parts::choose_first_members()
  {
    std::vector<double> largest(size());
    for (const Member &member : members)
      largest[member.part] = std::max(largest[member.part], member.slot->volume);
    const std::vector<double> own = largest;
    comm.max(largest);

    std::vector<double> ranks(size());
    for (int k = 0; k < size(); ++k)
      ranks[k] = own[k] == largest[k] ? comm.rank() : -1;
    comm.max(ranks);
    for (Member &member : members)
      if (ranks[member.part] == comm.rank() && member.slot->volume == largest[member.part])
        {
          member.is_first    = true;
          ranks[member.part] = -1;
        }
  }

  void
  Parts::for_each_in(const std::size_t                          batch,
                     const std::function<void(const Member &)> &function) const
  {
    auto member = std::partition_point(members.begin(), members.end(),
                                       [&](const Member &m) { return m.batch < batch; });
    for (; member != members.end() && member->batch == batch; ++member)
      function(*member);
  }

  Vec
  Parts::place_of(const int part) const
  {
    Vec place{};
    for (int d = 0; d < 3; ++d)
      place[d] = sum([&](const Member &m) {
        const Batch &batch = skeleton.batches[m.batch];
        return m.is_first ? batch.box(m.lane).at(batch.inner_point(m.piece))[d] : 0;
      })[part];
    return place;
  }

  std::vector<double>
  Parts::sum(const std::function<double(const Member &)> &term) const
  {
    std::vector<double> sums(size());
    comm.together([&] {
      for (const Member &member : members)
        sums[member.part] += term(member);
    });
    comm.sum(sums);
    return sums;
  }
} // namespace xhdg::internal
