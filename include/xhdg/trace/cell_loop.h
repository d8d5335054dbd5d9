#pragma once

#include <xhdg/base/communicator.h>

namespace xhdg::internal
{
  /**
   * A WorkStream loop. `work` runs on several threads; `finish`, if given, runs for one item at a
   * time and in order, so that sums do not depend on the number of threads. Collective: if either
   * throws on any rank, all ranks throw.
   */
  void
  work_stream(const Communicator                     &comm,
              std::size_t                             n_items,
              const std::function<void(std::size_t)> &work,
              const std::function<void(std::size_t)> &finish = nullptr);

  /// The same, handing what `work` returns to `finish`.
  template <typename Work, typename Finish>
  void
  map_reduce(const Communicator &comm,
             const std::size_t   n_items,
             const Work         &work,
             const Finish       &finish)
  {
    using Result = decltype(work(0));
    std::vector<Result> results(n_items);
    work_stream(
      comm, n_items, [&](const std::size_t i) { results[i] = work(i); },
      [&](const std::size_t i) {
        Result result = std::move(results[i]);
        finish(i, result);
      });
  }
} // namespace xhdg::internal
