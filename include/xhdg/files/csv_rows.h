#pragma once

#include <optional>
#include <string>
#include <vector>

namespace xhdg::internal
{
  /// A line of a table, split into its cells.
  struct CsvRow
  {
    /// The cell in a column, which is empty beyond the last.
    std::string
    operator[](const std::size_t column) const
    {
      return column < cells.size() ? cells[column] : "";
    }

    /// Throws an InputError that names the line.
    [[noreturn]] void
    fail(const std::string &cause) const;

    /// Whether it begins with a comment sign: `#`, or the `%` of COMSOL and MATLAB.
    bool
    is_comment() const;

    /// Whether it is no comment, and holds two numbers or more.
    bool
    is_data() const;

    /// The first line has the number 1.
    std::size_t line;
    /// The last is not empty.
    std::vector<std::string> cells;
    /// The number of cells with the empty ones at the end, which `cells` leaves out.
    std::size_t width = 0;
  };

  /// The rows that are not empty. A space as the separator stands for any run of blanks.
  std::vector<CsvRow>
  rows_of(const std::vector<std::string> &lines, char separator);

  /// The separator that gives the most rows of data. Throws InputError if none gives any.
  char
  separator_of(const std::vector<std::string> &lines);

  /// The ways to split a line into headings, the likeliest first. Headings may hold blanks, and
  /// need not have the separator of the numbers below them.
  std::vector<std::vector<std::string>>
  splits_of_headings(const std::string &line, char separator);

  /// A cell's number, if the decimal mark is this one. The other mark, a space or an apostrophe may
  /// group the digits in threes.
  std::optional<double>
  number_with(char mark, const std::string &cell);

  /// Whether a cell is a number with either decimal mark.
  bool
  is_number(const std::string &cell);
} // namespace xhdg::internal
