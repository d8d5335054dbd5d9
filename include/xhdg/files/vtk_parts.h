#pragma once

#include <filesystem>
#include <vector>

namespace xhdg::internal
{
  /// Whether a file has the ending of a list of VTK files that make one data set, as `.pvtu` and
  /// `.vtm` are.
  bool
  lists_vtk_parts(const std::filesystem::path &path);

  /// The files with cells that such a list leads to, in its order. Any other file is its own only
  /// part. Throws InputError.
  std::vector<std::filesystem::path>
  vtk_parts_of(const std::filesystem::path &path);
} // namespace xhdg::internal
