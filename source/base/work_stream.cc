#include <xhdg/base/work_stream.h>

#include <deal.II/base/work_stream.h>

#include <atomic>
#include <numeric>

namespace xhdg::internal
{
  void
  run_work_stream(const Communicator                                               &comm,
                  const std::size_t                                                 n_items,
                  const std::function<void(std::size_t, AnyObject &, AnyObject &)> &worker,
                  const std::function<void(std::size_t, AnyObject &)>              &copier)
  {
    // WorkStream aborts on an exception, so it travels to the copier with the item.
    struct CopyData
    {
      std::size_t        item = 0;
      std::exception_ptr error;
      AnyObject          object;
    };
    std::vector<std::size_t> items(n_items);
    std::iota(items.begin(), items.end(), 0);
    using Iterator = std::vector<std::size_t>::const_iterator;

    std::exception_ptr first_error;
    std::atomic<bool>  has_failed = false;
    const auto         work       = [&](const Iterator &item, AnyObject &scratch, CopyData &copy) {
      copy.item  = *item;
      copy.error = nullptr;
      try
        {
          if (!has_failed)
            worker(*item, scratch, copy.object);
        }
      catch (...)
        {
          copy.error = std::current_exception();
        }
    };
    const auto finish = [&](const CopyData &copy) {
      if (has_failed)
        return;
      first_error = copy.error;
      try
        {
          if (AnyObject object = copy.object; !first_error)
            copier(copy.item, object);
        }
      catch (...)
        {
          first_error = std::current_exception();
        }
      has_failed = bool(first_error);
    };
    comm.together([&] {
      dealii::WorkStream::run(items.cbegin(), items.cend(), work, finish, AnyObject(), CopyData(),
                              4 * dealii::MultithreadInfo::n_threads(), 4);
      if (first_error)
        std::rethrow_exception(first_error);
    });
  }
} // namespace xhdg::internal
