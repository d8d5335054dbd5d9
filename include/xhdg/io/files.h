#pragma once

#include <xhdg/base/communicator.h>

#include <filesystem>
#include <fstream>
#include <functional>

namespace xhdg::internal
{
  using Path = std::filesystem::path;

  /// A file that appears whole, by a rename in commit(), or not at all. Only commit() throws.
  class AtomicFile
  {
  public:
    explicit AtomicFile(Path target);

    /// `tag` tells its temporary name from that of any other writer.
    AtomicFile(Path target, const std::string &tag);

    AtomicFile(const AtomicFile &) = delete;

    AtomicFile &
    operator=(const AtomicFile &) = delete;

    ~AtomicFile();

    /// A durable file also survives a crash of the node, as does one that replaces another. Throws
    /// RunError.
    void
    commit(bool durable = false);

    std::ofstream stream;

  private:
    Path target;
    Path temporary;
  };

  void
  write_file(const Path &path, const std::string &text);

  /// Fills a rank's text up to whole pages, since nodes that write to one page of a file may undo
  /// each other's work.
  void
  fill_pages(std::string &text, char filler);

  /**
   * Writes one AtomicFile for each run of ranks that name the same `leader`, the first of them. It
   * holds their texts one after another, and each rank writes its own. A group with an empty path
   * writes nothing. Collective; throws RunError.
   */
  void
  write_together(
    const Communicator &comm, int leader, const Path &path, const std::string &text, bool durable);

  /// Makes the directory, and throws InputError if that fails or it cannot be written to.
  void
  prepare_directory(const Path &directory);

  /// Removes what AtomicFile objects of killed runs have left, for names that begin with the
  /// prefix.
  void
  remove_partial_files(const Path &directory, const std::string &prefix = "");

  /// A line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe.
  std::string
  csv_line(const std::vector<std::string> &cells);

  /// A CSV file that grows by whole rows, so that a killed run leaves none in part.
  class GrowingTable
  {
  public:
    explicit GrowingTable(Path path)
      : path(std::move(path))
    {
    }

    /// The first rows replace any older file, together with the header.
    void
    append(const std::vector<std::string> &header, const std::string &rows);

    /// Goes on after the first so many bytes. Returns false, and starts anew, if the file has
    /// fewer.
    bool
    resume(std::uint64_t bytes);

    std::uint64_t
    size() const
    {
      return length;
    }

  private:
    Path          path;
    std::uint64_t length = 0;
  };
} // namespace xhdg::internal
