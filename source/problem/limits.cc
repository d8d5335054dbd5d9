#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/problem/limits.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace xhdg::internal
{
  namespace
  {
    /// Rounding changes no count of cells by more than this share.
    constexpr double greatest_rounding = 0.2;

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

  int
  CellCounts::depth() const
  {
    for (int level = 0;; ++level)
      for (int d = 0; d < dim; ++d)
        if (const int count = cells[d] / (1 << level);
            count % 2 != 0 || (periodic[d] && count == 2))
          return level;
  }

  double
  CellCounts::n_coarse_cells() const
  {
    double count = 1;
    for (int d = 0; d < dim; ++d)
      count *= std::ldexp(cells[d], -depth());
    return count;
  }

  CellCounts
  CellCounts::rounded() const
  {
    CellCounts best = *this;
    for (int factor = 2; best.n_coarse_cells() > few_coarse_cells; factor *= 2)
      {
        CellCounts next = *this;
        for (int d = 0; d < dim; ++d)
          {
            next.cells[d] = (cells[d] + factor / 2) / factor * factor;
            if (std::abs(next.cells[d] - cells[d]) > greatest_rounding * cells[d])
              return best;
          }
        best = next;
      }
    return best;
  }

  std::string
  CellCounts::remedy() const
  {
    const CellCounts         better = rounded();
    std::vector<std::string> counts(dim);
    for (int d = 0; d < dim; ++d)
      counts[d] = std::to_string(better.cells[d]);
    return "make all of Mesh/Cells multiples of a larger power of 2" +
           (better.cells == cells ? "" : ", such as '" + join(counts, ", ") + "'");
  }

  double
  finest_cell_count(const MeshSettings &settings, const int dim)
  {
    double count = 1;
    for (int d = 0; d < dim; ++d)
      count *=
        std::ldexp(settings.cells[d], settings.refinement_region ? settings.region_refinements : 0);
    return count;
  }

  void
  check_settings(const Settings &settings, const int dim)
  {
    for (int d = 0; d < dim; ++d)
      check_range("Mesh/Cells", settings.mesh.cells[d], 1, max_cells_per_direction);
    check_range("Mesh/Boundary refinements", settings.mesh.boundary_refinements, 0,
                max_refinements);
    check_range("Mesh/Region refinements", settings.mesh.region_refinements, 0, max_refinements);
    check_range("Mesh/Corner refinements", settings.mesh.corner_refinements, 0, max_refinements);
    check_range("Accuracy/Tolerance", settings.accuracy.tolerance, 0);
    if (settings.accuracy.tolerance >= 1)
      throw InputError(
        "Accuracy/Tolerance is " + rounded_text(settings.accuracy.tolerance) +
        ", but it is relative, and must be below 1; write one percent as 0.01 or 1%");
    check_range("Accuracy/Absolute tolerance", settings.accuracy.absolute_tolerance, 0);
    check_range("Accuracy/Max seconds", settings.accuracy.max_seconds, 0);
    check_range("Discretization/Degree", settings.discretization.degree, 1, max_degree);
    check_range("Flow/Degree", settings.discretization.flow_degree, 0, max_degree);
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
    if (!std::is_sorted(time.stops.begin(), time.stops.end()))
      throw InputError("the times in TimeSettings::stops are not in rising order; sort them");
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
