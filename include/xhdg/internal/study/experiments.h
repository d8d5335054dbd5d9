// The problems whose solutions give the effective properties of a box, and how these follow from
// them.
#pragma once

#include <xhdg/internal/run/problem_series.h>

namespace xhdg::internal
{
  /**
   * One experiment for each property and direction j. It imposes a unit fall of u or of the
   * pressure along j: by a mean gradient or a force if j is periodic, and otherwise by conditions
   * on the two sides across j. The other sides let nothing through. With <.> for an integral over
   * the volume of the box,
   *
   *     diffusivity[i][j] = <q_i>,    permeability[i][j] = <v_i> at unit viscosity,
   *     tortuosity[j] = porosity nu / diffusivity[j][j].
   */
  class Experiments : public ProblemSeries
  {
  public:
    /// Throws InputError if the problem sets what the experiments set themselves.
    Experiments(const Problem &problem, const Settings &settings);

    std::size_t
    size() const override
    {
      return list.size();
    }

    Problem
    problem(std::size_t number) const override;

    void
    record(std::size_t number, const Results &results) override;

    void
    add_findings(Results &results) const override;

    /// Returns a figure for the property that each experiment measures along its own direction.
    std::vector<Figure>
    figures() const;

  private:
    struct Experiment
    {
      bool is_of_flow;
      int  axis;
    };

    /// Such a problem has properties along its axis alone.
    bool
    is_axisymmetric() const
    {
      return shape.coordinates == Coordinates::axisymmetric;
    }

    /// The user's problem without its flow and without the sides of the box.
    Problem                 shape;
    std::vector<Experiment> list;
    /// For each species: the problem as it sees it, and its properties.
    std::vector<Problem>         species;
    std::vector<EffectiveResult> findings;
  };
} // namespace xhdg::internal
