#pragma once

#include <xhdg/problem/problem.h>
#include <xhdg/problem/settings.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /// The solves that give the effective properties, one after another.
  class Experiments
  {
  public:
    /// Throws InputError if the problem sets what the experiments set themselves.
    Experiments(const Problem &problem, const Settings &settings);

    /// That of the present one.
    Problem
    problem() const;

    /// Takes in its figures.
    void
    record(const Results &results);

    /// Goes on to the next, or returns false.
    bool
    next()
    {
      return number + 1 < list.size() && ++number > 0;
    }

    void
    restart();

    EffectiveResult result;

  private:
    struct Experiment
    {
      bool is_of_flow;
      int  axis;
    };

    /// With its level sets and materials alone.
    Problem                 shape;
    std::vector<Experiment> list;
    std::size_t             number = 0;
  };
} // namespace xhdg::internal
