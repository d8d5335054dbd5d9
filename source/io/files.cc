#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/io/files.h>

#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include <optional>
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
                     (errno == ENOENT ? "; check that all nodes see its directory" :
                                        "; check the disk's space and the permissions"));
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
    is_on_disk(const int descriptor)
    {
      return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP;
    }

    bool
    synchronize(const Path &path, const int flags)
    {
      const int descriptor = open(path.c_str(), flags);
      return close_after(descriptor, descriptor >= 0 && is_on_disk(descriptor));
    }

    /// Writes into a file that exists, from an offset or else at its end. Closes it, and returns
    /// whether all went well.
    bool
    write_into(const Path               &path,
               const std::optional<long> offset,
               const std::string        &text,
               const bool                durable)
    {
      const int  descriptor = open(path.c_str(), offset ? O_WRONLY : O_WRONLY | O_APPEND);
      const bool is_ready =
        descriptor >= 0 && (!offset || lseek(descriptor, *offset, SEEK_SET) == *offset);
      std::size_t written = 0;
      for (ssize_t count = 1; is_ready && count > 0 && written < text.size();
           written += std::max<ssize_t>(count, 0))
        count = write(descriptor, &text[written], text.size() - written);
      return close_after(descriptor, is_ready && written == text.size() &&
                                       (!durable || is_on_disk(descriptor)));
    }

    // Jobs on several nodes may write the same summary at once, so the temporary name is random.
    std::string
    random_tag()
    {
      return std::to_string(std::random_device()());
    }

    Path
    temporary_for(Path target, const std::string &tag)
    {
      return target.replace_filename("." + target.filename().string() + ".part-" + tag);
    }

    bool
    is_number(const std::string &text)
    {
      double value = 0;
      return std::from_chars(text.data(), text.data() + text.size(), value).ptr ==
             text.data() + text.size();
    }
  } // namespace

  AtomicFile::AtomicFile(Path target, const std::string &tag)
    : target(std::move(target))
    , temporary(temporary_for(this->target, tag.empty() ? random_tag() : tag))
  {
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
  fill_pages(std::string &text, const char filler)
  {
    const std::size_t page = sysconf(_SC_PAGESIZE);
    text.resize((text.size() + page - 1) / page * page, filler);
  }

  void
  write_together(const Communicator &comm,
                 const int           leader,
                 const Path         &path,
                 const std::string  &text,
                 const bool          durable)
  {
    const std::string         tag     = comm.broadcast(random_tag());
    const std::vector<long>   offsets = comm.offsets(long(text.size()));
    std::optional<AtomicFile> file;
    comm.together([&] {
      if (comm.rank() == leader && !path.empty() && !file.emplace(path, tag).stream)
        fail_to_write(path);
    });
    comm.together([&] {
      std::error_code ignored;
      if (file)
        file->stream << text;
      else if (!path.empty() && !text.empty() &&
               !write_into(temporary_for(path, tag), offsets[comm.rank()] - offsets[leader], text,
                           durable || std::filesystem::exists(path, ignored)))
        fail_to_write(path);
    });
    comm.together([&] {
      if (file)
        file->commit(durable);
    });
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
    if (!write_into(path, {}, rows, false))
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
