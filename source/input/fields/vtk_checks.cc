#include <xhdg/internal/base/text.h>
#include <xhdg/internal/input/fields/vtk_checks.h>
#include <xhdg/internal/input/input.h>

#include <limits>
#include <utility>
#include <vector>

namespace xhdg::internal
{
  namespace
  {
    constexpr double max_items = 2e8;
    /// A compressed file holds no more numbers than this for each of its bytes.
    constexpr double max_compression = 2000;

    void
    check_claim(const double claim, const double room)
    {
      if (claim > std::min(room, max_items) || claim < 0)
        throw InputError("it claims " + rounded_text(claim, 12) +
                         " items, which is more than it has room for or than the limit of "
                         "2e8; save it again, or coarsen it");
    }

    /// Whether the word that ends here names an array, whose line goes on with a type of number.
    bool
    is_array_name(const std::string &text, const std::size_t end)
    {
      Words words(text, end);
      for (int i = 0; i < 3; ++i)
        if (const std::string word = lower_case(std::string(words.next_in_line()));
            NumberType::named(word) || word == "long" || word.rfind("unsigned_", 0) == 0 ||
            word.rfind("vtk", 0) == 0)
          return true;
      return false;
    }

    /// In a legacy file, the line `FIELD name count` leads to arrays that each begin with the line
    /// `name components tuples type`.
    void
    check_field_claims(const std::string &text)
    {
      for (std::size_t at = text.find("FIELD "); at != std::string::npos;
           at             = text.find('\n', at + 1))
        {
                      Words                       words(text, at);
                      const bool                  is_field = words.next() == "FIELD";
                      const std::size_t           end      = words.position;
                      const std::optional<double> first    = number_in(words.next_in_line());
                      const std::optional<double> second   = number_in(words.next_in_line());
                      if (is_field)
            check_claim(second.value_or(0), double(text.size()));
          else if (first && second && is_array_name(text, end))
            for (const double claim : {*first, *second, *first * *second / 8})
              check_claim(claim, double(text.size()));
          at = std::max(at, end - 1);
        }
    }

    /// VTK allocates whatever a header claims, so each count is first held against the file's size.
    void
    check_claims(std::string text)
    {
      const bool   is_xml = text.rfind("# vtk", 0) != 0;
      const double room =
        double(text.size()) * (text.find("compressor=") == std::string::npos ? 1 : max_compression);
      if (is_xml && text.rfind("</VTKFile>") == std::string::npos)
        refuse_damaged("it has no end tag");
      text.resize(std::min(text.size(), text.find("<AppendedData")));
      std::replace_if(
        text.begin(), text.end(), [](const char c) { return c == '"' || c == '\''; }, ' ');
      using Keys = std::vector<std::pair<std::string, int>>;
      const Keys keys =
        is_xml ?
          Keys{{"NumberOfPoints=", 1},     {"NumberOfCells=", 1},  {"NumberOfPolys=", 1},
               {"NumberOfComponents=", 1}, {"NumberOfTuples=", 1}, {"Extent=", 6}} :
          Keys{{"\nPOINTS ", 1},     {"\nCELLS ", 2},     {"\nPOLYGONS ", 2},  {"\nCELL_TYPES ", 1},
               {"\nPOINT_DATA ", 1}, {"\nCELL_DATA ", 1}, {"\nDIMENSIONS ", 3}};
      for (const auto &[key, count] : keys)
        for (std::size_t at = text.find(key); at != std::string::npos; at = text.find(key, at + 1))
          {
            Words                 words(text, at + key.size());
            std::array<double, 6> n{};
            for (int i = 0; i < count; ++i)
              n[i] = number_in(words.next()).value_or(0);
            // A grid may have data on its cells alone, of one bit each.
            double claim = count == 1 ? n[0] : count == 2 ? std::max(n[0], n[1]) : 1;
            for (int d = 0; d < 3 && count >= 3; ++d)
              claim *= std::max(count == 6 ? n[2 * d + 1] - n[2 * d] : n[d] - 1, 1.);
            check_claim(claim, count < 3 ? room : 8 * room);
          }
    }

    /// Returns a reader for the whole numbers of a list in a legacy file, which begins in the next
    /// line.
    Words
    list_after(const std::string &text, const std::size_t start)
    {
      return Words(text, std::min(text.find('\n', start), text.size() - 1) + 1);
    }

