#pragma once

#include <xhdg/base/communicator.h>

namespace xhdg::internal
{
  /**
   * The numbering of the trace's blocks, one for each piece of a face, over all ranks. A rank's
   * vectors hold the blocks that it owns, then the ghosts that its cells border on.
   */
  class Halo
  {
  public:
    /// Names a block: the FE_FaceQ index of its face, and its number among that face's pieces.
    using Key = std::pair<long, long>;

    /**
     * Numbers all blocks that any rank names; a key may be named many times. `face_offsets` tell
     * the faces' owners. `numbers` gets the local number for each key.
     */
    Halo(const Communicator      &comm,
         const std::vector<Key>  &keys,
         const std::vector<long> &face_offsets,
         std::vector<int>        &numbers);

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

    long
    global(const int block) const
    {
      return block < n_owned() ? first_owned() + block : ghosts[block - n_owned()];
    }

    int
    owner_of_global(const long block) const
    {
      return owner_of(block, offsets);
    }

    int
    owner(const int block) const
    {
      return owner_of_global(global(block));
    }

    /// Copies the owners' values, `width` a block, to the ghosts.
    void
    update_ghosts(std::vector<double> &values, int width) const;

    /// Combines the ghosts' values into the owners', as owner = combine(owner, ghost).
    void
    compress(std::vector<double>                         &values,
             int                                          width,
             const std::function<double(double, double)> &combine = std::plus<>()) const;

  private:
    Communicator      comm;
    std::vector<long> offsets;
    /// Their global numbers, which rise.
    std::vector<long> ghosts;
    /// The owned blocks that are ghosts elsewhere, by rank.
    std::map<int, std::vector<int>> exported;
  };
} // namespace xhdg::internal
