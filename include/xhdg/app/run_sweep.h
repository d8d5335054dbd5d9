#pragma once

#include <xhdg/app/command_line.h>
#include <xhdg/app/sweep.h>

namespace xhdg::internal
{
  /// Runs the cases that the command line asks for, keeps the summary up to date, and returns the
  /// exit status.
  int
  run_sweep(const Sweep &sweep, const CommandLine &command, const Communicator &world, int threads);

} // namespace xhdg::internal
