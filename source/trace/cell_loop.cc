#include <xhdg/trace/cell_loop.h>

#include <deal.II/base/work_stream.h>

#include <atomic>
#include <numeric>

namespace xhdg::internal
{
  void
  work_stream(const Communicator                     &comm,
              const std::size_t                       n_items,
              const std::function<void(std::size_t)> &work,
              const std::function<void(std::size_t)> &finish)
  {
    struct ScratchData
    {
    };
    // WorkStream aborts on an exception, so it travels to the copier with the item.
    struct CopyData
    {
      std::size_t        item = 0;
      std::exception_ptr error;
    };
    std::vector<std::size_t> items(n_items);
    std::iota(items.begin(), items.end(), 0);
    using Iterator = std::vector<std::size_t>::const_iterator;

    std::exception_ptr first_error;
    std::atomic<bool>  has_failed = false;
    const auto worker = [&](const Iterator &item, ScratchData & /*scratch*/, CopyData &copy) {
      copy = {*item, nullptr};
      try
        {
          if (!has_failed)
            work(*item);
        }
      catch (...)
        {
          copy.error = std::current_exception();
        }
    };
    const auto copier = [&](const CopyData &copy) {
      if (has_failed)
        return;
      first_error = copy.error;
      try
        {
          if (finish && !first_error)
            finish(copy.item);
        }
      catch (...)
        {
          first_error = std::current_exception();
        }
      has_failed = bool(first_error);
    };
    comm.together([&] {
      dealii::WorkStream::run(items.cbegin(), items.cend(), worker, copier, ScratchData(),
                              CopyData(), 4 * dealii::MultithreadInfo::n_threads(), 4);
      if (first_error)
        std::rethrow_exception(first_error);
    });
  }
} // namespace xhdg::internal
