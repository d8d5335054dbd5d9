#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/input/input.h>
#include <xhdg/internal/input/tables/csv.h>
#include <xhdg/internal/input/tables/csv_rows.h>

#include <functional>
#include <set>

namespace xhdg::internal
{
  namespace
  {
    /// A row above the numbers.
    struct HeadRow : CsvRow
    {
      /// Whether it is certain which column each of its cells stands over.
      bool is_aligned = false;
    };

    /// Returns a heading in lower case and without its unit.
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
        : separator(separator_of(lines))
        , rows(rows_of(lines, separator))
      {
        const auto first = std::find_if(rows.begin(), rows.end(), std::mem_fn(&CsvRow::is_data));
        above.assign(rows.begin(), first);
        rows.erase(rows.begin(), first);
        // Files that were joined repeat their headings, and Fluent closes a curve with a bracket.
        std::set<std::vector<std::string>> passed_over = {{")"}};
        for (const CsvRow &row : above)
          passed_over.insert(row.cells);
        erase_where(rows, [&](const CsvRow &row) {
          return row.is_comment() || passed_over.count(row.cells) > 0;
        });
        for (const CsvRow &row : above)
          head.push_back(aligned(row, lines));
        find_columns();
      }

      TwoColumns
      read(const std::string &wanted)
      {
        const std::size_t                arrow = wanted.find("->");
        const std::array<std::size_t, 2> both =
          arrow == std::string::npos ?
            std::array{columns[0], column_named(wanted, 1)} :
            std::array{column_named(trimmed(wanted.substr(0, arrow)), 0),
                       column_named(trimmed(wanted.substr(arrow + 2)), 0)};
        // A lone row may have a number for the heading of its values, but hardly for that of its
        // arguments.
        if (!above.empty() && &head.back() != header() && !above.back().is_comment() &&
            (above.size() > 1 ?
               is_number(above.back()[both[0]]) || is_number(above.back()[both[1]]) :
               is_number(above.back()[both[0]]) && above.back().width > 1))
          above.back().fail("a number is missing or misspelt; mend the row, or put the headings "
                            "right above the numbers");
        if (arrow == std::string::npos)
          note_other_columns(both);
        const char mark = decimal_mark(both);
        TwoColumns table{{}, {}, name_of(both[0]), name_of(both[1]), {}};
        std::vector<std::pair<double, double>> pairs;
        pairs.reserve(rows.size());
        for (const CsvRow &row : rows)
          pairs.emplace_back(number_with(mark, row[both[0]]).value_or(0),
                             number_with(mark, row[both[1]]).value_or(0));
        pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());

        const auto by_place = [](const auto &a, const auto &b) { return a.first < b.first; };
        if (!std::is_sorted(pairs.begin(), pairs.end(), by_place))
          std::reverse(pairs.begin(), pairs.end());
        const bool is_in_order = std::is_sorted(pairs.begin(), pairs.end(), by_place);
        if (!is_in_order)
          notes.push_back("its rows have been sorted by " + in_quotes(table.place_name));
        std::stable_sort(pairs.begin(), pairs.end(), by_place);
        const std::size_t most_alike = is_in_order ? 2 : 1;
        for (std::size_t i = 0; i < pairs.size(); ++i)
          {
            if (i >= most_alike && pairs[i].first == pairs[i - most_alike].first)
              throw InputError(
                "it has several values for " + exact_text(pairs[i].first) + " in " +
                in_quotes(table.place_name) +
                "; put the rows in order, with one for each number, or two for a jump" +
                (columns.size() > 2 ?
                   ", or choose another argument with Array = ARGUMENT -> VALUE" :
                   ""));
            table.places.push_back(pairs[i].first);
            table.values.push_back(pairs[i].second);
          }
        table.notes = notes;
        return table;
      }

    private:
      /// Splits a row above the numbers so that it has a cell for each column, if that can be done.
      HeadRow
      aligned(const CsvRow &row, const std::vector<std::string> &lines) const
      {
        const std::size_t                           width = rows[0].cells.size();
        const std::vector<std::vector<std::string>> splits =
          splits_of_headings(lines[row.line - 1], separator);
        const auto with_size = [&](const std::size_t size) {
          return std::find_if(
            splits.begin(), splits.end(),
            [&](const std::vector<std::string> &cells) { return cells.size() == size; });
        };
        // Quotes may hold line ends, so the line may be less than the row.
        const bool is_parted = separator != ' ' && row.cells.size() > 1;
        const bool is_split_anew =
          !is_parted || row.is_comment() || row.cells[0].rfind("(\"", 0) == 0;
        HeadRow own{row, true};
        if (const auto fitting = with_size(width); is_split_anew && fitting != splits.end())
          own.cells = *fitting;
        else if (is_parted && row.width >= width && !is_split_anew)
          return own;
        else if (const auto shorter = with_size(width - 1);
                 shorter != splits.end() && !row.is_comment() && has_row_names(lines))
          {
            own.cells = *shorter;
            own.cells.insert(own.cells.begin(), "");
            own.is_aligned = lines[rows[0].line - 1][0] == '"';
          }
        else
          {
            own.cells      = splits.empty() ? std::vector<std::string>() : splits[0];
            own.is_aligned = is_parted && own.cells.size() > width;
          }
        return own;
      }

