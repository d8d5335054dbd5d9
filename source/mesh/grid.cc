#include <xhdg/base/error.h>
#include <xhdg/internal/mesh/grid.h>
#include <xhdg/internal/problem/limits.h>

#include <algorithm>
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

    /// The quadrature is this much closer than the linear solver, and no looser than the next.
    constexpr double quadrature_share = 1e-2;
    constexpr double loosest_accuracy = 1e-5;

    /// From this accuracy on, rules do without a spare point in each direction.
    constexpr double loose_accuracy = 1e-7;

    /// Returns the least number of Gauss points in a curved direction. Q_p on a cut cell has two or
    /// three times the total degree of P_p, and needs more points. So do the slivers that a moving
    /// wall leaves.
    int
    curved_points(const DiscretizationSettings &settings, const Layout &layout)
    {
      return (layout.moves() ? 2 : 0) + settings.degree +
             (settings.scheme == Scheme::classic ? 6 : 3);
    }

    /// Returns the total degrees of the products of two basis functions of a cut cell, and of a
    /// face. In 2D the degrees leave room for a weight and for convection.
    FacetDegrees
    facet_degrees(const int p, const int dim)
    {
      const int in_cells = dim == 2 ? 3 * p + 4 : 2 * p + 2;
      return {in_cells, std::max(4 * p, in_cells + 1)};
    }

    Geometry
    geometry_of(const Layout &layout, const Settings &settings)
    {
      // Moving walls leave slivers of all sizes, and Q_p on a cut cell is badly conditioned. Both
      // amplify the errors of quadrature.
      const bool may_be_loose =
        !layout.moves() && settings.discretization.scheme == Scheme::enriched;
      const double accuracy = may_be_loose ?
                                std::clamp(quadrature_share * settings.solver.tolerance,
                                           full_accuracy, loosest_accuracy) :
                                full_accuracy;
      const int    saved    = accuracy > loose_accuracy / 2 ? 1 : 0;
      const int    p        = settings.discretization.degree;
      return {layout, p + 2 - saved, curved_points(settings.discretization, layout) - saved,
              facet_degrees(p, layout.dim), accuracy};
    }
  } // namespace

  Grid::Grid(Layout layout, const int n_fields, const Settings &settings, MPI_Comm comm)
    : comm(comm)
    , layout(std::move(layout))
    , n_fields(n_fields)
    , settings(checked(settings, this->layout.dim))
    , geometry(geometry_of(this->layout, settings))
    , movers(this->layout, cell_size(0), settings.time.end_time)
  {
    if (geometry.has_bodies() && settings.discretization.scheme == Scheme::classic)
      throw InputError("Discretization/Scheme is 'classic', which needs shapes that are formulas, "
                       "and no Surface or Image; use 'enriched'");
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
