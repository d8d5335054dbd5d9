#pragma once

#include <xhdg/app/value_reader.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// Reads what the subsections Surface, Image and Data name.
  Files
  read_files(const Parameters &parameters, const Scope &scope);

  /// Applies Mesh/Fit to.
  void
  fit_box(const Parameters &parameters, const Scope &scope, Problem &problem);
} // namespace xhdg::internal
