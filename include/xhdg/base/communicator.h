#pragma once

#include <mpi.h>

#include <cstring>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace xhdg::internal
{
  constexpr const char *out_of_memory =
    "out of memory; use fewer cells, a lower degree or more nodes";

  /// The few collective operations that the solver needs. It does not own the MPI communicator.
  class Communicator
  {
  public:
    /// MPI counts in `int`, so a text longer than `longest_message` travels in parts.
    explicit Communicator(MPI_Comm comm, std::size_t longest_message = 1U << 30U);

    MPI_Comm
    get() const
    {
      return comm;
    }

    int
    rank() const
    {
      return my_rank;
    }

    int
    size() const
    {
      return n_ranks;
    }

    bool
    is_root() const
    {
      return my_rank == 0;
    }

    double
    sum(double value) const;

    void
    sum(std::vector<double> &values) const;

    double
    max(double value) const;

    void
    max(std::vector<double> &values) const;

    double
    min(const double value) const
    {
      return -max(-value);
    }

    bool
    any(const bool flag) const
    {
      return max(flag ? 1. : 0.) > 0;
    }

    /// The lowest of the ranks that have the greatest value.
    int
    rank_of_max(const double value) const
    {
      return int(min(value == max(value) ? my_rank : n_ranks));
    }

    /// Entry r is the sum of the counts of the ranks below r; the last entry is the total.
    std::vector<long>
    offsets(long count) const;

    std::string
    broadcast(std::string text, int root = 0) const;

    /// Every rank's numbers, one rank after another.
    std::vector<long>
    all_gather(const std::vector<long> &values) const;

    /// Sends each list to the rank that is its key, and returns the lists received, by sender.
    template <typename T>
    std::map<int, std::vector<T>>
    exchange(const std::map<int, std::vector<T>> &outgoing) const
    {
      std::map<int, std::string> bytes;
      for (const auto &[rank, list] : outgoing)
        bytes[rank].assign(reinterpret_cast<const char *>(list.data()), list.size() * sizeof(T));
      std::map<int, std::vector<T>> incoming;
      for (const auto &[rank, text] : exchange_bytes(bytes))
        {
          incoming[rank].resize(text.size() / sizeof(T));
          std::memcpy(incoming[rank].data(), text.data(), text.size());
        }
      return incoming;
    }

    /**
     * Runs work that does not communicate. If it throws on any rank, all ranks throw the lowest
     * such rank's error, so that none is left waiting for the others.
     */
    void
    together(const std::function<void()> &work) const;

    /// Runs work with the communicator of the ranks that share this one's node.
    void
    on_node(const std::function<void(const Communicator &)> &work) const;

    /// Like together(), for work that the first rank does alone.
    void
    on_root(const std::function<void()> &work) const;

  private:
    std::map<int, std::string>
    exchange_bytes(const std::map<int, std::string> &outgoing) const;

    /// The start and the length of each part of a text.
    std::vector<std::pair<std::size_t, int>>
    parts_of(std::size_t length) const;

    MPI_Comm    comm;
    int         my_rank = 0;
    int         n_ranks = 1;
    std::size_t longest_message;
  };

  /// The rank whose range of `offsets` holds the index.
  int
  owner_of(long index, const std::vector<long> &offsets);
} // namespace xhdg::internal
