// The numbers that a run computes from its solution. They are those of the summary, and columns()
// lists them under the summary's names.
#pragma once

#include <xhdg/problem/settings.h>

#include <array>
#include <map>
#include <string>
#include <vector>

namespace xhdg
{
  /// What passes through one side, level set or patch.
  struct BoundaryResult
  {
    /// The name of the boundary, as the user gave it.
    std::string name;
    /// Its area, or its length in 2D.
    double area = 0;
    /// The outward total numerical flux.
    double flux = 0;
    /// The mean of u on it; nothing if it has no area.
    std::optional<double> mean;
    /// The mean of u, weighted by the flow rate; nothing where nothing flows.
    std::optional<double> bulk = {};
    /// The least value of u there. This and the next three are left out if the part is empty, and
    /// in results without the resolution; see Run::results().
    std::optional<double> min = {};
    /// The greatest value of u on it.
    std::optional<double> max = {};
    /// A point at which u takes `min`.
    std::optional<std::array<double, 3>> min_at = {};
    /// A point at which u takes `max`.
    std::optional<std::array<double, 3>> max_at = {};
  };

  /// What one material holds.
  struct MaterialResult
  {
    /// The name of the material, as the user gave it.
    std::string name;
    /// Its volume, or its area in 2D.
    double volume = 0;
    /// The integral of u over it.
    double integral = 0;
    /// The mean of u in it; nothing if it has no volume.
    std::optional<double> mean = {};
    /// The least value of u there. This and the next three are left out if the part is empty, and
    /// in results without the resolution; see Run::results().
    std::optional<double> min = {};
    /// The greatest value of u on it.
    std::optional<double> max = {};
    /// A point at which u takes `min`.
    std::optional<std::array<double, 3>> min_at = {};
    /// A point at which u takes `max`.
    std::optional<std::array<double, 3>> max_at = {};
  };

  /// L2 norms on the domain of the differences from the exact solution.
  struct Errors
  {
    /// The error of u.
    double u = 0;
    /// The error of the flux q.
    double q = 0;
    /// The error of the post-processed u*.
    double u_star = 0;
    /// The error of `q / sqrt(nu)`, which is the norm that Results::estimate estimates.
    double energy = 0;
  };

  /// The properties of the box as a whole. They refer to its cross-section, and are NaN where they
  /// have not been computed.
  struct EffectiveResult
  {
    /// A matrix by rows. Column j is the mean flux that a unit fall along direction j drives.
    using Tensor = std::array<std::array<double, 3>, 3>;

    /// The share of the box that is in the domain and in no material.
    double porosity = 0;
    /// The mean flux for a unit gradient of u.
    Tensor diffusivity = {};
    /// The mean velocity for a unit gradient of the pressure, times the viscosity.
    Tensor permeability = {};
    /// In each direction `porosity nu / diffusivity`, which is infinite where nothing passes.
    std::array<double, 3> tortuosity = {};
  };

  /// The figures of one species. The members are as in Results.
  struct SpeciesResult
  {
    /// The name of the species, as the user gave it.
    std::string name;
    /// Its integral over the domain.
    double integral = 0;
    /// Its least value.
    double min = 0;
    /// Its greatest value.
    double max = 0;
    /// What its conservation law misses.
    double balance = 0;
    /// Its flux and its mean on each boundary.
    std::vector<BoundaryResult> boundaries;
    /// Its integral over each material.
    std::vector<MaterialResult> materials;
    /// Its errors, if it has an exact solution.
    std::optional<Errors> errors;
    /// Its mean flux.
    std::array<double, 3> mean_flux = {};
    /// Its value at each of Problem::probes, or nothing outside the domain.
    std::vector<std::optional<double>> probes = {};
    /// A point at which u takes `min`.
    std::optional<std::array<double, 3>> min_at = {};
    /// A point at which u takes `max`.
    std::optional<std::array<double, 3>> max_at = {};
    /// Its effective diffusivity and tortuosity, if Settings::effective asks for them.
    std::optional<EffectiveResult> effective = {};
  };

