#include <xhdg/problem/limits.h>
#include <xhdg/trace/context.h>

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

  Context::Context(const Problem &problem, const Settings &settings, MPI_Comm comm)
    : comm(comm)
    , model(problem, settings.time.end_time == 0)
    , settings(checked(settings, model.dim))
    , geometry(model, settings.discretization.degree + 2, curved_points(settings.discretization))
    , element(settings.discretization, model.box, cell_size(0))
    , data_rules(model, geometry, element, cell_size(0), settings.time.end_time)
  {
    keep_blas_to_one_thread();
  }

  Vec
  Context::cell_size(const int level) const
  {
    Vec size{};
    for (int d = 0; d < model.dim; ++d)
      size[d] = std::ldexp(model.box.size(d) / settings.mesh.cells[d], -level);
    return size;
  }
} // namespace xhdg::internal
