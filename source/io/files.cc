#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/io/files.h>

#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include <cstring>
#include <random>

namespace xhdg::internal
{
  namespace
  {
    [[noreturn]] void
    fail_to_write(const Path &path)
    {
      throw RunError("cannot write '" + path.string() +
                     "': " + std::generic_category().message(errno) +
                     "; check the disk's space and the permissions");
    }

    /// Closes a file. Full disks and quotas may show no sooner than this. Keeps the first cause in
    /// errno.
    bool
    close_after(const int descriptor, const bool has_succeeded)
    {
      const int  cause     = errno;
      const bool is_closed = descriptor >= 0 && close(descriptor) == 0;
      if (!has_succeeded)
        errno = cause;
      return has_succeeded && is_closed;
    }

    /// Waits until a file or a directory is on the disk, where the file system can tell.
    bool
    synchronize(const Path &path, const int flags)
    {
      const int descriptor = open(path.c_str(), flags);
      return close_after(descriptor, descriptor >= 0 && (fsync(descriptor) == 0 ||
                                                         errno == EINVAL || errno == ENOTSUP));
    }

    bool
    is_number(const std::string &text)
    {
      double value = 0;
      return std::from_chars(text.data(), text.data() + text.size(), value).ptr ==
             text.data() + text.size();
    }
  } // namespace

  // Jobs on several nodes may write the same summary at once, so the temporary name is random.
  AtomicFile::AtomicFile(Path target)
    : target(std::move(target))
    , temporary(this->target)
  {
    temporary.replace_filename("." + this->target.filename().string() + ".part-" +
                               std::to_string(std::random_device()()));
    stream.open(temporary, std::ios::binary);
  }

  AtomicFile::~AtomicFile()
  {
    std::error_code ignored;
    std::filesystem::remove(temporary, ignored);
  }

  void
  AtomicFile::commit(const bool durable)
  {
    stream.close();
    if (!stream)
      fail_to_write(target);
    std::error_code ignored;
    if ((durable || std::filesystem::exists(target, ignored)) && !synchronize(temporary, O_WRONLY))
      fail_to_write(target);
    if (std::rename(temporary.c_str(), target.c_str()) != 0)
      fail_to_write(target);
    // If the new name is lost in a crash, the old file is still whole.
    if (durable)
      synchronize(target.parent_path() / ".", O_RDONLY);
  }

  void
  remove_partial_files(const Path &directory, const std::string &prefix)
  {
    std::error_code ignored;
    for (const auto &entry : std::filesystem::directory_iterator(directory, ignored))
      {
        const std::string name = entry.path().filename();
        const std::size_t mark = name.rfind(".part-");
        if (name.rfind("." + prefix, 0) == 0 && mark != std::string::npos &&
            is_number(name.substr(mark + 6)))
          std::filesystem::remove(entry.path(), ignored);
      }
  }

  void
  write_file(const Path &path, const std::string &text)
  {
    AtomicFile file(path);
    file.stream << text;
    file.commit();
  }

  void
  prepare_directory(const Path &directory)
  {
    std::error_code error;
    std::filesystem::create_directories(directory, error);
    if (!error && !AtomicFile(directory / "probe").stream)
      error.assign(errno, std::generic_category());
    if (error)
      throw InputError("cannot write to the directory '" + directory.string() +
                       "': " + error.message() + "; choose another Output/Directory");
  }

  std::string
  csv_line(const std::vector<std::string> &cells)
  {
    std::vector<std::string> fields;
    for (std::string cell : cells)
      {
        if (cell.find_first_of("=+-@\t\r") == 0 && !is_number(cell))
          cell.insert(0, "'");
        std::string field;
        for (const char c : cell)
          field.append(c == '"' ? 2 : 1, c);
        fields.push_back(cell.find_first_of(",\"\r\n") == std::string::npos ? field :
                                                                              '"' + field + '"');
      }
    return join(fields, ",") + '\n';
  }

  void
  GrowingTable::append(const std::vector<std::string> &header, const std::string &rows)
  {
    if (length == 0)
      {
        const std::string text = csv_line(header) + rows;
        write_file(path, text);
        length = text.size();
        return;
      }
    const int   descriptor = open(path.c_str(), O_WRONLY | O_APPEND);
    std::size_t written    = 0;
    for (ssize_t count = 1; descriptor >= 0 && count > 0 && written < rows.size();
         written += std::max<ssize_t>(count, 0))
      count = write(descriptor, &rows[written], rows.size() - written);
    if (!close_after(descriptor, written == rows.size()))
      {
        const int cause = errno;
        resume(length);
        errno = cause;
        fail_to_write(path);
      }
    length += rows.size();
  }

  bool
  GrowingTable::resume(const std::uint64_t bytes)
  {
    std::error_code error;
    const bool      is_there =
      bytes == 0 || (std::filesystem::file_size(path, error) >= bytes && !error);
    length = is_there ? bytes : 0;
    if (length > 0)
      std::filesystem::resize_file(path, length, error);
    return is_there;
  }
} // namespace xhdg::internal