  /// The value of an Integral.
  struct IntegralResult
  {
    /// The name of the integral, as the user gave it.
    std::string name;
    /// The integral over the domain, or over what Integral::on names.
    double value = 0;
  };

  /// The value of a Figure.
  struct FigureResult
  {
    /// The name of the figure, as the user gave it.
    std::string name;
    /// The value, which is NaN if it is not finite or if a column in the formula has no value.
    double value = 0;
    /// With Settings::accuracy, the error bar in the figure's units, or nothing if the run cannot
    /// tell.
    std::optional<double> error = {};
    /// With Settings::accuracy, whether that bar meets the tolerance.
    std::optional<bool> is_met = {};
    /// After differentiate(), the name of each variable with the derivative by it.
    std::vector<std::pair<std::string, double>> gradient = {};
  };

  /// The motion of a FreeBody.
  struct BodyResult
  {
    /// The name of its Boundary or Material.
    std::string name;
    /// The place of its centroid. It is not brought back across periodic sides.
    std::array<double, 3> position = {};
    /// The velocity of its centroid.
    std::array<double, 3> velocity = {};
    /// In 2D the last component alone is used.
    std::array<double, 3> angular_velocity = {};
  };

  /// What a run with Settings::accuracy has chosen for its latest solve.
  struct AccuracyResult
  {
    /// The solves so far. A whole run in time, or all problems of Settings::effective, count as
    /// one.
    int solves = 0;
    /// The wall time that they have taken.
    double seconds = 0;
    /// The degree of the species.
    int degree = 0;
    /// The degree of a flow, and of the species that act back on it.
    int flow_degree = 0;
    /// The tolerance of the time steps, which is zero if the problem is steady.
    double time_tolerance = 0;
  };

  /// What the flow does at one side, level set, patch or material.
  struct FlowBoundaryResult
  {
    /// The name of the boundary or the material, as the user gave it.
    std::string name;
    /// The area of the part that the fluid wets.
    double area = 0;
    /// The force that the fluid exerts on it. That on a porous material is the drag within it.
    std::array<double, 3> force = {};
    /// The moment of that force about the origin, which in 2D has a last component alone.
    std::array<double, 3> torque = {};
    /// The volume that leaves the fluid through it in a unit of time.
    double flow_rate = 0;
    /// The mean of the pressure on it, or nothing if it has no area.
    std::optional<double> mean_pressure = {};
    /// The mean size of the shear stress on it, or nothing if it has no area.
    std::optional<double> mean_shear = {};
  };

  /// A computed flow at one point.
  struct FlowValue
  {
    /// The velocity, which is zero within a material.
    std::array<double, 3> velocity = {};
    /// The pressure, or nothing within a material.
    std::optional<double> pressure = {};
  };

  /// The figures of a computed flow.
  struct FlowResult
  {
    /// The integral of the velocity, over the volume of the box.
    std::array<double, 3> mean_velocity = {};
    /// The greatest length of the velocity.
    double max_speed = 0;
    /// The sum of all flow rates, relative to what passes the boundaries.
    double balance = 0;
    /// The method that gave the flow.
    Method solver = Method::iterative;
    /// The most iterations that one linear solve took.
    int iterations = 0;
    /// The most steps of Picard's and Newton's methods that one solve took.
    int nonlinear_iterations = 0;
    /// The L2 norm of the difference from an exact velocity.
    std::optional<double> velocity_error = {};
    /// The L2 norm of the difference from an exact pressure. In a closed component it is taken up
    /// to a constant.
    std::optional<double> pressure_error = {};
    /// The boundaries in the order of Results::boundaries, and then the materials.
    std::vector<FlowBoundaryResult> boundaries = {};
    /// The flow at each of Problem::probes, or nothing outside the domain.
    std::vector<std::optional<FlowValue>> probes = {};
    /// The force for each volume that holds Flow::mean_velocity, if there is one.
    std::optional<std::array<double, 3>> driving_force = {};
  };

  /// The domain, as the mesh sees it.
  struct DomainFigures
  {
    /// Its volume, or its area in 2D.
    double volume = 0;
    /// The area of the level sets that bound it.
    double area = 0;
    /// The number of its connected components.
    long parts = 0;
    /// The largest component's share of the volume.
    double largest_share = 0;
    /// For each direction that is not periodic, the share of the volume in components that reach
    /// both sides of the box.
    std::array<double, 3> percolating_share = {};
  };

