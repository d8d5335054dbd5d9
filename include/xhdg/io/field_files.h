#pragma once

#include <xhdg/io/files.h>
#include <xhdg/io/patches.h>
#include <xhdg/solvers/physics.h>

namespace xhdg::internal
{
  /// The VTU files of a run, and the two .pvd files that list them.
  class FieldFiles
  {
  public:
    /// However many ranks there are, one state is written in no more files than this.
    static constexpr int max_files = 16;

    explicit FieldFiles(Path directory)
      : directory(std::move(directory))
    {
    }

    /// Adds a state, under a time or the number of a cycle. Collective.
    void
    write(const std::vector<Shown> &shown, const Solution &solution, double time);

    /// Times and file names, as the .pvd files list them.
    using Series = std::vector<std::pair<double, std::string>>;

    Series volume;
    Series boundary;

  private:
    Path directory;
  };

  /// Writes the level sets, each with the number of its boundary or with -1 between materials, to
  /// `surface.vtu`. Collective.
  void
  write_surface(const Context &context, const Skeleton &skeleton, const Path &directory);
} // namespace xhdg::internal
