// Turning the parameters of one case into a Problem, its Settings and the choice of output files.
#pragma once

#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/base/box.h>
#include <xhdg/problem/problem.h>
#include <xhdg/problem/settings.h>
#include <xhdg/study/design.h>

namespace xhdg::internal
{
  /// Subsection Output, and how often checkpoints are written.
  struct OutputSettings
  {
    bool                            fields           = true;
    double                          interval         = 0;
    long                            checkpoint_every = 0;
    std::vector<std::array<Vec, 2>> lines;
    int                             line_points = 0;
  };

  /// What the parameters of one run mean.
  struct Case
  {
    /// Throws InputError with the file and the line.
    explicit Case(const Parameters &parameters);

    Problem        problem;
    Settings       settings;
    OutputSettings output;
    /// It has no variables unless subsection Design names some.
    Design design;
  };
} // namespace xhdg::internal
