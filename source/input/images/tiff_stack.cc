#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/input/images/stack.h>
#include <xhdg/internal/input/images/tiff_description.h>

#ifdef XHDG_WITH_TIFF
#  include <tiffio.h>
#endif

#include <cstdarg>
#include <cstdio>
#include <map>
#include <set>

namespace xhdg::internal
{
#ifdef XHDG_WITH_TIFF
  namespace
  {
    /// Limits on the size of a strip or a tile: in bytes, and as a multiple of its bytes in the
    /// file.
    constexpr double max_block_bytes = 1 << 30;
    constexpr double max_compression = 1e5;

    /// The last message of libtiff, whose error handlers take no pointer to our data.
    thread_local std::string last_error;
    /// libtiff drops a tag with a bad value and reads on, unless it cannot do without the tag.
    thread_local std::string bad_tag;

    void
    keep_error(const char * /*module*/, const char *const format, va_list arguments)
    {
      std::array<char, 300> text{};
      std::vsnprintf(text.data(), text.size(), format, arguments);
      std::string &kept = std::strstr(format, "Bad value") != nullptr ? bad_tag : last_error;
      kept              = kept.empty() ? as_utf8(text.data()) : kept;
    }

    void
    check_compression(const std::uint16_t scheme)
    {
      if (TIFFIsCODECConfigured(scheme) != 0)
        return;
      const std::map<int, std::string> names = {
        {33003, "JPEG 2000"}, {33005, "JPEG 2000"}, {34712, "JPEG 2000"}, {34933, "PNG"},
        {34934, "JPEG XR"},   {50002, "JPEG XL"},   {52546, "JPEG XL"}};
      const TIFFCodec *const codec = TIFFFindCODEC(scheme);
      throw InputError("its compression is " +
                       (names.count(scheme) > 0 ? names.at(scheme) :
                        codec != nullptr        ? codec->name :
                                                  "number " + std::to_string(scheme)) +
                       ", which libtiff cannot unpack here; save it with deflate, LZW or none");
    }

    class TiffStack : public Stack
    {
    public:
      explicit TiffStack(const std::filesystem::path &path)
        : file_size(double(std::filesystem::file_size(path)))
      {
        TIFFSetErrorHandler(keep_error);
        TIFFSetWarningHandler(nullptr);
        last_error.clear();
        bad_tag.clear();
        // The file is not mapped into memory, so that one which shrinks gives an error and not a
        // crash.
        file.reset(TIFFOpen(path.c_str(), "rm"));
        check(file != nullptr);
        std::string description;
        if (const char *text = nullptr;
            TIFFGetField(file.get(), TIFFTAG_IMAGEDESCRIPTION, &text) == 1 && text != nullptr)
          description = text;
        const std::array<std::uint32_t, 2> first   = page_size();
        const int                          samples = tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
        spacing                                    = resolution();
        std::set<toff_t> seen;
        do
          {
            check(seen.insert(TIFFCurrentDirOffset(file.get())).second);
            if ((tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0)
              continue;
            if (page_size() != first)
              throw InputError("its pages differ in size; save one stack");
            pages.push_back(TIFFCurrentDirOffset(file.get()));
          }
        while (TIFFLastDirectory(file.get()) == 0 &&
               (check(TIFFReadDirectory(file.get()) == 1), true));
        check(true);
        set_size(first[0], first[1], double(pages.size()));

        const TiffDescription described(description, {size, samples, spacing});
        spacing = described.spacing;
        notes   = described.notes;
        if (described.n_slices > double(pages.size()))
          take_following_pages(path, described.n_slices);
      }

      void
      read(const long slice, std::vector<double> &values) override
      {
        if (following)
          return following->read(slice, values);
        last_error.clear();
        bad_tag.clear();
        check(TIFFSetSubDirectory(file.get(), pages[slice]) == 1);
        check_compression(tag<std::uint16_t>(TIFFTAG_COMPRESSION));
        if (tag<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG)
          TIFFSetField(file.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
        const bool   is_tiled   = TIFFIsTiled(file.get()) != 0;
        const long   width      = is_tiled ? tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : size[0];
        const long   height     = is_tiled ?
                                    tag<std::uint32_t>(TIFFTAG_TILELENGTH) :
                                    std::min<long>(tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), size[1]);
        const int    bits       = tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
        const int    n_channels = tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
        const int    n_planes = tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE ?
                                  std::min(n_channels, 4) :
                                  1;
        const int    n_together = n_planes > 1 ? 1 : n_channels;
        const double bytes      = std::ceil(double(width) * n_together * bits / 8) * double(height);
        check(bytes > 0 && bytes <= std::min(max_block_bytes, max_compression * file_size));
        const long       row_bytes = long(bytes) / height;
        const NumberType type      = number_type();

        std::vector<std::string> planes(n_planes, std::string(std::size_t(bytes), '\0'));
        const std::size_t        start = values.size();
        for (long y = 0; y < size[1]; y += height)
          for (long x = 0; x < size[0]; x += width)
            {
              const long rows = std::min(height, size[1] - y);
              for (int p = 0; p < n_planes; ++p)
                check((is_tiled ?
                         TIFFReadEncodedTile(file.get(), TIFFComputeTile(file.get(), x, y, 0, p),
                                             planes[p].data(), tmsize_t(bytes)) :
                         TIFFReadEncodedStrip(file.get(), TIFFComputeStrip(file.get(), y, p),
                                              planes[p].data(), tmsize_t(bytes))) >=
                      rows * row_bytes);
              values.resize(start + (y + rows) * size[0]);
              for (long j = 0; j < rows; ++j)
                for (long i = 0; i < std::min(width, size[0] - x); ++i)
                  {
                    std::array<double, 4> channels{};
                    for (int c = 0; c < std::min(n_channels, 4); ++c)
                      channels[c] = sample(&planes[c % n_planes][j * row_bytes],
                                           i * n_together + c % n_together, bits, type);
                    values[start + (y + j) * size[0] + x + i] = grey_of(channels, n_channels);
                  }
            }
      }

    private:
      static void
      check(const bool is_good)
      {
        if (is_good && last_error.empty())
          return;
        const std::string &sign = last_error.empty() ? bad_tag : last_error;
        throw InputError("it is cut short or damaged" + (sign.empty() ? "" : " (" + sign + ")") +
                         "; save or copy it again");
      }

      template <typename Value>
      Value
      tag(const std::uint32_t number) const
      {
        Value value = 0;
        TIFFGetFieldDefaulted(file.get(), number, &value);
        return value;
      }

      std::array<std::uint32_t, 2>
      page_size() const
      {
        if (tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1)
          throw InputError("its pages have a depth; save one slice on each");
        return {tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH), tag<std::uint32_t>(TIFFTAG_IMAGELENGTH)};
      }

