#include <xhdg/mesh/grid.h>
#include <xhdg/problem/limits.h>

#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    const Settings &
    checked(const Settings &settings, const int dim)
    {
      check_settings(settings, dim);
      return settings;
    }

    /// Q_p on a cut cell has twice or three times the total degree of P_p, and needs more points.
    int
    curved_points(const DiscretizationSettings &settings)
    {
      return settings.degree + (settings.scheme == Scheme::classic ? 6 : 3);
    }
  } // namespace

  Grid::Grid(Layout layout, const int n_fields, const Settings &settings, MPI_Comm comm)
    : comm(comm)
    , layout(std::move(layout))
    , n_fields(n_fields)
    , settings(checked(settings, this->layout.dim))
    , geometry(
        this->layout, settings.discretization.degree + 2, curved_points(settings.discretization))
  {
    assert(n_fields > 0);
  }

  Vec
  Grid::cell_size(const int level) const
  {
    Vec size{};
    for (int d = 0; d < layout.dim; ++d)
      size[d] = std::ldexp(layout.box.size(d) / settings.mesh.cells[d], -level);
    return size;
  }

  int
  Grid::face_unknowns() const
  {
    const int n = settings.discretization.degree + 1;
    return n_fields * (layout.dim == 2 ? n : n * n);
  }
} // namespace xhdg::internal
