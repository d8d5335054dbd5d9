#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/problem/limits.h>

#include <limits>

namespace xhdg::internal
{
  namespace
  {
    void
    check_range(const std::string &name,
                const double       value,
                const double       least,
                const double       most = std::numeric_limits<double>::max())
    {
      if (!(value >= least && value <= most))
        throw InputError(name + " is " + rounded_text(value) + ", but must be at least " +
                         rounded_text(least) +
                         (most < 1e300 ? " and at most " + rounded_text(most, 10) : ""));
    }
  } // namespace

  void
  check_settings(const Settings &settings, const int dim)
  {
    for (int d = 0; d < dim; ++d)
      check_range("Mesh/Cells", settings.mesh.cells[d], 1, max_cells_per_direction);
    check_range("Mesh/Boundary refinements", settings.mesh.boundary_refinements, 0,
                max_refinements);
    check_range("Mesh/Region refinements", settings.mesh.region_refinements, 0, max_refinements);
    check_range("Discretization/Degree", settings.discretization.degree, 1, max_degree);
    check_range("Discretization/Length scale", settings.discretization.length_scale, 0);
    check_range("Time/End time", settings.time.end_time, 0);
    check_range("Time/Step", settings.time.step, 0);
    check_range("Time/Max step", settings.time.max_step, 0);
    check_range("Time/Order", settings.time.order, 1, 4);
    check_range("Time/Tolerance", settings.time.tolerance, 0, 1);
    check_range("Adaptivity/Cycles", settings.adaptivity.cycles, 0, max_cycles);
    check_range("Adaptivity/Max unknowns", double(settings.adaptivity.max_unknowns), 0);
    check_range("Adaptivity/Every", double(settings.adaptivity.every), 0);
    check_range("Adaptivity/Tolerance", settings.adaptivity.tolerance, 0);
    check_range("Solver/Tolerance", settings.solver.tolerance, 0, 0.1);

    check_range("Solver/Nonlinear tolerance", settings.solver.nonlinear_tolerance, 0, 0.1);
    check_range("Solver/Max nonlinear iterations", settings.solver.max_nonlinear_iterations, 1);

    const TimeSettings &time = settings.time;
    if (time.end_time > 0 && settings.adaptivity.cycles > 0)
      throw InputError("Adaptivity/Cycles is for steady runs; in time, use Adaptivity/Every");
    if (time.end_time == 0 && settings.adaptivity.every > 0)
      throw InputError(
        "Adaptivity/Every is for runs in time; in a steady one, use Adaptivity/Cycles");
    if (time.max_step > 0 && time.end_time / time.max_step > max_steps)
      throw InputError("Time/Max step asks for " + rounded_text(time.end_time / time.max_step) +
                       " steps, and the limit is " + rounded_text(max_steps) + "; make it longer");
    if (time.tolerance == 0 && time.step > 0 && time.end_time / time.step > max_steps)
      throw InputError("Time/End time and Time/Step ask for " +
                       rounded_text(time.end_time / time.step) + " steps, and the limit is " +
                       rounded_text(max_steps) + "; use a longer step or Time/Tolerance");
  }
} // namespace xhdg::internal