    /// Reads the next number of such a list. `bytes` are those of a binary number, and 0 for text.
    double
    next_in_list(const std::string &text, Words &words, const int bytes)
    {
      double number = -1;
      if (bytes > 0 && text.size() - words.position >= std::size_t(bytes))
        number = NumberType{NumberType::Kind::integer, bytes, true}.read(
          &text[std::exchange(words.position, words.position + bytes)]);
      else if (const std::string_view word = words.next();
               bytes == 0 && word.find_first_not_of("0123456789") == std::string::npos)
        number = number_in(word).value_or(-1);
      if (number < 0 || number > std::numeric_limits<int>::max())
        refuse_damaged("its list of cells ends too soon");
      return number;
    }

    /// Checks an array of the cells in a legacy file of version 5, and returns where it ends.
    std::size_t
    check_cell_array(const std::string &text,
                     const std::size_t  start,
                     const double       count,
                     const bool         is_binary)
    {
      Words words(text, start);
      words.next();
      const std::string type    = lower_case(std::string(words.next_in_line()));
      const bool        is_long = type == "vtktypeint64" || type == "long";
      if (!is_long && type != "vtktypeint32" && type != "int" && type != "vtkidtype")
        refuse_damaged("its list of cells has no known type");
      Words list = list_after(text, words.position);
      for (long i = 0; double(i) < count; ++i)
        next_in_list(text, list, !is_binary ? 0 : is_long ? 8 : 4);
      return list.position;
    }

    /// Checks the numbers after a keyword such as CELLS in a legacy file, and returns the number of
    /// cells. Those are that number and the length of a list, which has each cell's size and
    /// points.
    double
    check_cell_list(const std::string &text, const std::size_t start, const bool is_binary)
    {
      Words        words(text, start);
      const double n_cells = words.number(words.next());
      const double length  = words.number(words.next());
      // From version 5 on there are two arrays instead, of the cells' ends and of their points.
      if (lower_case(std::string(Words(words).next())) == "offsets")
        {
          const std::size_t end = check_cell_array(text, words.position, n_cells, is_binary);
          check_cell_array(text, std::min(text.find("CONNECTIVITY", end), text.size()), length,
                           is_binary);
          return std::max(n_cells - 1, 0.);
        }
      Words list    = list_after(text, words.position);
      long  n_read  = 0;
      long  n_found = 0;
      for (long n_left = 0; double(n_read) < length || n_left > 0; ++n_read)
        {
          if (double(n_read) >= length)
            refuse_damaged("its list of cells does not have the stated length");
          const long number = long(next_in_list(text, list, is_binary ? 4 : 0));
          n_found += n_left == 0 ? 1 : 0;
          n_left = n_left == 0 ? number : n_left - 1;
        }
      if (double(n_read) != length || double(n_found) != n_cells)
        refuse_damaged("its list of cells does not have the stated length");
      return n_cells;
    }

    /// VTK's reader of legacy files crashes on lists of cells that are cut short or do not add up.
    void
    check_legacy_cells(const std::string &text)
    {
      Words head(text);
      for (int line = 0; line < 2; ++line)
        head.position = std::min(text.find('\n', head.position), text.size() - 1) + 1;
      const bool is_binary = lower_case(std::string(head.next())) == "binary";
      // The places after a keyword that stands as a word of its own, in either case.
      const auto ends_of = [&](const std::string &key) {
        std::vector<std::size_t> ends;
        for (const std::string &word : {key, lower_case(key)})
          for (std::size_t at = text.find(word, head.position); at != std::string::npos;
               at             = text.find(word, at + 1))
            if (const std::size_t end = at + word.size();
                (text[at - 1] == '\n' || (word == key && (is_binary || text[at - 1] <= ' '))) &&
                text[end] <= ' ' && (word == key || ends.empty()) && !is_array_name(text, end))
              ends.push_back(end);
        return ends;
      };
      double n_cells = 0;
      for (const std::string key : {"VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS"})
        for (const std::size_t end : ends_of(key))
          n_cells = check_cell_list(text, end, is_binary);
      for (const std::size_t end : ends_of("CELL_TYPES"))
        {
          Words words(text, end);
          if (words.number(words.next()) != n_cells)
            refuse_damaged("its cells and their types are not as many");
        }
    }
  } // namespace

  void
  refuse_damaged(const std::string &sign)
  {
    throw InputError("it is cut short, damaged or no VTK file (" + sign +
                     "); save or copy it again");
  }

  void
  check_vtk_text(std::string text)
  {
    if (lower_case(text.substr(0, 5)) == "# vtk")
      {
        check_legacy_cells(text);
        check_field_claims(text);
      }
    check_claims(std::move(text));
  }
} // namespace xhdg::internal