      Spacing
      resolution() const
      {
        float across = 0;
        float down   = 0;
        if (TIFFGetField(file.get(), TIFFTAG_XRESOLUTION, &across) != 1 ||
            TIFFGetField(file.get(), TIFFTAG_YRESOLUTION, &down) != 1 || !(across > 0 && down > 0))
          return {};
        const int unit = tag<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT);
        return spacing_of_resolution(across, down,
                                     unit == RESUNIT_INCH       ? "inch" :
                                     unit == RESUNIT_CENTIMETER ? "cm" :
                                                                  "");
      }

      NumberType
      number_type() const
      {
        const int bits   = tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
        const int format = tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
        if (bits > 64 || format > SAMPLEFORMAT_VOID ||
            (format == SAMPLEFORMAT_IEEEFP && bits != 16 && bits != 32 && bits != 64) ||
            (format == SAMPLEFORMAT_INT && bits % 8 != 0))
          throw InputError("its samples are of a rare kind; save them with 8, 16 or 32 bits");
        using Kind = NumberType::Kind;
        return {format == SAMPLEFORMAT_IEEEFP ? Kind::real :
                format == SAMPLEFORMAT_INT    ? Kind::integer :
                                                Kind::natural,
                bits / 8, host_is_big_endian};
      }

      static double
      sample(const char *const row, const long index, const int bits, const NumberType &type)
      {
        if (bits % 8 == 0)
          return type.read(row + index * type.bytes);
        double value = 0;
        for (long bit = index * bits; bit < (index + 1) * bits; ++bit)
          value =
            2 * value + (static_cast<unsigned char>(row[bit / 8]) >> unsigned(7 - bit % 8) & 1U);
        return value;
      }

      /// ImageJ and tifffile may give a stack one page, and let the other slices follow its data.
      void
      take_following_pages(const std::filesystem::path &path, const double n_slices)
      {
        check(TIFFSetSubDirectory(file.get(), pages[0]) == 1);
        set_size(double(size[0]), double(size[1]), n_slices);
        NumberType type           = number_type();
        type.is_big_endian        = TIFFIsBigEndian(file.get()) != 0;
        const std::uint64_t start = TIFFGetStrileOffset(file.get(), 0);
        check(pages.size() == 1 && tag<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE &&
              tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) == 1 && type.bytes > 0 &&
              double(start) + double(size[0] * size[1] * size[2] * type.bytes) <= file_size);
        following = open_raw(path, start, size, type);
      }

      double                                  file_size;
      std::unique_ptr<TIFF, void (*)(TIFF *)> file{nullptr, TIFFClose};
      std::vector<toff_t>                     pages;
      std::unique_ptr<Stack>                  following;
    };
  } // namespace

  std::unique_ptr<Stack>
  open_tiff(const std::filesystem::path &path)
  {
    return std::make_unique<TiffStack>(path);
  }
#else
  std::unique_ptr<Stack>
  open_tiff(const std::filesystem::path & /*path*/)
  {
    refuse_without("libtiff", "libtiff-dev");
  }
#endif
} // namespace xhdg::internal
