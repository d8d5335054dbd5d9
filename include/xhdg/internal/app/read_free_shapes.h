// Reads the entries by which the solution moves a Boundary or a Material.
#pragma once

#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/problem/problem.h>

namespace xhdg::internal
{
  /// Each of these two throws InputError. The material must have its density already.
  void
  read_free_shape(const Parameters  &parameters,
                  const Scope       &scope,
                  const std::string &section,
                  Boundary          &boundary);

  void
  read_free_shape(const Parameters  &parameters,
                  const Scope       &scope,
                  const std::string &section,
                  Material          &material);
} // namespace xhdg::internal
