#pragma once

#include <xhdg/fe/parts.h>
#include <xhdg/physics/transport/levels.h>
#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  /**
   * The connected parts in which nu is millions of times that of the rest. There u varies by less
   * than it is rounded, so each island has a level, and the unknowns are deviations from it.
   *
   * An island with a Dirichlet boundary takes its level from there. Any other floats: a spring ties
   * the deviation of one piece to zero, and the right level is the one that leaves it slack.
   *
   * Conduction far from zero, as in kelvin, loses digits in the same way. With no such contrast,
   * all of the domain is then counted from one offset.
   */
  class Islands : public Parts
  {
  public:
    /// Null if the problem has no such contrast at time zero, and no offset. Collective.
    static std::unique_ptr<Islands>
    find(const Transport &transport, const Skeleton &skeleton);

    Islands(const Transport &transport,
            const Skeleton  &skeleton,
            const Criteria  &criteria,
            double           soft_diffusivity,
            double           offset = 0);

    /// For each island, one of its Dirichlet values at the model's time, or zero if it floats.
    std::vector<double>
    anchored_levels() const;

    /// A batch's share of the islands' levels.
    Levels
    on_batch(std::size_t batch, const std::vector<double> &levels) const;

    /// Adds the levels to a trace vector.
    void
    raise_traces(const std::vector<double> &levels, std::vector<double> &traces) const;

    /// Adds the springs, by batch.
    void
    add_pins(Pins &pins) const;

    /// For each island, the force of its spring, given the deviations.
    std::vector<double>
    forces(const std::vector<BatchState> &states) const;

    bool
    any_floats() const;

    /// The greatest diffusivity, or conductance over the box, that belongs to no island.
    const double soft_diffusivity;
    /// Unless it is zero, it is the level of all islands.
    const double offset;

  private:
    /// For each island, the greatest Dirichlet value at one point of each cell, or minus infinity.
    std::vector<double>
    dirichlet_values() const;

    int
    island_of(std::size_t batch, int lane, int piece) const;

    const Model &model;
    /// Zero for an island that is anchored.
    std::vector<double> stiffness;
  };

  /// Finds the levels that leave all springs slack, by the method of conjugate residuals. The
  /// forces are linear in the levels, and each direction costs a solve, so all are kept.
  class LevelSearch
  {
  public:
    using Vector = std::vector<double>;

    /// `forces` are those at level zero, and `response` gives what levels add to them.
    Vector
    run(Vector forces, const std::function<Vector(const Vector &)> &response);

  private:
    std::vector<Vector> directions;
    /// Orthonormal.
    std::vector<Vector> responses;
  };
} // namespace xhdg::internal
