#pragma once

#include <xhdg/expression/interval.h>
#include <xhdg/files/input.h>
#include <xhdg/files/spacing.h>
#include <xhdg/problem/files.h>

#include <memory>
#include <vector>

namespace xhdg::internal
{
  /// The slices of an image on the disk. Its members throw InputError.
  class Stack
  {
  public:
    virtual ~Stack() = default;

    /// Appends a slice's values, row after row.
    virtual void
    read(long slice, std::vector<double> &values) = 0;

    /// The columns, rows and slices.
    std::array<long, 3> size{};
    Spacing             spacing;
    /// A sentence on each thing that has been guessed or is not used.
    std::vector<std::string> notes;
    /// The range of the alpha channel in the slices that have been read.
    Interval opacity = Interval::empty();

  protected:
    /// Throws if the size passes a limit.
    void
    set_size(double columns, double rows, double slices);

    /// The grey value of a pixel with these channels, of which a second or a fourth is its opacity.
    /// Throws if it has a colour.
    double
    grey_of(const std::array<double, 4> &channels, int n_channels);
  };

  std::unique_ptr<Stack>
  open_tiff(const std::filesystem::path &path);

  std::unique_ptr<Stack>
  open_png(const std::filesystem::path &path);

  /// Values that follow each other from a place in a file on.
  std::unique_ptr<Stack>
  open_raw(const std::filesystem::path &path,
           std::uintmax_t               start,
           const std::array<long, 3>   &size,
           const NumberType            &type);

  /// Whichever of these, or a folder of them.
  std::unique_ptr<Stack>
  open_stack(const ImageFile &file);

  /// With runs of digits compared as numbers.
  bool
  is_naturally_before(const std::string &a, const std::string &b);
} // namespace xhdg::internal
