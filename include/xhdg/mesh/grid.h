#pragma once

#include <xhdg/base/communicator.h>
#include <xhdg/geometry/geometry.h>
#include <xhdg/geometry/movers.h>
#include <xhdg/problem/settings.h>

namespace xhdg::internal
{
  /// What every mesh of one problem is made from.
  struct Grid
  {
    /// Throws InputError, the same on all ranks.
    Grid(Layout layout, int n_fields, const Settings &settings, MPI_Comm comm);

    Grid(const Grid &) = delete;
    Grid &
    operator=(const Grid &) = delete;

    /// The size of a cell that has been refined so often.
    Vec
    cell_size(int level) const;

    /// Whether the cells change within a run in time: the mesh, or how it is cut.
    bool
    has_changing_cells() const
    {
      return !movers.empty() || settings.adaptivity.every > 0;
    }

    /// Of all fields on a whole face. They set a cell's cost.
    int
    face_unknowns() const;

    const Communicator comm;
    const Layout       layout;
    const int          n_fields;
    const Settings     settings;
    /// At the start.
    const Geometry geometry;
    const Movers   movers;
  };
} // namespace xhdg::internal
