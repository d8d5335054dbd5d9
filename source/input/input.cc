#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/input/input.h>

#include <charconv>
#include <fstream>
#include <map>
#include <set>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    bool
    is_line_end(const char c)
    {
      return c == '\n' || c == '\r';
    }

    bool
    is_blank(const char c)
    {
      return c == ' ' || c == '\t' || c == '\f' || c == '\x1A' || c == '\0';
    }
  } // namespace

  std::uintmax_t
  checked_size(const std::filesystem::path &path, const std::uintmax_t limit)
  {
    std::error_code error;
    if (std::filesystem::exists(path, error) && !std::filesystem::is_regular_file(path, error))
      throw InputError("it is a folder or a device; name a file");
    if (!std::ifstream(path))
      throw InputError(std::generic_category().message(errno) +
                       "; check the path, which counts from the parameter file");
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (size == 0)
      throw InputError("it is empty; save or copy it again");
    if (size > limit)
      throw InputError("it is larger than " + std::to_string(limit >> 20U) +
                       " MiB, which is the limit; coarsen it");
    return size;
  }

  std::string
  read_bytes(const std::filesystem::path &path, const std::uintmax_t limit)
  {
    std::string bytes(checked_size(path, limit), '\0');
    if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::streamsize(bytes.size())))
      throw InputError("it cannot be read to its end; copy it again");
    return bytes;
  }

  std::uint64_t
  digest_of(const std::filesystem::path &path)
  {
    std::error_code                 error;
    std::set<std::filesystem::path> files = {path};
    if (std::filesystem::is_directory(path, error))
      files = {std::filesystem::directory_iterator(path, error), {}};
    else if (lists_vtk_parts(path))
      try
        {
          const std::vector<std::filesystem::path> parts = vtk_parts_of(path);
          files.insert(parts.begin(), parts.end());
        }
      catch (const InputError &)
        {
          // Reading the file will tell what is wrong with it.
          return 0;
        }
    std::uint64_t              digest = 0;
    std::vector<std::uint64_t> words(1U << 13U);
    for (const std::filesystem::path &name : files)
      {
        if (!std::filesystem::is_regular_file(name, error))
          continue;
        std::ifstream file(name, std::ios::binary);
        while (
          const std::streamsize count =
            file.read(reinterpret_cast<char *>(words.data()), std::streamsize(8 * words.size()))
              .gcount())
          {
            digest = mixed(digest, std::uint64_t(count));
            for (std::streamsize i = 0; 8 * i < count; ++i)
              digest = mixed(digest, std::exchange(words[i], 0));
          }
      }
    return digest;
  }

  std::string
  ending_of(const std::filesystem::path &path)
  {
    return lower_case(path.extension().string());
  }

  std::optional<double>
  number_in(std::string_view text)
  {
    if (text.size() > 1 && text[0] == '+' && text[1] != '-')
      text.remove_prefix(1);
    double value            = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc() && end == text.data() + text.size() && std::isfinite(value) ?
             std::optional(value) :
             std::nullopt;
  }

  void
  refuse_without(const std::string &library, const std::string &package)
  {
    throw InputError("reading it needs " + library +
                     ", which this xhdg_cd was built without; install it (on Debian, " + package +
                     "), and build again");
  }

  std::optional<NumberType>
  NumberType::named(const std::string &name)
  {
    static const std::map<std::string, std::string> aliases = {
      {"char", "int8"}, {"uchar", "uint8"}, {"short", "int16"},   {"ushort", "uint16"},
      {"int", "int32"}, {"uint", "uint32"}, {"float", "float32"}, {"double", "float64"}};
    const std::string plain = aliases.count(name) > 0 ? aliases.at(name) : name;
    for (const auto &[stem, kind] :
         {std::pair("uint", Kind::natural), {"int", Kind::integer}, {"float", Kind::real}})
      for (const int bytes : {1, 2, 4, 8})
        if (plain == stem + std::to_string(8 * bytes) && (kind != Kind::real || bytes > 1))
          return NumberType{kind, bytes};
    return {};
  }

  double
  NumberType::read(const char *const data) const
  {
    std::uint64_t bits = 0;
    for (int i = 0; i < bytes; ++i)
      bits = bits << 8U | static_cast<unsigned char>(data[is_big_endian ? i : bytes - 1 - i]);
    const std::uint64_t sign = std::uint64_t(1) << unsigned(8 * bytes - 1);
    if (kind != Kind::real)
      return kind == Kind::integer && bits >= sign ? -double(~bits & (sign - 1)) - 1 : double(bits);
    if (bytes == 2)
      {
        const int    exponent = int(bits >> 10U & 31U);
        const double size     = exponent == 31 ?
                                  NAN :
                                  std::ldexp(double(bits & 1023U) + (exponent > 0 ? 1024 : 0),
                                             std::max(exponent, 1) - 25);
        return bits >= sign ? -size : size;
      }
    const auto low    = std::uint32_t(bits);
    float      single = 0;
    double     twice  = 0;
    std::memcpy(&single, &low, sizeof(single));
    std::memcpy(&twice, &bits, sizeof(twice));
    return bytes == 4 ? single : twice;
  }

  std::string_view
  Words::next_in_line()
  {
    while (position < text.size() && is_blank(text[position]))
      ++position;
    const std::size_t start = position;
    while (position < text.size() && !is_blank(text[position]) && !is_line_end(text[position]))
      ++position;
    return text.substr(start, position - start);
  }

  std::string_view
  Words::next()
  {
    while (position < text.size() && (is_blank(text[position]) || is_line_end(text[position])))
      ++position;
    return next_in_line();
  }

  std::string
  Words::rest_of_line()
  {
    const std::size_t start = position;
    while (position < text.size() && !is_line_end(text[position]))
      ++position;
    return trimmed(as_utf8(std::string(text.substr(start, position - start))));
  }

  double
  Words::number(const std::string_view word) const
  {
    std::optional<double> value = number_in(word);
    if (value)
      return *value;
    std::string dotted(word);
    std::replace(dotted.begin(), dotted.end(), ',', '.');
    if (!(value = number_in(dotted)))
      fail(word.empty() ? "a number is missing, so it may be cut short" :
                          in_quotes(as_utf8(std::string(word))) + " is no finite number");
    return *value;
  }

  void
  Words::fail(const std::string &cause) const
  {
    const long line = 1 + std::count(text.begin(), text.begin() + long(position), '\n');
    throw InputError("in line " + std::to_string(line) + ", " + cause + "; export it again");
  }
} // namespace xhdg::internal
