// Reading the parameters that make up a Problem.
#pragma once

#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/app/value_reader.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// Reads the problem, and puts into `scope` the names that the file's expressions may use. Throws
  /// InputError with the file and the line.
  Problem
  read_problem(const Parameters &parameters, Scope &scope);

  /// Reads what the subsections Surface, Image and Data name.
  Files
  read_files(const Parameters &parameters, const Scope &scope);

  /// Sets the problem's box to that of the shape which Mesh/Fit to names, if it names one.
  void
  fit_box(const Parameters &parameters, const Scope &scope, Problem &problem);
} // namespace xhdg::internal
