// Solves for the designs that an optimisation asks about, each only once.
#pragma once

#include <xhdg/internal/study/gradients.h>

namespace xhdg::internal
{
  /// Throws InputError unless the variables have different names, and lie within their bounds.
  void
  check_variables(const std::vector<DesignVariable> &variables);

  /// The designs that have been tried. All members are collective.
  class DesignTrials
  {
  public:
    using Observer = std::function<bool(const std::vector<DesignTrial> &)>;

    /// The arguments are those of optimize(). Throws InputError if the design does not fit its
    /// case.
    DesignTrials(const CaseMaker         &make_case,
                 const Design            &design,
                 MPI_Comm                 comm,
                 Observer                 observe,
                 std::vector<DesignTrial> known);

    /// Returns the number of the trial at some values, which is made unless it is known. Only the
    /// failure of the first trial is thrown.
    std::size_t
    at(const std::vector<double> &values, bool needs_derivatives);

    /// Returns the size of a change of a variable that would matter, at a design.
    double
    scale(const std::vector<double> &values, const std::size_t k) const
    {
      return Variations{extended, design.variables, values, comm}.scale(k);
    }

    std::vector<DesignTrial> list;
    /// Where the objective, the constraints and the differences from the measurements stand in
    /// DesignTrial::outputs. A fit has no objective.
    std::size_t objective        = 0;
    std::size_t first_constraint = 0;
    std::size_t first_difference = 0;
    /// For each difference, the number of its Measurements.
    std::vector<std::size_t> series_of;
    bool                     is_stopped = false;

  private:
    /// Adds the constraints to a case as figures, and the times of the measurements as stops.
    SweepCase
    extend(SweepCase input, const std::vector<double> &values) const;

    /// Solves a run, and returns DesignTrial::outputs.
    std::vector<double>
    outputs_of(Run &own) const;

    void
    solve(DesignTrial &trial, bool needs_derivatives);

    const Design      &design;
    const CaseMaker    extended;
    const Communicator comm;
    const Observer     observe;
    GeometryCache      cache;
    /// The last run and its design, whose derivatives may yet be asked for.
    std::unique_ptr<Run> run;
    std::vector<double>  solved_values;
  };
} // namespace xhdg::internal
