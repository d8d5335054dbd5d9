#include <xhdg/base/text.h>
#include <xhdg/base/text_file.h>
#include <xhdg/files/csv.h>
#include <xhdg/files/input.h>

namespace xhdg::internal
{
  namespace
  {
    struct CsvRow
    {
      /// Empty beyond the last.
      std::string
      operator[](const std::size_t column) const
      {
        return column < cells.size() ? cells[column] : "";
      }

      [[noreturn]] void
      fail(const std::string &cause) const
      {
        throw InputError("in line " + std::to_string(line) + ", " + cause);
      }

      std::size_t line;
      /// The last is not empty.
      std::vector<std::string> cells;
      /// The number of cells with the empty ones at the end, which `cells` leaves out.
      std::size_t width = 0;
    };

    /// The rows that hold anything but a comment. A space stands for any run of blanks.
    std::vector<CsvRow>
    rows_of(const std::vector<std::string> &lines, const char separator)
    {
      std::vector<CsvRow> rows;
      for (std::size_t next = 0; next < lines.size();)
        {
          CsvRow row{next + 1, {""}};
          bool   is_quoted = false;
          do
            for (std::size_t i = 0, l = next++; i < lines[l].size(); ++i)
              {
                const char   c    = lines[l][i];
                std::string &cell = row.cells.back();
                if (c == '"' && is_quoted && lines[l][i + 1] == '"')
                  cell += lines[l][i++];
                else if (c == '"' &&
                         (is_quoted || cell.find_first_not_of(' ') == std::string::npos))
                  is_quoted = !is_quoted;
                else if (is_quoted || (c != separator && (c != '\t' || separator != ' ')))
                  cell += c;
                else if (separator != ' ' || !cell.empty())
                  row.cells.emplace_back();
              }
          while (is_quoted && next < lines.size());
          for (std::string &cell : row.cells)
            cell = trimmed(plain_spaces(cell));
          row.width = row.cells.size() - (separator == ' ' && row.cells.back().empty() ? 1 : 0);
          while (!row.cells.empty() && row.cells.back().empty())
            row.cells.pop_back();
          if (!row.cells.empty())
            rows.push_back(std::move(row));
        }
      return rows;
    }

    /// A cell's number, if the decimal mark is this one. The other mark, a space or an apostrophe
    /// may group the digits in threes.
    std::optional<double>
    number_with(const char mark, const std::string &cell)
    {
      std::string text =
        cell.rfind("\u2212", 0) == 0 || cell.rfind("\u2013", 0) == 0 ? plain_operators(cell) : cell;
      double factor = 1;
      if (text.size() > 2 && text.front() == '(' && text.back() == ')' && text[1] != '-')
        text = "-" + text.substr(1, text.size() - 2);
      if (!text.empty() && text.back() == '%')
        {
          text   = trimmed(text.substr(0, text.size() - 1));
          factor = 100;
        }
      const std::size_t start    = std::min(text.find_first_not_of("+-"), text.size());
      std::size_t       end      = std::min(text.find_first_of({mark, 'e', 'E'}), text.size());
      const std::string groupers = {mark == '.' ? ',' : '.', ' ', '\''};
      for (; end > start + 4 && groupers.find(text[end - 4]) != std::string::npos; end -= 4)
        if (text.erase(end - 4, 1);
            text[start] == '0' ||
            (end > start + 7 && groupers.find(text[end - 8]) == std::string::npos))
          return {};
      if (text.find_first_of(groupers) != std::string::npos)
        return {};
      std::replace(text.begin(), text.end(), ',', '.');
      const std::optional<double> value = number_in(text);
      return value ? std::optional(*value / factor) : value;
    }

    bool
    is_number(const std::string &cell)
    {
      return number_with('.', cell) || number_with(',', cell);
    }

    bool
    is_data(const CsvRow &row)
    {
      return std::count_if(row.cells.begin(), row.cells.end(), is_number) > 1 &&
             row.cells[0].rfind('#', 0) != 0;
    }

    /// A heading with no unit, in lower case.
    std::string
    stem_of(const std::string &heading)
    {
      const std::size_t start = std::min(heading.find_first_not_of("# "), heading.size());
      return lower_case(trimmed(heading.substr(start, heading.find_first_of("([", start) - start)));
    }

