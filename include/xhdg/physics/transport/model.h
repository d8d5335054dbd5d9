#pragma once

#include <xhdg/fe/batch.h>
#include <xhdg/geometry/layout.h>
#include <xhdg/physics/transport/boundary_condition.h>
#include <xhdg/physics/transport/stabilization.h>
#include <xhdg/results/results.h>

#include <set>

namespace xhdg::internal
{
  /// A source at a point.
  struct Emitter
  {
    std::string label;
    Vec         position;
    Coefficient strength;
  };

  /// One species of a Problem that has been checked, with everything numbered as in its Layout and
  /// ready for evaluation. All species have the same Layout.
  struct Model : Layout
  {
    /// Throws InputError.
    Model(const Problem &problem, const Settings &settings, int species = 0);

    /// The species whose unknowns stand in its formulas.
    std::set<int>
    dependencies() const;

    /// Whether Transport can solve it: it is linear, isotropic and Cartesian, diffuses
    /// everywhere, and has none of the members from `form` on.
    bool
    is_basic() const;

    /// Whether the computed flow carries it.
    bool
    is_carried() const;

    /// With a number in the place of each species.
    Model
    frozen(const std::vector<double> &values) const;

    /// The contact resistance between two media, from the coating of their interface.
    double
    resistance(double coating, int medium, int other) const;

    /// The fastest that a negative reaction lets u grow until a time, as a rate.
    double
    growth_rate(double end_time) const;

    bool
    is_axisymmetric() const
    {
      return !weight.is(1);
    }

    /// Whether the left side is the axis.
    bool
    has_axis() const
    {
      return is_axisymmetric() && box.lower[0] == 0;
    }

    /// Not thread-safe: call it between loops over cells.
    void
    set_time(double time);

    bool
    matrix_depends_on_time() const;

    /// Whether the source or the boundary values do.
    bool
    data_depends_on_time() const;

    bool
    has_exact_solution() const;

    /// All that the solution depends on once it has started.
    std::vector<const Coefficient *>
    data() const;

    /// The names of the formulas that raise a doubt, each after its place in the file.
    std::vector<std::string>
    doubtful(bool Doubts::*doubt) const;

    /// On the cell's own side of a port.
    const Medium &
    medium_at(const Batch &batch, const int port) const
    {
      return media[batch.slots[batch.piece_of(port)].medium];
    }

    /// Its number and its name, which is empty if the problem has no Problem::species.
    int         species;
    std::string species_name;

    Stabilization       stabilization;
    std::vector<Medium> media;
    /// Level sets and patches are in the user's order.
    std::vector<BoundaryCondition> boundaries;
    /// Whether the jumps at interfaces are those of the exact solutions, and not zero.
    bool has_manufactured_jumps = false;
    /// What the user should be told about the input, whatever the solution is.
    std::vector<Remark> remarks;
    /// What set_time() has set.
    double time = 0;

    Form form = Form::conservative;
    /// See MediumSetting.
    Expression           weight = 1;
    Vec                  mean_gradient{};
    Interval             bounds{-HUGE_VAL, HUGE_VAL};
    std::vector<Emitter> emitters;
    /// Where species differ in their contact resistances, a material's coating is its number.
    bool has_numbers_for_coatings = false;
    /// Whether the user has given the axis a condition, which is dropped.
    bool has_condition_on_axis = false;
    /// For each medium outside the materials, the flow with the branches of its formulas that hold
    /// there.
    std::map<int, Flow> flows;
  };
} // namespace xhdg::internal
