#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/mesh/cell_records.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    using Messages = std::map<int, std::vector<double>>;

    void
    append(const CellKey &key, const std::vector<double> &record, std::vector<double> &message)
    {
      message.insert(message.end(), {double(key.level), double(key.index[0]), double(key.index[1]),
                                     double(key.index[2]), double(record.size())});
      message.insert(message.end(), record.begin(), record.end());
    }

    void
    unpack(const std::vector<double> &message, CellRecords &records)
    {
      for (auto at = message.begin(); at != message.end(); at += 5 + long(at[4]))
        records[{int(at[0]), {long(at[1]), long(at[2]), long(at[3])}}].assign(at + 5,
                                                                              at + 5 + long(at[4]));
    }
  } // namespace

  CellDirectory::CellDirectory(const Communicator &comm, CellRecords own)
    : records(std::move(own))
    , comm(comm)
  {
    if (comm.size() == 1)
      return;
    Messages messages;
    for (const auto &[key, record] : records)
      append(key, record, messages[rank_of(key)]);
    for (const auto &[rank, message] : comm.exchange(messages))
      unpack(message, filed);
  }

  int
  CellDirectory::rank_of(const CellKey &key) const
  {
    // Blocks of 8^dim cells are stored on one rank, which keeps the messages few.
    auto hash = std::uint64_t(key.level);
    for (const std::int64_t index : key.index)
      hash = mixed(hash, std::uint64_t(index / 8));
    return int(hash % unsigned(comm.size()));
  }

  void
  CellDirectory::fetch(const std::set<CellKey> &keys)
  {
    if (comm.size() == 1)
      return;
    std::map<int, std::vector<CellKey>> questions;
    for (const CellKey &key : keys)
      if (records.count(key) == 0)
        questions[rank_of(key)].push_back(key);

    Messages answers;
    for (const auto &[rank, list] : comm.exchange(questions))
      for (const CellKey &key : list)
        if (const auto found = filed.find(key); found != filed.end())
          append(key, found->second, answers[rank]);
    for (const auto &[rank, message] : comm.exchange(answers))
      unpack(message, records);
  }

  std::vector<std::vector<CellKey>>
  CellDirectory::covers_of(const std::vector<CellKey> &keys, const int dim)
  {
    const int coarsest = int(comm.min(records.empty() ? HUGE_VAL : records.begin()->first.level));
    const int finest   = int(comm.max(records.empty() ? -HUGE_VAL : records.rbegin()->first.level));
    std::set<CellKey> wanted;
    for (const CellKey &key : keys)
      if (records.count(key) == 0)
        for (CellKey above = key; above.level >= coarsest; above = above.parent())
          wanted.insert(above);
    fetch(wanted);

    std::vector<std::vector<CellKey>>            covers(keys.size());
    std::vector<std::pair<std::size_t, CellKey>> open;
    for (std::size_t c = 0; c < keys.size(); ++c)
      {
        CellKey above = keys[c];
        while (above.level >= coarsest && records.count(above) == 0)
          above = above.parent();
        if (above.level >= coarsest)
          covers[c].push_back(above);
        else
          open.emplace_back(c, keys[c]);
      }

    while (comm.any(!open.empty()))
      {
        std::vector<std::pair<std::size_t, CellKey>> children;
        wanted.clear();
        for (const auto &[c, key] : std::exchange(open, {}))
          for (int child = 0; child < 1 << dim && key.level < finest; ++child)
            wanted.insert(children.emplace_back(c, key.child(child)).second);
        fetch(wanted);
        for (const auto &[c, key] : children)
          if (records.count(key) > 0)
            covers[c].push_back(key);
          else
            open.emplace_back(c, key);
      }
    return covers;
  }

  std::vector<Neighbor>
  neighbors_of(const CellKey &key, const Grid &grid)
  {
    std::vector<Neighbor> all = {{key, {}}};
    for (int d = 0; d < grid.layout.dim; ++d)
      {
        const std::int64_t count    = std::int64_t(grid.settings.mesh.cells[d]) << key.level;
        const std::size_t  n_before = all.size();
        for (std::size_t i = 0; i < n_before; ++i)
          for (const int step : {-1, 1})
            {
              Neighbor      next  = all[i];
              std::int64_t &index = next.key.index[d] += step;
              if (index < 0 || index == count)
                {
                  if (!grid.layout.periodic[d])
                    continue;
                  index -= step * count;
                  next.shift[d] = step * grid.layout.box.size(d);
                }
              all.push_back(next);
            }
      }
    return all;
  }
} // namespace xhdg::internal
