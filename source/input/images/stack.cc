#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/input/images/stack.h>

#include <fstream>
#include <numeric>
#include <set>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr double         max_slice_voxels = 8192. * 8192;
    constexpr double         max_voxels       = 2048. * 2048 * 4096;
    constexpr std::uintmax_t any_size         = -1;

    bool
    is_digit(const char c)
    {
      return c >= '0' && c <= '9';
    }

    class RawStack : public Stack
    {
    public:
      RawStack(std::filesystem::path      path,
               const std::uintmax_t       start,
               const std::array<long, 3> &counts,
               const NumberType          &type)
        : path(std::move(path))
        , start(start)
        , type(type)
      {
        set_size(double(counts[0]), double(counts[1]), double(counts[2]));
      }

      void
      read(const long slice, std::vector<double> &values) override
      {
        std::ifstream file(path, std::ios::binary);
        std::string   row(size[0] * type.bytes, '\0');
        file.seekg(std::streamoff(start + slice * size[1] * row.size()));
        for (long j = 0; j < size[1]; ++j)
          {
            if (!file.read(row.data(), std::streamsize(row.size())))
              throw InputError("it is cut short; copy it again");
            for (long i = 0; i < size[0]; ++i)
              values.push_back(type.read(&row[i * type.bytes]));
          }
      }

    private:
      std::filesystem::path path;
      std::uintmax_t        start;
      NumberType            type;
    };

    /// Opens a TIFF or a PNG file, and returns null if the file begins like neither.
    std::unique_ptr<Stack>
    open_picture(const std::filesystem::path &path)
    {
      checked_size(path, any_size);
      std::string head(4, '\0');
      std::ifstream(path, std::ios::binary).read(head.data(), 4);
      using namespace std::string_literals;
      if (head == "II*\0"s || head == "MM\0*"s || head == "II+\0"s || head == "MM\0+"s)
        return open_tiff(path);
      return head == "\x89PNG" ? open_png(path) : nullptr;
    }

    bool
    has_ending_of_picture(const std::filesystem::path &path)
    {
      const std::string ending = ending_of(path);
      return ending == ".tif" || ending == ".tiff" || ending == ".png";
    }

    /// Splits a file's name into its numbers and the text round them.
    std::pair<std::vector<double>, std::string>
    numbers_and_text(const std::filesystem::path &file)
    {
      const std::string                           name = lower_case(file.stem().string());
      std::pair<std::vector<double>, std::string> parts;
      for (std::size_t i = 0; i < name.size(); ++i)
        if (!is_digit(name[i]))
          parts.second += name[i];
        else if (i > 0 && is_digit(name[i - 1]))
          parts.first.back() = 10 * parts.first.back() + (name[i] - '0');
        else
          {
            parts.first.push_back(name[i] - '0');
            parts.second += '/';
          }
      return parts;
    }

    /// Returns a note unless the names of the sorted files differ in only one number, by equal
    /// steps.
    std::optional<std::string>
    note_on_series(const std::vector<std::filesystem::path> &files)
    {
      const auto pair_text = [&](const std::size_t i) {
        return in_quotes(as_utf8(files[i - 1].filename().string())) + " is followed by " +
               in_quotes(as_utf8(files[i].filename().string()));
      };
      std::vector<double>   steps;
      std::set<std::size_t> changing;
      for (std::size_t i = 1; i < files.size(); ++i)
        {
          const auto [before, text_before] = numbers_and_text(files[i - 1]);
          const auto [own, text]           = numbers_and_text(files[i]);
          steps.push_back(0);
          for (std::size_t n = 0; n < own.size() && text == text_before; ++n)
            if (own[n] != before[n])
              {
                changing.insert(n);
                steps.back() = own[n] - before[n];
              }
          if (steps.back() == 0 || changing.size() > 1)
            return "its files are not one numbered series, since " + pair_text(i) +
                   ". All are taken for slices, in the order of their names; move any that is none "
                   "out of the folder";
        }
      const auto [least, most] = std::minmax_element(steps.begin(), steps.end());
      if (steps.empty() || *least == *most)
        return {};
      const double n_missing =
        std::accumulate(steps.begin(), steps.end(), 0.) / *least - double(steps.size());
      return "by the numbers in their names, " + rounded_text(std::ceil(n_missing), 9) +
             " of its slices are missing: " + pair_text(most - steps.begin() + 1) +
             ". The others are joined with no gap; add the missing files if that is not meant";
    }

    class FolderStack : public Stack
    {
    public:
      explicit FolderStack(const std::filesystem::path &folder)
      {
        std::error_code error;
        for (const std::filesystem::directory_entry &entry :
             std::filesystem::directory_iterator(folder, error))
          if (has_ending_of_picture(entry.path()) && entry.path().filename().string()[0] != '.')
            files.push_back(entry.path());
        if (files.empty())
          throw InputError("the folder holds no .tif, .tiff or .png files; check the path");
        std::sort(files.begin(), files.end(),
                  [](const std::filesystem::path &a, const std::filesystem::path &b) {
                    return is_naturally_before(a.filename().string(), b.filename().string());
                  });
        with_slice(0, [&](const Stack &first) {
          set_size(double(first.size[0]), double(first.size[1]), double(files.size()));
          // A single slice cannot tell how far it is from the next.
          spacing            = first.spacing;
          spacing.lengths[2] = 0;
        });
        if (const std::optional<std::string> note = note_on_series(files))
          notes.push_back(*note);
      }

      void
      read(const long slice, std::vector<double> &values) override
      {
        with_slice(slice, [&](Stack &own) {
          if (own.size != std::array<long, 3>{size[0], size[1], 1})
            throw InputError("it is not one slice of " + std::to_string(size[0]) + " x " +
                             std::to_string(size[1]) +
                             " pixels, as the first is; move it out of the folder");
          own.read(0, values);
          opacity.include(own.opacity);
        });
      }

    private:
      template <typename Work>
      void
      with_slice(const long slice, const Work &work) const
      {
        try
          {
            const std::unique_ptr<Stack> own = open_picture(files[slice]);
            if (!own)
              throw InputError("it is no TIFF or PNG file; save it again");
            work(*own);
          }
        catch (const InputError &error)
          {
            throw InputError("its file '" + files[slice].filename().string() +
                             "': " + error.what());
          }
      }

      std::vector<std::filesystem::path> files;
    };

    NumberType
    raw_type(const std::string &text)
    {
      std::optional<NumberType> type;
      bool                      is_big_endian = false;
      for (const std::string &word : split(lower_case(text.empty() ? "uint8" : text), ' '))
        if (word == "big-endian" || word == "little-endian")
          is_big_endian = word[0] == 'b';
        else if (!word.empty() && !(type = NumberType::named(word)))
          break;
      if (!type)
        throw InputError("its Type " + in_quotes(text) +
                         " is none of uint8, int8, uint16, int16, uint32, int32, float32 and "
                         "float64, which 'big-endian' may stand before");
      type->is_big_endian = is_big_endian;
      return *type;
    }
  } // namespace

  void
  Stack::set_size(const double columns, const double rows, const double slices)
  {
    if (std::min({columns, rows, slices}) < 1 || columns * rows > max_slice_voxels ||
        columns * rows * slices > max_voxels)
      throw InputError("it has " + exact_text(columns) + " x " + exact_text(rows) + " x " +
                       exact_text(slices) +
                       " voxels, and the limits are 8192^2 in a slice and 2^34 in all; check it, "
                       "or crop or bin it");
    size = {long(columns), long(rows), long(slices)};
  }

  double
  Stack::grey_of(const std::array<double, 4> &channels, const int n_channels)
  {
    if (n_channels > 2 && (channels[0] != channels[1] || channels[0] != channels[2]))
      throw InputError("it is in colour; save it with grey values, or as labels with a palette. "
                       "tifffile takes an axis of length 3 or 4 for colours, unless it is given "
                       "photometric='minisblack'");
    if (n_channels == 2 || n_channels > 3)
      opacity.include(channels[n_channels == 2 ? 1 : 3]);
    return channels[0];
  }

  bool
  is_naturally_before(const std::string &a, const std::string &b)
  {
    // Each number is padded with zeros to a length that no name exceeds.
    const auto key = [](const std::string &name) {
      std::string result;
      for (auto at = name.begin(); at != name.end();)
        if (const auto end = std::find_if_not(at, name.end(), is_digit); end == at)
          result += *at++;
        else
          result.append(std::max<long>(255 - (end - at), 0), '0')
            .append(std::exchange(at, end), end);
      return std::pair(lower_case(result), name);
    };
    return key(a) < key(b);
  }

  std::unique_ptr<Stack>
  open_raw(const std::filesystem::path &path,
           const std::uintmax_t         start,
           const std::array<long, 3>   &size,
           const NumberType            &type)
  {
    return std::make_unique<RawStack>(path, start, size, type);
  }

  std::unique_ptr<Stack>
  open_stack(const ImageFile &file)
  {
    std::error_code     error;
    const bool          is_folder = std::filesystem::is_directory(file.path, error);
    std::array<long, 3> size      = file.size;
    if (size == std::array<long, 3>{} || is_folder || has_ending_of_picture(file.path))
      {
        std::unique_ptr<Stack> stack =
          is_folder ? std::make_unique<FolderStack>(file.path) : open_picture(file.path);
        if (!stack)
          throw InputError(
            "it is no TIFF or PNG file; save it as one, or for raw bytes give its Size and Type");
        if (size != std::array<long, 3>{} &&
            std::array{size[0], size[1], std::max(size[2], 1L)} != stack->size)
          throw InputError(
            "it has another size than Size says, which is for raw bytes; remove that");
        return stack;
      }
    size[2]                 = std::max(size[2], 1L);
    const NumberType type   = raw_type(file.type);
    const double     needed = double(size[0]) * double(size[1]) * double(size[2]) * type.bytes;
    if (const std::uintmax_t bytes = checked_size(file.path, any_size); double(bytes) != needed)
      throw InputError("it has " + std::to_string(bytes) +
                       " bytes, and its Size and Type ask for " + rounded_text(needed, 15) +
                       "; check both, and that it is whole and has no header");
    return open_raw(file.path, 0, size, type);
  }
} // namespace xhdg::internal
