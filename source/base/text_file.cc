#include <xhdg/base/error.h>
#include <xhdg/internal/base/text_file.h>

#include <boost/algorithm/string/replace.hpp>
#include <boost/locale/encoding_utf.hpp>

#include <algorithm>
#include <fstream>

namespace xhdg::internal
{
  namespace conv = boost::locale::conv;

  std::string
  without_utf16(std::string bytes)
  {
    // Without a byte-order mark, UTF-16 shows in the zero half of its first letter.
    const bool is_big_endian =
      bytes.rfind("\xFE\xFF", 0) == 0 || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0);
    if (!is_big_endian && bytes.rfind("\xFF\xFE", 0) != 0 &&
        !(bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0))
      return bytes;

    std::u16string units;
    for (std::size_t i = 0; i + 1 < bytes.size(); i += 2)
      {
        const unsigned first  = static_cast<unsigned char>(bytes[i]);
        const unsigned second = static_cast<unsigned char>(bytes[i + 1]);
        units.push_back(char16_t(is_big_endian ? first << 8U | second : second << 8U | first));
      }
    return conv::utf_to_utf<char>(units);
  }

  std::string
  as_utf8(const std::string &bytes)
  {
    try
      {
        return conv::utf_to_utf<char>(bytes, conv::stop);
      }
    catch (const conv::conversion_error &)
      {
        std::u32string letters;
        // 0x96 is the dash of Windows-1252, which word processors put for a minus.
        for (const unsigned char byte : bytes)
          letters.push_back(byte == 0x96 ? U'\u2013' : byte);
        return conv::utf_to_utf<char>(letters);
      }
  }

  std::vector<std::string>
  decode_lines(const std::string &bytes, const std::string &name)
  {
    std::string text = without_utf16(bytes);
    if (text.find('\0') != std::string::npos)
      throw InputError(name + ": this is no text file; save it as plain text");
    // Byte-order marks also turn up in the middle of files that were joined, and DOS ends a file
    // with ^Z.
    boost::algorithm::replace_all(text, "\xEF\xBB\xBF", "");
    boost::algorithm::replace_all(text, "\x1A", "");
    boost::algorithm::replace_all(text, "\r\n", "\n");
    std::vector<std::string> lines(1);
    for (const char c : text)
      if (c == '\n' || c == '\r')
        lines.emplace_back();
      else
        lines.back() += c;
    std::transform(lines.begin(), lines.end(), lines.begin(), as_utf8);
    return lines;
  }

  std::vector<std::string>
  read_lines(const std::filesystem::path &path)
  {
    std::error_code error;
    if (std::filesystem::is_directory(path, error))
      throw InputError("'" + path.string() + "' is a directory; give a parameter file");
    std::ifstream file(path, std::ios::binary);
    if (!file)
      throw InputError("cannot read '" + path.string() +
                       "': " + std::generic_category().message(errno) + "; check the path");
    std::string bytes;
    std::string buffer(1U << 16U, '\0');
    while (file.read(buffer.data(), long(buffer.size())).gcount() > 0)
      {
        bytes.append(buffer, 0, file.gcount());
        if (bytes.size() > max_input_bytes)
          throw InputError("'" + path.string() +
                           "' is larger than 16 MiB, the limit for a parameter file");
      }
    return decode_lines(bytes, path.string());
  }

  std::string
  plain_spaces(std::string text)
  {
    for (const char *const space : {"\t", "\f", "\u00A0", "\u2002", "\u2003", "\u2007", "\u2009",
                                    "\u200A", "\u202F", "\u3000"})
      boost::algorithm::replace_all(text, space, " ");
    boost::algorithm::replace_all(text, "\u200B", "");
    return text;
  }

  std::string
  plain_operators(std::string text)
  {
    for (const char *const minus : {"\u2212", "\u2010", "\u2011", "\u2012", "\u2013", "\u2014"})
      boost::algorithm::replace_all(text, minus, "-");
    for (const char *const times : {"\u00D7", "\u00B7", "\u22C5", "\u2217"})
      boost::algorithm::replace_all(text, times, "*");
    boost::algorithm::replace_all(text, "\u03C0", "pi");
    return text;
  }
} // namespace xhdg::internal
