// The numerical choices with which a Problem is solved: mesh, degree, time steps and solvers.
#pragma once

#include <xhdg/problem/field.h>

#include <array>
#include <optional>

namespace xhdg
{
  /// The polynomial spaces and the stabilisation.
  enum class Scheme
  {
    enriched, ///< u of order p + 2
    classic   ///< the scheme of Ahmad and Gürkan, with u of order p + 1
  };

  /// The convective part of the numerical flux.
  enum class Flux
  {
    upwind,
    centered
  };

  /// How the trace system is solved.
  enum class Method
  {
    automatic, ///< whichever is expected to be faster
    iterative, ///< GMRES, and the direct method only if that stalls
    direct     ///< MUMPS, or KLU where MUMPS is missing
  };

  /// The Cartesian mesh of the problem's box.
  struct MeshSettings
  {
    /// The number of cells in each direction.
    std::array<int, 3> cells{16, 16, 16};
    /// Extra levels at cut boundaries and interfaces.
    int boundary_refinements = 0;
    /// Cells are refined where this is negative.
    std::optional<Field> refinement_region;
    /// Extra levels in that region.
    int region_refinements = 1;
    /// Extra levels, beyond `boundary_refinements`, where typed shapes have corners or edges, and
    /// where they meet patches or the sides of the box.
    int corner_refinements = 0;
  };

  /// The discretisation in space.
  struct DiscretizationSettings
  {
    /// The degree p of the trace, 1 to 6.
    int degree = 2;
    /// The spaces and the stabilisation.
    Scheme scheme = Scheme::enriched;
    /// The convective flux.
    Flux flux = Flux::upwind;
    /// The length l in the classic scheme's `tau_d = nu / l`; zero for the longest side of the box.
    double length_scale = 0;
    /// `Flow/Degree`: the p of a flow and of the species that act back on it; zero for `degree`.
    int flow_degree = 0;
  };

  /// The discretisation in time.
  struct TimeSettings
  {
    /// Zero for a steady problem.
    double end_time = 0;
    /// The step, or the first step if steps adapt; zero for a hundredth of the end time.
    double step = 0;
    /// 1 (backward Euler) to 4. Where walls move, it is the highest that is used.
    int order = 4;
    /// The error allowed relative to the solution's range; zero for fixed steps.
    double tolerance = 0;
    /// No step is longer than this; zero for no limit.
    double max_step = 0;
    /// Times in rising order on which steps end, whether they are fixed or adapt.
    std::vector<double> stops = {};
  };

  /// Adaptive refinement. It stops at whichever limit is reached first.
  struct AdaptivitySettings
  {
    /// How often the mesh of a steady problem is adapted.
    int cycles = 0;
    /// The most trace unknowns; zero for no limit.
    long max_unknowns = 0;
    /// The error estimate that is small enough.
    double tolerance = 0;
    /// In time, the steps between two adaptations of the mesh; zero for none.
    long every = 0;
  };

  /// The solver of the trace system.
  struct SolverSettings
  {
    /// The method that solves the trace system.
    Method method = Method::automatic;
    /// The residual of the scaled system, relative to its right-hand side. The quadrature of cut
    /// cells is a hundred times closer, as far as round-off allows.
    double tolerance = 1e-13;
    /// Newton's method ends at a correction of this size, relative to the solution's range.
    double nonlinear_tolerance = 1e-10;
    /// The most steps of Newton's method in one solve, continuation included.
    int max_nonlinear_iterations = 300;
  };

  /// Properties of the box as a whole. For each of them and each direction, a run sets conditions
  /// of its own and solves.
  struct EffectiveSettings
  {
    /// Whether the effective diffusivity and the tortuosity are computed.
    bool diffusivity = false;
    /// Whether the permeability is computed.
    bool permeability = false;
    /// The directions in which the properties are computed.
    std::array<bool, 3> directions = {true, true, true};
  };

  /// How well each of Problem::figures must be known. With either tolerance, a run chooses its
  /// mesh, degree, steps and solver tolerances, and gives each figure an error bar.
  struct AccuracySettings
  {
    /// The error that is allowed relative to the figure; zero for none.
    double tolerance = 0;
    /// An error below this is small enough too.
    double absolute_tolerance = 0;
    /// The run gives its best answer after about this wall time; zero for no limit.
    double max_seconds = 0;
    /// Whether the first solve has MeshSettings::cells. Otherwise the run chooses them.
    bool starts_from_cells = false;
    /// Whether the first solve has DiscretizationSettings::degree.
    bool starts_from_degree = false;

    /// Whether there is a tolerance.
    bool
    is_asked_for() const
    {
      return tolerance > 0 || absolute_tolerance > 0;
    }
  };

  /// How a Problem is solved. The members mirror the subsections of the parameter file.
  struct Settings
  {
    /// Subsection `Mesh`.
    MeshSettings mesh;
    /// Subsection `Discretization`.
    DiscretizationSettings discretization;
    /// Subsection `Time`.
    TimeSettings time;
    /// Subsection `Adaptivity`.
    AdaptivitySettings adaptivity;
    /// Subsection `Solver`.
    SolverSettings solver;
    /// Subsection `Effective`.
    EffectiveSettings effective = {};
    /// Subsection `Accuracy`.
    AccuracySettings accuracy = {};
  };
} // namespace xhdg
