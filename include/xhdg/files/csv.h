#pragma once

#include <string>
#include <vector>

namespace xhdg::internal
{
  /// Two columns of a table, in rising order of the first.
  struct TwoColumns
  {
    std::vector<double> places;
    std::vector<double> values;
    /// Their headings, or else their numbers.
    std::string place_name;
    std::string value_name;
    /// A sentence on each thing that has been guessed or put in order.
    std::vector<std::string> notes;
  };

  /// The first column of numbers, and the one with this heading or number; or two such, as in "t ->
  /// f". It takes what spreadsheets save, and throws InputError where that is ambiguous.
  TwoColumns
  parse_csv(const std::string &bytes, const std::string &column);
} // namespace xhdg::internal
