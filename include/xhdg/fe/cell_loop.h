#pragma once

#include <xhdg/base/work_stream.h>
#include <xhdg/fe/batch.h>

namespace xhdg::internal
{
  /// The scratch object of a loop over batches: memory that one thread uses again and again.
  struct Scratch
  {
    /// A Sampler's, of which there is one at a time.
    struct Tables
    {
      Points              points;
      std::vector<double> weights;
      Matrix              table;
      Matrix              star_table;
      Matrix              legendre;
    } sampler;

    /// For values at quadrature points. A function may spoil them all.
    std::array<Matrix, 4> values;
    Points                points;
    /// For the coefficients on a batch's ports.
    Matrix traces;
    /// For a physics's own kernel; see object_in().
    AnyObject kernel;
  };

  /// work_stream() over batches: `worker(batch, scratch)`, and perhaps `copier(batch, copy)`.
  template <typename... Functions>
  void
  cell_loop(const Communicator       &comm,
            const std::vector<Batch> &batches,
            const Functions &...functions)
  {
    work_stream<Scratch>(comm, batches, functions...);
  }
} // namespace xhdg::internal
