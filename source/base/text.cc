#include <xhdg/internal/base/box.h>
#include <xhdg/internal/base/text.h>

#include <boost/algorithm/string/join.hpp>

#include <algorithm>
#include <charconv>
#include <limits>
#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    std::size_t
    edit_distance(const std::string &a, const std::string &b)
    {
      // Two letters that have changed places count as one slip.
      std::vector<std::size_t> row(b.size() + 1);
      std::iota(row.begin(), row.end(), 0);
      std::vector<std::size_t> last = row;
      for (std::size_t i = 0; i < a.size(); ++i)
        {
          const std::vector<std::size_t> before = std::exchange(last, row);
          ++row[0];
          for (std::size_t j = 1; j < row.size(); ++j)
            {
              row[j] =
                std::min({last[j - 1] + (a[i] == b[j - 1] ? 0 : 1), last[j] + 1, row[j - 1] + 1});
              if (i > 0 && j > 1 && a[i] == b[j - 2] && a[i - 1] == b[j - 1])
                row[j] = std::min(row[j], before[j - 2] + 1);
            }
        }
      return row.back();
    }
  } // namespace

  std::string
  rounded_text(const double value, const int digits)
  {
    std::array<char, 40> buffer{};
    return {
      buffer.begin(),
      std::to_chars(buffer.begin(), buffer.end(), value, std::chars_format::general, digits).ptr};
  }

  std::string
  exact_text(const double value)
  {
    std::array<char, 40> buffer{};
    return {buffer.begin(), std::to_chars(buffer.begin(), buffer.end(), value).ptr};
  }

  std::string
  point_text(const Vec &x, const int dim)
  {
    return "(" + rounded_text(x[0]) + ", " + rounded_text(x[1]) +
           (dim == 3 ? ", " + rounded_text(x[2]) : "") + ")";
  }

  std::string
  numbered(const std::string &stem, const std::size_t number, const std::size_t digits)
  {
    const std::string text = std::to_string(number);
    return stem + "-" + std::string(digits - std::min(digits, text.size()), '0') + text;
  }

  std::string
  lower_case(std::string text)
  {
    for (char &c : text)
      if (c >= 'A' && c <= 'Z')
        c = static_cast<char>(c - 'A' + 'a');
    return text;
  }

  std::string
  trimmed(const std::string &text)
  {
    const std::size_t first = text.find_first_not_of(" \t");
    return first == std::string::npos ?
             "" :
             text.substr(first, text.find_last_not_of(" \t") - first + 1);
  }

  std::string
  in_quotes(const std::string &text)
  {
    std::size_t length = std::min<std::size_t>(text.size(), 70);
    // Never cut within a UTF-8 sequence.
    while (length < text.size() && (static_cast<unsigned char>(text[length]) & 0xC0) == 0x80)
      ++length;
    return "'" + text.substr(0, length) + (length < text.size() ? "...'" : "'");
  }

  std::vector<std::string>
  split(const std::string &text, const char separator)
  {
    std::vector<std::string> parts(1);
    int                      depth = 0;
    for (const char c : text)
      {
        depth += int(c == '(') - int(c == ')');
        if (c == separator && depth == 0)
          parts.emplace_back();
        else
          parts.back() += c;
      }
    std::transform(parts.begin(), parts.end(), parts.begin(), trimmed);
    return parts;
  }

  std::string
  join(const std::vector<std::string> &parts, const std::string &separator)
  {
    return boost::algorithm::join(parts, separator);
  }

  std::string
  nearest(const std::string &word, const std::vector<std::string> &candidates)
  {
    std::string best;
    std::size_t least = std::numeric_limits<std::size_t>::max();
    for (const std::string &candidate : candidates)
      {
        const std::size_t distance =
          edit_distance(lower_case(word.substr(0, 100)), lower_case(candidate));
        if (distance < least)
          {
            least = distance;
            best  = candidate;
          }
      }
    return best;
  }
} // namespace xhdg::internal