    class CsvReader
    {
    public:
      explicit CsvReader(const std::vector<std::string> &lines)
      {
        long most = 0;
        for (const char candidate : {'\t', ';', ',', '|', ' '})
          {
            std::vector<CsvRow> all = rows_of(lines, candidate);
            if (const long count = std::count_if(all.begin(), all.end(), is_data); count > most)
              {
                most      = count;
                rows      = std::move(all);
                separator = candidate;
              }
          }
        if (most == 0)
          throw InputError("it has no row with two numbers; save two columns of plain numbers, "
                           "with no units or dates in the cells");
        const auto first = std::find_if(rows.begin(), rows.end(), is_data);
        head.assign(rows.begin(), first);
        rows.erase(rows.begin(), first);
        const auto is_passed_over = [&](const CsvRow &row) {
          return (row.cells[0].rfind('#', 0) == 0 && row.cells[0].find('!') == std::string::npos &&
                  row.cells[0] != "#N/A") ||
                 std::any_of(head.begin(), head.end(),
                             [&](const CsvRow &other) { return other.cells == row.cells; });
        };
        rows.erase(std::remove_if(rows.begin(), rows.end(), is_passed_over), rows.end());
        find_columns();
      }

      TwoColumns
      read(const std::string &wanted) const
      {
        const std::size_t                arrow = wanted.find("->");
        const std::array<std::size_t, 2> both =
          arrow == std::string::npos ?
            std::array{columns[0], column_named(wanted, 1)} :
            std::array{column_named(trimmed(wanted.substr(0, arrow)), 0),
                       column_named(trimmed(wanted.substr(arrow + 2)), 0)};
        // A lone row may have a number for the heading of its values, but hardly for that of its
        // arguments.
        if (!head.empty() && &head.back() != header() &&
            (head.size() > 1 ? is_number(head.back()[both[0]]) || is_number(head.back()[both[1]]) :
                               is_number(head.back()[both[0]]) && head.back().width > 1))
          head.back().fail("a number is missing or misspelt; mend the row, or put the headings "
                           "right above the numbers");
        const char                             mark = decimal_mark(both);
        TwoColumns                             table{{}, {}, name_of(both[0]), name_of(both[1])};
        std::vector<std::pair<double, double>> pairs;
        for (const CsvRow &row : rows)
          pairs.emplace_back(number_with(mark, row[both[0]]).value_or(0),
                             number_with(mark, row[both[1]]).value_or(0));
        pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());

        const auto by_place = [](const auto &a, const auto &b) { return a.first < b.first; };
        if (!std::is_sorted(pairs.begin(), pairs.end(), by_place))
          std::reverse(pairs.begin(), pairs.end());
        table.has_been_sorted = !std::is_sorted(pairs.begin(), pairs.end(), by_place);
        std::stable_sort(pairs.begin(), pairs.end(), by_place);
        const std::size_t most_alike = table.has_been_sorted ? 1 : 2;
        for (std::size_t i = 0; i < pairs.size(); ++i)
          {
            if (i >= most_alike && pairs[i].first == pairs[i - most_alike].first)
              throw InputError(
                "it has several values for " + exact_text(pairs[i].first) +
                "; put the rows in order, with one for each number, or two for a jump");
            table.places.push_back(pairs[i].first);
            table.values.push_back(pairs[i].second);
          }
        return table;
      }

    private:
      /// The first row above the numbers that has text over the last of their columns, and over
      /// most others.
      const CsvRow *
      header() const
      {
        const auto fits = [&](const CsvRow &row) {
          const auto is_text = [&](const std::size_t c) {
            return !row[c].empty() && !is_number(row[c]);
          };
          return std::size_t(std::count_if(columns.begin(), columns.end(), is_text)) >=
                 std::max<std::size_t>(columns.size() - 1, 2);
        };
        // A row of units may follow the names.
        auto row = std::find_if(head.rbegin(), head.rend(), fits);
        if (row != head.rend() && row + 1 != head.rend() && fits(row[1]) &&
            row[1].cells.size() == row->cells.size() && row[1].line + 1 == row->line)
          ++row;
        return row == head.rend() ? nullptr : &*row;
      }

