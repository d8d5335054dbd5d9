#pragma once

#include <string>

namespace xhdg::internal
{
  /// VTK trusts the counts in a file, and crashes or runs out of memory if they are wrong. This
  /// holds them against the file's bytes, and throws InputError.
  void
  check_vtk_text(std::string text);

  /// Throws an InputError that gives this sign of damage.
  [[noreturn]] void
  refuse_damaged(const std::string &sign);
} // namespace xhdg::internal
