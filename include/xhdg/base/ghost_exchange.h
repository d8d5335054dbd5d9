#pragma once

#include <xhdg/base/communicator.h>

#include <cassert>
#include <memory>

namespace dealii::Utilities::MPI
{
  class Partitioner;
}

namespace xhdg::internal
{
  /// Passes values between the owners of numbered blocks and the ranks that have them as ghosts, by
  /// deal.II's Partitioner. All is collective.
  class GhostExchange
  {
  public:
    /// Rank r owns the blocks from offsets[r] on. The ghosts' global numbers rise.
    GhostExchange(const Communicator &comm, std::vector<long> offsets, std::vector<long> ghosts);

    /// Copies the owners' values, `width` a block, to the ghosts.
    void
    update(const double *owned, double *ghost_values, int width) const;

    enum class Combination
    {
      sum,
      min
    };

    /// Combines the ghosts' values into the owners', and spoils them.
    void
    compress(double *owned, double *ghost_values, int width, Combination combination) const;

    int
    n_owned() const
    {
      return int(offsets[comm.rank() + 1] - offsets[comm.rank()]);
    }

    int
    n_local() const
    {
      return n_owned() + int(ghosts.size());
    }

    long
    n_global() const
    {
      return offsets.back();
    }

    long
    first_owned() const
    {
      return offsets[comm.rank()];
    }

    /// Local numbers count the owned blocks, and then the ghosts.
    long
    global(const int block) const
    {
      assert(block >= 0 && block < n_local());
      return block < n_owned() ? first_owned() + block : ghosts[block - n_owned()];
    }

    /// The inverse of global(). For a block that is not here, it is the number of the next ghost.
    int
    local(long global) const;

    int
    owner_of_global(const long block) const
    {
      return owner_of(block, offsets);
    }

    Communicator      comm;
    std::vector<long> offsets;

  private:
    const dealii::Utilities::MPI::Partitioner &
    partitioner(int width) const;

    std::vector<long>                                                                 ghosts;
    mutable std::map<int, std::shared_ptr<const dealii::Utilities::MPI::Partitioner>> partitioners;
    mutable std::vector<double>                                                       buffer;
  };
} // namespace xhdg::internal
