#pragma once

#include <xhdg/base/communicator.h>

#include <memory>
#include <optional>
#include <type_traits>

// deal.II's WorkStream. Its header takes long to compile, so the scratch and the copy objects pass
// through it without their types.

namespace xhdg::internal
{
  /// A scratch or a copy object. It is null until the worker first needs it.
  using AnyObject = std::shared_ptr<void>;

  /// work_stream() for items by their numbers.
  void
  run_work_stream(
    const Communicator                                                          &comm,
    std::size_t                                                                  n_items,
    const std::function<void(std::size_t, AnyObject &scratch, AnyObject &copy)> &worker,
    const std::function<void(std::size_t, AnyObject &copy)>                     &copier);

  /// The object, which is made on first use.
  template <typename T>
  T &
  object_in(AnyObject &place)
  {
    if (!place)
      place = std::make_shared<T>();
    return *static_cast<T *>(place.get());
  }

  /// The scratch object of a worker that needs none.
  struct NoScratch
  {
  };

  /**
   * `worker(item, scratch)` runs on several threads, each with a ScratchData of its own, and
   * returns the copy object. `copier(item, copy)` runs for one item at a time and in order, so that
   * sums do not depend on the number of threads. Collective: if either throws on any rank, all
   * ranks throw.
   */
  template <typename ScratchData, typename Item, typename Worker, typename Copier>
  void
  work_stream(const Communicator      &comm,
              const std::vector<Item> &items,
              const Worker            &worker,
              const Copier            &copier)
  {
    using CopyData = std::optional<std::invoke_result_t<Worker, const Item &, ScratchData &>>;
    run_work_stream(
      comm, items.size(),
      [&](const std::size_t i, AnyObject &scratch, AnyObject &copy) {
        object_in<CopyData>(copy).emplace(worker(items[i], object_in<ScratchData>(scratch)));
      },
      [&](const std::size_t i, AnyObject &copy) {
        if (auto &data = object_in<CopyData>(copy))
          copier(items[i], *data);
      });
  }

  /// For a worker that writes only to places of its item's own.
  template <typename ScratchData, typename Item, typename Worker>
  void
  work_stream(const Communicator &comm, const std::vector<Item> &items, const Worker &worker)
  {
    run_work_stream(
      comm, items.size(),
      [&](const std::size_t i, AnyObject &scratch, AnyObject & /*copy*/) {
        worker(items[i], object_in<ScratchData>(scratch));
      },
      [](std::size_t /*item*/, AnyObject & /*copy*/) {});
  }
} // namespace xhdg::internal
