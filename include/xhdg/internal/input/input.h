#pragma once

#include <xhdg/base/error.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace xhdg::internal
{
  // Tools that all readers of users' files share. They throw InputError with the cause alone, and
  // Files puts the name of the file in front of it.

  /// Returns the size of a file. Throws unless it is a regular file that can be read, and is
  /// neither empty nor larger than the limit.
  std::uintmax_t
  checked_size(const std::filesystem::path &path, std::uintmax_t limit);

  std::string
  read_bytes(const std::filesystem::path &path, std::uintmax_t limit);

  /// Returns a hash of a file's bytes and of the VTK files that it lists, or of all files in a
  /// folder. Returns zero if there is no such file.
  std::uint64_t
  digest_of(const std::filesystem::path &path);

  /// Returns the extension of a file's name in lower case, with its dot.
  std::string
  ending_of(const std::filesystem::path &path);

  /// Returns the number in a text, or nothing unless the whole text is a finite number.
  std::optional<double>
  number_in(std::string_view text);

  /// Throws an InputError which says that the build lacks the library that a file needs.
  [[noreturn]] void
  refuse_without(const std::string &library, const std::string &package);

  /// The binary format in which a file stores its numbers.
  struct NumberType
  {
    enum class Kind
    {
      natural,
      integer,
      real
    };

    /// Returns the format with a name such as `uint8`, `short` or `float32`.
    static std::optional<NumberType>
    named(const std::string &name);

    double
    read(const char *data) const;

    Kind kind          = Kind::natural;
    int  bytes         = 1;
    bool is_big_endian = false;
  };

  constexpr bool host_is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

  /// Reads a text word by word.
  class Words
  {
  public:
    explicit Words(const std::string_view text, const std::size_t position = 0)
      : position(position)
      , text(text)
    {
    }

    /// Returns the next word, which is empty at the end of the text.
    std::string_view
    next();

    /// Returns the next word of the current line, which is empty at the end of that line.
    std::string_view
    next_in_line();

    std::string
    rest_of_line();

    /// Returns the value of a word that has just been read. Its decimal mark may be a comma.
    double
    number(std::string_view word) const;

    [[noreturn]] void
    fail(const std::string &cause) const;

    std::size_t position;

  private:
    std::string_view text;
  };

  /// Returns whether a file's extension marks it as such a list, as `.pvtu` and `.vtm` do.
  bool
  lists_vtk_parts(const std::filesystem::path &path);

  /// Returns the files with cells that a list leads to, in its order. For any other file, returns
  /// that file alone. Throws InputError.
  std::vector<std::filesystem::path>
  vtk_parts_of(const std::filesystem::path &path);
} // namespace xhdg::internal
