#pragma once

#include <xhdg/files/stack.h>

namespace xhdg::internal
{
  /// What the tags of a TIFF file say of its pages.
  struct TiffPages
  {
    /// The columns, rows and pages.
    std::array<long, 3> size{};
    int                 samples_a_pixel = 1;
    /// The size of a pixel, from the tags of the resolution.
    Spacing spacing;
  };

  /// What ImageJ, tifffile or an OME writer says in the description of a file's first page.
  struct TiffDescription
  {
    /// Throws InputError if the pages are no single volume.
    TiffDescription(const std::string &text, const TiffPages &pages);

    /// It is above the number of pages if further slices follow the data of the only page.
    double  n_slices;
    Spacing spacing;
    /// See Stack::notes.
    std::vector<std::string> notes;
  };
} // namespace xhdg::internal
