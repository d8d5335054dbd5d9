#pragma once

#include <xhdg/internal/base/communicator.h>

#include <filesystem>
#include <fstream>

// Writes output files so that a run which is killed, or whose disk fills up, leaves no file half
// written.

namespace xhdg::internal
{
  using Path = std::filesystem::path;

  /// A file that appears whole or not at all. It is written under a temporary name, and commit()
  /// renames it. Only commit() throws.
  class AtomicFile
  {
  public:
    /// The tag distinguishes the temporary name from those of other writers, and is random if none
    /// is given.
    explicit AtomicFile(Path target, const std::string &tag = "");

    ~AtomicFile();

    /// Gives the file its name, or throws RunError. If `durable` is set, or if the file replaces
    /// another, it is flushed to the disk first, and so survives a crash of the node.
    void
    commit(bool durable = false);

    std::ofstream stream;

  private:
    Path target;
    Path temporary;
  };

  void
  write_file(const Path &path, const std::string &text);

  /// Pads a rank's text to whole pages, since nodes that write to the same page of a file may undo
  /// each other's work.
  void
  fill_pages(std::string &text, char filler);

  /// Writes one AtomicFile for each group of consecutive ranks that name the same `leader`, which
  /// is the first of them. The file holds their texts in order, and each rank writes its own. A
  /// group with an empty path writes nothing. This is collective, and throws RunError on failure.
  void
  write_together(
    const Communicator &comm, int leader, const Path &path, const std::string &text, bool durable);

  /// Creates the directory. Throws InputError if that fails, or if the directory is not writable.
  void
  prepare_directory(const Path &directory);

  /// Removes the temporary files that killed runs have left, for the names that begin with the
  /// prefix.
  void
  remove_partial_files(const Path &directory, const std::string &prefix = "");

  /// Returns a line of CSV. A text that a spreadsheet would run as a formula gets an apostrophe in
  /// front.
  std::string
  csv_line(const std::vector<std::string> &cells);

  /// A CSV file that grows by whole rows, so that a killed run leaves no partial row.
  class GrowingTable
  {
  public:
    explicit GrowingTable(Path path)
      : path(std::move(path))
    {
    }

    /// Appends rows. The first call replaces any older file, and writes the header.
    void
    append(const std::vector<std::string> &header, const std::string &rows);

    /// Continues the file after its first `bytes` bytes. If the file is shorter, returns false and
    /// starts anew.
    bool
    resume(std::uint64_t bytes);

    /// The number of bytes that the file has.
    std::uint64_t length = 0;

  private:
    Path path;
  };

  /// An exclusive lock on a file, which holds against other processes on any node. The system
  /// releases it when the process dies. If the file system has no locks, every process gets the
  /// lock.
  class FileLock
  {
  public:
    enum class IfTaken
    {
      wait,
      give_up
    };

    /// Creates the file and locks it. The destructor removes the file.
    FileLock(Path file, IfTaken if_taken);

    FileLock(const FileLock &) = delete;
    FileLock &
    operator=(const FileLock &) = delete;

    ~FileLock();

    /// Whether another process holds the lock, so that this one has given up.
    bool is_taken = false;

  private:
    Path path;
    int  descriptor = -1;
  };
} // namespace xhdg::internal
