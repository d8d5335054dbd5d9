#pragma once

#include <xhdg/internal/fe/bases/batch.h>
#include <xhdg/internal/physics/model/boundary_condition.h>
#include <xhdg/internal/physics/model/domain.h>

#include <set>

namespace xhdg::internal
{
  /// A source at a point.
  struct PointSourceTerm
  {
    std::string label;
    Vec         position;
    Coefficient strength;
  };

  /// One species of a Problem that has been checked, with everything numbered as in its Layout and
  /// ready for evaluation. All species have the same Domain.
  struct Model : Domain
  {
    /// Throws InputError.
    Model(const Problem &problem, const Settings &settings, int species = 0);

    /// The species whose unknowns stand in its formulas.
    std::set<int>
    dependencies() const;

    /// Whether the computed flow carries it.
    bool
    is_carried() const;

    /// Whether it is carried, or has a variable of the flow in its formulas, counting those from
    /// `first` on.
    bool
    needs_flow(int first = first_flow_variable) const;

    bool
    has_surface_sources() const;

    /// Whether a material or a boundary has a supply.
    bool
    has_supplies() const;

    /// Turns the supplies into sources and fluxes, given the volume of each material and the area
    /// of each boundary. Throws InputError if one that has a supply is empty.
    void
    spread_supplies(const std::vector<double> &volumes, const std::vector<double> &areas);

    /// With a number in the place of each species.
    Model
    frozen(const std::vector<double> &values) const;

    /// The contact resistance between two media, from the interface resistance of their interface.
    double
    resistance(double interface_resistance, int medium, int other) const;

    /// The fastest that a negative reaction lets u grow until a time, as a rate.
    double
    growth_rate(double end_time) const;

    /// Not thread-safe: call it between loops over cells.
    void
    set_time(double time);

    bool
    has_exact_solution() const;

    /// All that the solution depends on once it has started.
    std::vector<const Coefficient *>
    data() const;

    /// Its number and its name, which is empty if the problem has no Problem::species.
    int         species;
    std::string species_name;

    std::vector<Medium> media;
    /// Level sets and patches are in the user's order.
    std::vector<BoundaryCondition> boundaries;
    /// Whether the jumps at interfaces are those of the exact solutions, and not zero.
    bool has_manufactured_jumps = false;

    /// What set_time() has set.
    double time = 0;

    Form form = Form::conservative;

    Vec                          mean_gradient{};
    Interval                     bounds{-HUGE_VAL, HUGE_VAL};
    std::vector<PointSourceTerm> point_sources;
    /// For each material: what it gives off as a whole, and what its surface does for each area.
    std::vector<FieldData>   supplies{1};
    std::vector<Coefficient> surface_sources{1};
    /// By material, the value of u on a surface that melts. It may hold the curvature.
    std::map<int, Expression> melting_points;
    /// Where species differ in their contact resistances, a material's interface resistance is its
    /// number.
    bool resistances_differ = false;
    /// Whether the user has given the axis a condition, which is dropped.
    bool has_condition_on_axis = false;
  };
} // namespace xhdg::internal
