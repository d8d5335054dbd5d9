#pragma once

#include <xhdg/base/box.h>
#include <xhdg/problem/files.h>

#include <optional>
#include <string>

namespace xhdg::internal
{
  /// The size of a voxel, as an image's file states it.
  struct Spacing
  {
    /// Zero in a direction for which it states none.
    Vec         lengths{};
    std::string unit = {};
    /// Whether it comes from a resolution that any program may write for a screen or a printer.
    bool is_for_print = false;
  };

  /// From the pixels in a unit along x and y. The unit is "m", "cm", "inch" or empty.
  Spacing
  spacing_of_resolution(double across, double down, const std::string &unit);

  /// The size of a voxel that the user has asked for. Throws InputError if that is the stated one,
  /// and the file states none.
  Vec
  chosen_voxel_size(const ImageFile &file, const Spacing &stated, int dim);

  /// A sentence, if the voxels that the user has asked for are not the stated ones in any unit.
  std::optional<std::string>
  note_on_spacing(const ImageFile &file, const Spacing &stated, int dim);
} // namespace xhdg::internal
