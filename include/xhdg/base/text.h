#pragma once

#include <string>
#include <vector>

namespace xhdg::internal
{
  /// A number with at most so many significant digits, for people to read.
  std::string
  rounded_text(double value, int digits = 6);

  /// The shortest text that reads back as the same number.
  std::string
  exact_text(double value);

  /// Such as "case-0007", with zeros up to so many digits.
  std::string
  numbered(const std::string &stem, std::size_t number, std::size_t digits);

  std::string
  lower_case(std::string text);

  std::string
  trimmed(const std::string &text);

  /// The text in single quotes, cut short if it would swamp a message.
  std::string
  in_quotes(const std::string &text);

  /// Splits at the separators that stand outside all brackets, and trims the parts.
  std::vector<std::string>
  split(const std::string &text, char separator);

  std::string
  join(const std::vector<std::string> &parts, const std::string &separator);

  /// The candidate that takes the fewest edits to reach, ignoring case.
  std::string
  nearest(const std::string &word, const std::vector<std::string> &candidates);
} // namespace xhdg::internal
