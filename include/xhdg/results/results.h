#pragma once

#include <xhdg/problem/settings.h>

#include <array>
#include <string>
#include <vector>

namespace xhdg
{
  /// What passes through one side, level set or patch.
  struct BoundaryResult
  {
    /// As the user gave it.
    std::string name;
    /// Its length in 2D.
    double area = 0;
    /// The outward total numerical flux.
    double flux = 0;
    /// The mean of u on it; nothing if it has no area.
    std::optional<double> mean;
  };

  /// What one material holds.
  struct MaterialResult
  {
    /// As the user gave it.
    std::string name;
    /// Its area in 2D.
    double volume = 0;
    /// The integral of u over it.
    double integral = 0;
  };

  /// L2 norms on the domain of the differences from the exact solution.
  struct Errors
  {
    /// Of u.
    double u = 0;
    /// Of q.
    double q = 0;
    /// Of the post-processed u*.
    double u_star = 0;
    /// Of q divided by the root of the diffusivity: the norm that the estimate estimates.
    double energy = 0;
  };

  /// The figures of one species. The members are as in Results.
  struct SpeciesResult
  {
    /// As the user gave it.
    std::string name;
    /// Its integral over the domain.
    double integral = 0;
    /// Its least value.
    double min = 0;
    /// Its greatest value.
    double max = 0;
    /// What its conservation law misses.
    double balance = 0;
    /// Its fluxes and means.
    std::vector<BoundaryResult> boundaries;
    /// Its integrals.
    std::vector<MaterialResult> materials;
    /// If it has an exact solution.
    std::optional<Errors> errors;
    /// Its mean flux.
    std::array<double, 3> mean_flux = {};
  };

  /// The value of an Integral.
  struct IntegralResult
  {
    /// As the user gave it.
    std::string name;
    /// Over the domain.
    double value = 0;
  };

  /// What the flow does at one side, level set, patch or material.
  struct FlowBoundaryResult
  {
    /// As the user gave it.
    std::string name;
    /// The part of it that the fluid wets.
    double area = 0;
    /// What the fluid exerts on it.
    std::array<double, 3> force = {};
    /// The same about the origin. In 2D it has a last component alone.
    std::array<double, 3> torque = {};
    /// The volume that leaves the fluid through it in a unit of time.
    double flow_rate = 0;
    /// Nothing if it has no area.
    std::optional<double> mean_pressure = {};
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
    /// As in Results.
    Method solver = Method::iterative;
    /// As in Results.
    int iterations = 0;
    /// The most steps of Picard's and Newton's methods that one solve took.
    int nonlinear_iterations = 0;
    /// The L2 norm of the difference from an exact velocity.
    std::optional<double> velocity_error = {};
    /// The same for an exact pressure. In a closed part it is taken up to a constant.
    std::optional<double> pressure_error = {};
    /// As in Results, and then the materials.
    std::vector<FlowBoundaryResult> boundaries = {};
  };

  /// A computed flow at one point.
  struct FlowValue
  {
    /// Zero within a material.
    std::array<double, 3> velocity = {};
    /// Nothing within a material.
    std::optional<double> pressure = {};
  };

  /// The properties of the box as a whole. They refer to its cross-section, and are NaN where they
  /// have not been computed.
  struct EffectiveResult
  {
    /// A matrix by rows. Column j is the mean flux that a unit fall along direction j drives.
    using Tensor = std::array<std::array<double, 3>, 3>;

    /// The share of the box that is in the domain and in no material.
    double porosity = 0;
    /// For a gradient of u.
    Tensor diffusivity = {};
    /// For a gradient of the pressure, times the viscosity.
    Tensor permeability = {};
    /// `porosity nu / diffusivity`. It is infinite where nothing passes.
    std::array<double, 3> tortuosity = {};
  };

  /// The domain, as the mesh sees it.
  struct DomainFigures
  {
    /// Its area in 2D.
    double volume = 0;
    /// That of the level sets that bound it.
    double area = 0;
    /// The connected parts.
    long parts = 0;
    /// The largest one's share of the volume.
    double largest_share = 0;
    /// For each direction that is not periodic, the share of the volume in parts that reach both
    /// sides of the box.
    std::array<double, 3> percolating_share = {};
  };

  /// Something that the user should know about a solution.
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
    /// Zero if steady.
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
    /// In the order of Problem::materials.
    std::vector<MaterialResult> materials;
    /// If there is an exact solution.
    std::optional<Errors> errors;
    /// In adaptive runs, the estimate of Errors::energy.
    std::optional<double> estimate;
    /// The estimated error of q in the energy norm, relative to q.
    double resolution = 0;
    /// The most steps of Newton's method that one solve took; zero if the problem is linear.
    int nonlinear_iterations = 0;
    /// The integral of `c u + q`, over the volume of the box.
    std::array<double, 3> mean_flux = {};
    /// In the order of Problem::integrals.
    std::vector<IntegralResult> integrals = {};
    /// In the order of Problem::species. The figures above describe the first.
    std::vector<SpeciesResult> species = {};
    /// If one is computed. If nothing is transported, the figures of u above are NaN.
    std::optional<FlowResult> flow = {};
    /// If Settings::effective asks for any. All other figures are those of the latest solve.
    std::optional<EffectiveResult> effective = {};
  };
} // namespace xhdg