      /// R's write.table() gives its column of row names no heading, not even an empty one. They
      /// are in quotes, or count from 1.
      bool
      has_row_names(const std::vector<std::string> &lines) const
      {
        if (lines[rows[0].line - 1][0] == '"' && rows[0].cells.size() > 2)
          return true;
        for (std::size_t i = 0; i < rows.size(); ++i)
          if (rows[i][0] != std::to_string(i + 1))
            return false;
        return separator != ',' && rows[0].cells.size() > 2;
      }

      /// Adds a note if the table has more columns than the two that are used, since the column of
      /// the argument is then a guess.
      void
      note_other_columns(const std::array<std::size_t, 2> &both)
      {
        std::vector<std::string> others;
        bool                     has_text = false;
        for (std::size_t c = has_index ? 1 : 0; c < rows[0].cells.size(); ++c)
          if (c != both[0] && c != both[1] &&
              rows[0][c].find_first_of("0123456789") != std::string::npos)
            {
              others.push_back(name_of(c));
              has_text = has_text || !is_number(rows[0][c]);
            }
        const auto choice = [&](const std::size_t c) {
          return header() != nullptr && header()->is_aligned && !(*header())[c].empty() ?
                   name_of(c) :
                   std::to_string(c + 1);
        };
        if (!others.empty())
          notes.push_back(
            "its first column of numbers, " + in_quotes(name_of(both[0])) +
            ", is taken for the argument, though it also has " + in_quotes(join(others, ", ")) +
            (has_text ? ". Dates, times of day and cells with units are not read as numbers" : "") +
            ". Set Array = " + choice(both[0]) + " -> " + choice(both[1]) +
            " if that is meant, or put another column before the arrow");
      }

      /// Returns the first row above the numbers that has text over the last of their columns, and
      /// over most others.
      const HeadRow *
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
        const HeadRow *const names = head.empty() ? nullptr : &head.back();
        for (const CsvRow &row : rows)
          if (separator == ',' && row.cells.size() > 2 && is_number(row.cells.back()) &&
              row.cells.size() !=
                (names != nullptr && names->cells.size() > 1 && above.back().cells.size() > 1 ?
                   std::min(names->cells.size(), row.cells.size()) :
                   rows[0].cells.size()))
            row.fail(
              "there are more commas than columns, so a comma may be a decimal mark or part "
              "thousands; save it with decimal points, or with semicolons between the columns");
        // Some programs number the rows, in a column with no heading.
        has_index = names != nullptr && (*names)[0].empty() && !(*names)[1].empty();
        if (columns.size() > 2 && names != nullptr && (*names)[columns[0]].empty() &&
            !(*names)[columns[1]].empty())
          {
            if (!names->is_aligned)
              notes.emplace_back(
                "it has one heading fewer than it has columns, so the first column "
                "is taken for the numbers of the rows; give each column a heading");
            columns.erase(columns.begin());
          }
      }

      std::string
      name_of(const std::size_t column) const
      {
        return header() == nullptr || (*header())[column].empty() ?
                 "column " + std::to_string(column + 1) :
                 (*header())[column];
      }

      /// Returns the column with this heading or number. The first `skipped` columns are not
      /// considered.
      std::size_t
      column_named(const std::string &wanted, const long skipped)
      {
        std::vector<std::string> names;
        // These lists hold the columns that match exactly, those that match except for case and
        // unit, and those that match in a row which is not aligned.
        std::array<std::vector<std::size_t>, 3> matches;
        for (auto column = columns.begin() + skipped; column != columns.end(); ++column)
          {
            names.push_back(name_of(*column));
            std::size_t best =
              wanted.empty() || wanted == std::to_string(*column + 1) ? 0 : matches.size();
            for (const HeadRow &row : head)
              if (const std::string cell = row[*column];
                  lower_case(cell) == lower_case(wanted) || stem_of(cell) == lower_case(wanted))
                best = std::min<std::size_t>(best, !row.is_aligned ? 2 : cell == wanted ? 0 : 1);
            if (best < matches.size())
              matches[best].push_back(*column);
          }
        const std::size_t kind = !matches[0].empty() ? 0 : !matches[1].empty() ? 1 : 2;
        if (const std::vector<std::size_t> &found = matches[kind]; found.size() == 1)
          {
            if (kind == 2)
              notes.push_back("its headings are not as many as its columns, and " +
                              in_quotes(wanted) + " is taken for that of column " +
                              std::to_string(found[0] + 1) +
                              "; give the column's number in Array, or put each heading in quotes");
            return found[0];
          }
        throw InputError(
          (wanted.empty() ? "it has several columns of values" :
                            "no column of values is " + in_quotes(wanted) + ", or several are") +
          "; set Array to the heading or the number of one of " + in_quotes(join(names, ", ")) +
          (separator == ',' && head.empty() ? ", and see that no comma is a decimal mark" : ""));
      }

      char
      decimal_mark(const std::array<std::size_t, 2> &both) const
      {
        // For each decimal mark, `against` holds a cell that rules it out. `doubt` holds a cell
        // that the two marks read differently.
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

      const char          separator;
      std::vector<CsvRow> rows;
      /// The rows above the numbers, as the separator splits them and as headings.
      std::vector<CsvRow>  above;
      std::vector<HeadRow> head;
      /// The columns that hold numbers.
      std::vector<std::size_t> columns;
      /// Whether the first column has no heading, and so numbers or names the rows.
      bool                     has_index = false;
      std::vector<std::string> notes;
    };
  } // namespace

  TwoColumns
  parse_csv(const std::string &bytes, const std::string &column)
  {
    return CsvReader(decode_lines(bytes, "a table is needed")).read(column);
  }
} // namespace xhdg::internal