      void
      find_columns()
      {
        std::vector<std::size_t> counts;
        for (const CsvRow &row : rows)
          {
            counts.resize(std::max(counts.size(), row.cells.size()));
            for (std::size_t c = 0; c < row.cells.size(); ++c)
              counts[c] += is_number(row[c]) ? 1 : 0;
          }
        for (std::size_t c = 0; c < counts.size(); ++c)
          if (2 * counts[c] > rows.size() || is_number(rows[0][c]))
            columns.push_back(c);
        const CsvRow *const names = head.empty() ? nullptr : &head.back();
        for (const CsvRow &row : rows)
          if (separator == ',' && row.cells.size() > 2 && is_number(row.cells.back()) &&
              row.cells.size() != (names != nullptr && names->cells.size() > 1 ?
                                     std::min(names->cells.size(), row.cells.size()) :
                                     rows[0].cells.size()))
            row.fail(
              "there are more commas than columns, so a comma may be a decimal mark or part "
              "thousands; save it with decimal points, or with semicolons between the columns");
        // Some programs number the rows, in a column with no heading.
        if (columns.size() > 2 && names != nullptr && (*names)[columns[0]].empty() &&
            !(*names)[columns[1]].empty())
          columns.erase(columns.begin());
      }

      std::string
      name_of(const std::size_t column) const
      {
        return header() == nullptr || (*header())[column].empty() ?
                 "column " + std::to_string(column + 1) :
                 (*header())[column];
      }

      /// It passes over so many of the columns.
      std::size_t
      column_named(const std::string &wanted, const long skipped) const
      {
        std::vector<std::string>                names;
        std::array<std::vector<std::size_t>, 2> matches;
        for (auto column = columns.begin() + skipped; column != columns.end(); ++column)
          {
            names.push_back(name_of(*column));
            const auto has = [&](const auto &test) {
              return std::any_of(head.begin(), head.end(),
                                 [&](const CsvRow &row) { return test(row[*column]); });
            };
            if (wanted.empty() || wanted == std::to_string(*column + 1) ||
                has([&](const std::string &cell) { return cell == wanted; }))
              matches[0].push_back(*column);
            if (has([&](const std::string &cell) {
                  return lower_case(cell) == lower_case(wanted) ||
                         stem_of(cell) == lower_case(wanted);
                }))
              matches[1].push_back(*column);
          }
        if (const std::vector<std::size_t> &found = matches[matches[0].empty() ? 1 : 0];
            found.size() == 1)
          return found[0];
        throw InputError(
          (wanted.empty() ? "it has several columns of values" :
                            "no column of values is " + in_quotes(wanted) + ", or several are") +
          "; set Array to the heading or the number of one of " + in_quotes(join(names, ", ")) +
          (separator == ',' && head.empty() ? ", and see that no comma is a decimal mark" : ""));
      }

      char
      decimal_mark(const std::array<std::size_t, 2> &both) const
      {
        // For a point and a comma, a cell that rules it out; and one that the two read differently.
        std::array<std::pair<const CsvRow *, std::string>, 2> against{};
        std::pair<const CsvRow *, std::string>                doubt{};
        for (const CsvRow &row : rows)
          for (const std::size_t c : both)
            {
              const std::array<std::optional<double>, 2> values = {number_with('.', row[c]),
                                                                   number_with(',', row[c])};
              if (!values[0] && !values[1])
                row.fail(row[c].empty() ?
                           "the number in " + in_quotes(name_of(c)) +
                             " is missing; fill it in, or remove the row" :
                           in_quotes(row[c]) + " is no number; mend or remove the row");
              if (!values[0] || !values[1])
                against[values[0] ? 1 : 0] = {&row, row[c]};
              else if (values[0] != values[1])
                doubt = {&row, row[c]};
            }
        if (against[0].first != nullptr && against[1].first != nullptr)
          against[0].first->fail(in_quotes(against[0].second) + " has a decimal comma, and " +
                                 in_quotes(against[1].second) + " in line " +
                                 std::to_string(against[1].first->line) +
                                 " a decimal point; use one of them");
        if (against[0].first != nullptr || against[1].first != nullptr || doubt.first == nullptr)
          return against[0].first != nullptr ? ',' : '.';
        // Semicolons go with decimal commas, and all other separators with points.
        const char usual = separator == ';' ? ',' : '.';
        if (doubt.second.find(usual) == std::string::npos)
          doubt.first->fail(
            in_quotes(doubt.second) +
            " is ambiguous, since its mark may be a decimal one or part thousands; save it with no "
            "thousands separator, or with another number of decimals");
        return usual;
      }

      char separator = ',';
      /// Those above the numbers.
      std::vector<CsvRow> head;
      std::vector<CsvRow> rows;
      /// Those with numbers.
      std::vector<std::size_t> columns;
    };
  } // namespace

  TwoColumns
  parse_csv(const std::string &bytes, const std::string &column)
  {
    return CsvReader(decode_lines(bytes, "a table is needed")).read(column);
  }
} // namespace xhdg::internal
