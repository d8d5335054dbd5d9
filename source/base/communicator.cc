#include <xhdg/base/communicator.h>
#include <xhdg/base/error.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    constexpr int exchange_tag = 7001;
    constexpr int funnel_tag   = 7002;
  } // namespace

  Communicator::Communicator(MPI_Comm comm)
    : comm(comm)
  {
    MPI_Comm_rank(comm, &my_rank);
    MPI_Comm_size(comm, &n_ranks);
  }

  double
  Communicator::sum(double value) const
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, comm);
    return value;
  }

  void
  Communicator::sum(std::vector<double> &values) const
  {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), int(values.size()), MPI_DOUBLE, MPI_SUM, comm);
  }

  double
  Communicator::max(double value) const
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, comm);
    return value;
  }

  void
  Communicator::max(std::vector<double> &values) const
  {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), int(values.size()), MPI_DOUBLE, MPI_MAX, comm);
  }

  std::vector<long>
  Communicator::offsets(const long count) const
  {
    std::vector<long> result(n_ranks + 1);
    MPI_Allgather(&count, 1, MPI_LONG, &result[1], 1, MPI_LONG, comm);
    std::partial_sum(result.begin(), result.end(), result.begin());
    return result;
  }

  std::string
  Communicator::broadcast(std::string text, const int root) const
  {
    int length = int(text.size());
    MPI_Bcast(&length, 1, MPI_INT, root, comm);
    text.resize(length);
    MPI_Bcast(text.data(), length, MPI_CHAR, root, comm);
    return text;
  }

  std::vector<long>
  Communicator::all_gather(const std::vector<long> &values) const
  {
    const std::vector<long> starts = offsets(long(values.size()));
    const std::vector<int>  displacements(starts.begin(), starts.end());
    std::vector<int>        counts(n_ranks);
    for (int r = 0; r < n_ranks; ++r)
      counts[r] = displacements[r + 1] - displacements[r];
    std::vector<long> all(starts.back());
    MPI_Allgatherv(values.data(), int(values.size()), MPI_LONG, all.data(), counts.data(),
                   displacements.data(), MPI_LONG, comm);
    return all;
  }

  std::map<int, std::string>
  Communicator::exchange_bytes(const std::map<int, std::string> &outgoing) const
  {
    std::vector<int> lengths(n_ranks);
    for (const auto &[rank, bytes] : outgoing)
      lengths[rank] = int(bytes.size());
    MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, lengths.data(), 1, MPI_INT, comm);

    std::map<int, std::string> incoming;
    std::vector<MPI_Request>   requests;
    for (int rank = 0; rank < n_ranks; ++rank)
      if (lengths[rank] > 0)
        {
          incoming[rank].resize(lengths[rank]);
          MPI_Irecv(incoming[rank].data(), lengths[rank], MPI_CHAR, rank, exchange_tag, comm,
                    &requests.emplace_back());
        }
    for (const auto &[rank, bytes] : outgoing)
      if (!bytes.empty())
        MPI_Isend(bytes.data(), int(bytes.size()), MPI_CHAR, rank, exchange_tag, comm,
                  &requests.emplace_back());
    MPI_Waitall(int(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    return incoming;
  }

  void
  Communicator::funnel(const std::string                              &text,
                       const int                                       first,
                       const int                                       last,
                       const std::function<void(const std::string &)> &take) const
  {
    if (my_rank != first)
      {
        MPI_Ssend(text.data(), int(text.size()), MPI_CHAR, first, funnel_tag, comm);
        return;
      }
    take(text);
    for (int rank = first + 1; rank < last; ++rank)
      {
        MPI_Status status;
        int        length = 0;
        MPI_Probe(rank, funnel_tag, comm, &status);
        MPI_Get_count(&status, MPI_CHAR, &length);
        std::string received(length, '\0');
        MPI_Recv(received.data(), length, MPI_CHAR, rank, funnel_tag, comm, MPI_STATUS_IGNORE);
        take(received);
      }
  }

  void
  Communicator::together(const std::function<void()> &work) const
  {
    // The first letter tells the kind of error.
    std::string report;
    try
      {
        work();
      }
    catch (const InputError &error)
      {
        report = std::string("I") + error.what();
      }
    catch (const std::bad_alloc &)
      {
        report = "Rout of memory; use fewer cells, a lower degree or more nodes";
      }
    catch (const std::exception &error)
      {
        report = std::string("R") + error.what();
      }

    const int culprit = int(min(report.empty() ? n_ranks : my_rank));
    if (culprit == n_ranks)
      return;
    report = broadcast(report, culprit);
    if (report[0] == 'I')
      throw InputError(report.substr(1));
    throw RunError(report.substr(1));
  }

  void
  Communicator::on_node(const std::function<void(const Communicator &)> &work) const
  {
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    work(Communicator(node));
    MPI_Comm_free(&node);
  }

  void
  Communicator::on_root(const std::function<void()> &work) const
  {
    together([&] {
      if (is_root())
        work();
    });
  }

  int
  owner_of(const long index, const std::vector<long> &offsets)
  {
    return int(std::upper_bound(offsets.begin(), offsets.end(), index) - offsets.begin()) - 1;
  }
} // namespace xhdg::internal
