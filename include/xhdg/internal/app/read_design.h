// Reading subsection Design.
#pragma once

#include <xhdg/internal/app/value_reader.h>
#include <xhdg/study/design.h>

namespace xhdg::internal
{
  /// Returns the design, whose variables have the values of their constants. Throws InputError with
  /// the file and the line.
  Design
  read_design(const Parameters &parameters, const Scope &scope);

  /// Returns the parameters with other values for the constants that are the variables.
  Parameters
  with_values(Parameters                         parameters,
              const std::vector<DesignVariable> &variables,
              const std::vector<double>         &values);

  /// Returns the function that reads the case for any values of the variables.
  CaseMaker
  case_maker(const Parameters &parameters, const std::vector<DesignVariable> &variables);
} // namespace xhdg::internal