  /// A diagnostic: something that the user should know about a solution.
  struct Remark
  {
    /// A sentence or two, with the remedy.
    std::string text;
    /// A note tells what the input means; a warning, that the answer may be wrong.
    bool is_note = false;
  };

  /// The figures of a solution, as in the summary. They are the same on all ranks.
  struct Results
  {
    /// The cells that are not dry.
    long cells = 0;
    /// The cells that a boundary or an interface passes through.
    long cut_cells = 0;
    /// The smallest piece's share of its cell.
    double smallest_cut_fraction = 1;
    /// The most by which a cut cell's rules miss the divergence theorem, relative to the full cell.
    double quadrature_defect = 0;
    /// The size of the trace system.
    long trace_unknowns = 0;
    /// The heaviest rank's weight over the mean.
    double load_imbalance = 1;

    /// The method that gave the answer.
    Method solver = Method::iterative;
    /// The most iterations that one solve took.
    int iterations = 0;
    /// The time of the solution, which is zero if the problem is steady.
    double time = 0;
    /// The time steps made.
    long steps = 0;
    /// How often the mesh has been adapted.
    int cycles = 0;

    /// The domain's volume, or area in 2D.
    double volume = 0;
    /// The integral of u.
    double integral = 0;
    /// The least value of u on the domain.
    double min = 0;
    /// The greatest value of u on the domain.
    double max = 0;
    /// What the global conservation law misses, relative to its largest term.
    double balance = 0;
    /// The sides that are not periodic, then the level sets and patches.
    std::vector<BoundaryResult> boundaries;
    /// The materials, in the order of Problem::materials.
    std::vector<MaterialResult> materials;
    /// The errors, if there is an exact solution.
    std::optional<Errors> errors;
    /// In adaptive runs, the estimate of Errors::energy.
    std::optional<double> estimate;
    /// The estimated error of q in the energy norm, relative to q.
    double resolution = 0;
    /// The most steps of Newton's method that one solve took; zero if the problem is linear.
    int nonlinear_iterations = 0;
    /// The integral of `c u + q`, over the volume of the box.
    std::array<double, 3> mean_flux = {};
    /// The user's integrals, in the order of Problem::integrals.
    std::vector<IntegralResult> integrals = {};
    /// The species, in the order of Problem::species. The members above describe the first.
    std::vector<SpeciesResult> species = {};
    /// The flow, if one is computed. If nothing is transported, the figures of u above are NaN.
    std::optional<FlowResult> flow = {};
    /// The properties that Settings::effective asks for. All other members then describe the latest
    /// solve.
    std::optional<EffectiveResult> effective = {};
    /// The dimension of the problem, and so the number of components that each vector uses.
    int dimension = 3;
    /// The root mean square of the sides of a cell of MeshSettings::cells.
    double cell_size = 0;
    /// The value of u at each of Problem::probes, or nothing outside the domain.
    std::vector<std::optional<double>> probes = {};
    /// The user's figures, in the order of Problem::figures.
    std::vector<FigureResult> figures = {};
    /// The scheme of a run in time, "Runge-Kutta" or "backward differences"; otherwise empty.
    std::string time_scheme = {};
    /// The lowest order of the steps since the run began or was resumed, apart from those that
    /// start a multistep scheme.
    int time_order = 0;
    /// A point at which u takes `min`.
    std::optional<std::array<double, 3>> min_at = {};
    /// A point at which u takes `max`.
    std::optional<std::array<double, 3>> max_at = {};
    /// What Settings::accuracy has led to, once a solve is complete.
    std::optional<AccuracyResult> accuracy = {};
    /// The free bodies: those that are boundaries, and then the materials.
    std::vector<BodyResult> bodies = {};
  };

  /// The numbers of the results under the names of their columns in `summary.csv`, such as
  /// `boundaries.left.flux` and `figures.rise.value`. What is `null` in the summary is NaN.
  std::map<std::string, double>
  columns(const Results &results);
} // namespace xhdg
