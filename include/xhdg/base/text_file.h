#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace xhdg::internal
{
  constexpr std::size_t max_input_bytes = 16U << 20U;

  /**
   * The lines of a file as UTF-8, whether it was saved in that, in UTF-16 or in Latin-1, with any
   * line ends. Throws InputError if it cannot be read or is no text.
   */
  std::vector<std::string>
  read_lines(const std::filesystem::path &path);

  /// The same for a file's bytes. `name` is for messages.
  std::vector<std::string>
  decode_lines(const std::string &bytes, const std::string &name);

  /// UTF-8 for text in UTF-16, and other bytes as they are.
  std::string
  without_utf16(std::string bytes);

  /// Text as valid UTF-8. Bytes that are not are taken as Latin-1.
  std::string
  as_utf8(const std::string &bytes);

  /// Replaces the spaces of typeset text, and tabs, by plain spaces.
  std::string
  plain_spaces(std::string text);

  /// Replaces the minus signs and the times signs of typeset text by those of a formula.
  std::string
  plain_operators(std::string text);
} // namespace xhdg::internal
