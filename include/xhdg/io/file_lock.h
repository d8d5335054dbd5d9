#pragma once

#include <xhdg/io/files.h>

namespace xhdg::internal
{
  /**
   * Keeps other processes, on any node, from doing the same. The system lets go of it when the
   * process dies. Where the file system has no locks, everybody gets one.
   */
  class FileLock
  {
  public:
    enum class IfTaken
    {
      wait,
      give_up
    };

    /// The file is made, and removed again with the lock.
    FileLock(Path file, IfTaken if_taken);

    FileLock(const FileLock &) = delete;
    FileLock &
    operator=(const FileLock &) = delete;

    ~FileLock();

    /// Whether another process has it.
    bool is_taken = false;

  private:
    Path path;
    int  descriptor = -1;
  };
} // namespace xhdg::internal
