#include <xhdg/internal/app/process.h>

#include <csignal>

namespace xhdg::internal
{
  namespace
  {
    volatile std::sig_atomic_t is_requested = 0;

    extern "C" void
    request_stop(int /*signal*/)
    {
      is_requested = 1;
    }
  } // namespace

  void
  catch_stop_signals(const bool on)
  {
    for (const int number : {SIGTERM, SIGUSR1})
      static_cast<void>(std::signal(number, on ? request_stop : SIG_DFL));
  }

  bool
  stop_is_requested(const Communicator &comm)
  {
    return comm.any(is_requested != 0);
  }
} // namespace xhdg::internal
