// Telling the user what a long run is doing while it prints nothing else.
#pragma once

#include <xhdg/internal/app/log.h>

#include <atomic>
#include <condition_variable>
#include <filesystem>
#include <optional>
#include <thread>

namespace xhdg::internal
{
  /**
   * Shows what a run is doing once it has been silent for two seconds, on the screen and in
   * `log.txt`. It has a thread of its own, since a factorisation cannot be interrupted to speak. It
   * lives on the first rank, and does not communicate.
   */
  class Activity
  {
  public:
    /// The title begins each line on the screen, if the log itself is not shown there.
    Activity(Log &log, std::filesystem::path log_file, std::string title);

    ~Activity();

    /// The listener of Run::on_progress(). In a steady run that is slow, each nonlinear step gets a
    /// line.
    void
    tell(const std::string &text, bool is_step);

    /// Stops, and puts back the log of an earlier run, which bad input must not cost the user.
    void
    restore_file();

    bool shows_each_step = false;
    /// Whether the folder of the log is this run's own by now.
    std::atomic<bool> may_write = false;

  private:
    void
    watch();

    void
    stop();

    /// The caller holds the mutex.
    void
    show(const std::string &text);

    Log                        &log;
    const std::filesystem::path log_file;
    const std::string           title;
    const double                began = Stopwatch::now();

    std::mutex              mutex;
    std::condition_variable wake;
    bool                    is_over = false;
    std::string             task    = "reading the input";
    /// The last nonlinear step, unless it has been shown.
    std::string step;
    bool        has_written = false;
    /// What the file held before, if it was there.
    std::optional<std::string> earlier_log;
    std::thread                watcher;
  };
} // namespace xhdg::internal
