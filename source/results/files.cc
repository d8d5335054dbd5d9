#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/results/files.h>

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
    if (durable)
      {
        const int descriptor = open(temporary.c_str(), O_WRONLY);
        fsync(descriptor);
        close(descriptor);
      }
    if (std::rename(temporary.c_str(), target.c_str()) != 0)
      fail_to_write(target);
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
    const int  descriptor = open(path.c_str(), O_WRONLY | O_APPEND);
    const bool is_written =
      descriptor >= 0 && write(descriptor, rows.data(), rows.size()) == ssize_t(rows.size());
    const int cause = errno;
    close(descriptor);
    if (!is_written)
      {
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
