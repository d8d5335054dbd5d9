#pragma once

#include <xhdg/internal/io/files.h>
#include <xhdg/internal/io/patches.h>

namespace xhdg::internal
{
  /// Writes the solution for ParaView or VisIt: the VTU files of each state, and two .pvd files
  /// that list those of the volume and of the boundary.
  class FieldFiles
  {
  public:
    /// One state is written to no more files than this, however many ranks there are.
    static constexpr int max_files = 16;

    explicit FieldFiles(Path directory)
      : directory(std::move(directory))
    {
    }

    /// Writes a state, and lists it under a time or the number of an adaptive cycle. This is
    /// collective.
    void
    write(const std::vector<Shown> &shown,
          const Solution           &solution,
          double                    time,
          const SurfaceValues      &further = {});

    /// Times and file names, as the .pvd files list them.
    using Series = std::vector<std::pair<double, std::string>>;

    Series volume;
    Series boundary;

  private:
    Path directory;
  };

  /// Writes the immersed surfaces to `surface.vtu`, each with the number of its boundary, or with
  /// -1 between materials. This is collective.
  void
  write_surface(const SpatialDiscretization &discretization,
                const CutDoFHandler         &dof_handler,
                const Path                  &directory);
} // namespace xhdg::internal
