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

namespace xhdg::internal
{
  // What all readers of files share. They throw InputError with a cause that the file's name is
  // then put before.

  /// The size of a file. Throws unless it is a regular one that can be read, and is neither empty
  /// nor above the limit.
  std::uintmax_t
  checked_size(const std::filesystem::path &path, std::uintmax_t limit);

  std::string
  read_bytes(const std::filesystem::path &path, std::uintmax_t limit);

  /// A digest of a file's bytes with those of the VTK files that it lists, or of all files in a
  /// folder. Zero if there is none.
  std::uint64_t
  digest_of(const std::filesystem::path &path);

  /// In lower case, with its dot.
  std::string
  ending_of(const std::filesystem::path &path);

  /// Nothing unless all of the text is a finite number.
  std::optional<double>
  number_in(std::string_view text);

  /// Says that the build lacks the library that a file needs.
  [[noreturn]] void
  refuse_without(const std::string &library, const std::string &package);

  /// How a number is stored.
  struct NumberType
  {
    enum class Kind
    {
      natural,
      integer,
      real
    };

    /// From a name such as `uint8`, `short` or `float32`.
    static std::optional<NumberType>
    named(const std::string &name);

    double
    read(const char *data) const;

    Kind kind          = Kind::natural;
    int  bytes         = 1;
    bool is_big_endian = false;
  };

  constexpr bool host_is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

  /// Goes through a text word by word.
  class Words
  {
  public:
    explicit Words(const std::string_view text, const std::size_t position = 0)
      : position(position)
      , text(text)
    {
    }

    /// Empty at the end of the text.
    std::string_view
    next();

    /// Empty at the end of the line.
    std::string_view
    next_in_line();

    std::string
    rest_of_line();

    /// The value of a word that has just been read. A comma may be its decimal mark.
    double
    number(std::string_view word) const;

    [[noreturn]] void
    fail(const std::string &cause) const;

    std::size_t position;

  private:
    std::string_view text;
  };
} // namespace xhdg::internal
