// The derivatives of a finished run's figures with respect to constants.
#pragma once

#include <xhdg/internal/run/engine.h>
#include <xhdg/study/design.h>

namespace xhdg::internal
{
  /// The cases round one design.
  struct Variations
  {
    /// Returns the case with some variables changed by these amounts. Collective.
    SweepCase
    at(const std::map<std::size_t, double> &changes) const;

    /// Returns the size of a change of a variable that would matter.
    double
    scale(std::size_t k) const;

    /// Returns two small changes of a variable, between which a difference gives a derivative. They
    /// lie on one side at a bound or at zero, which may be the least value that makes sense.
    Interval
    small_changes(std::size_t k) const;

    const CaseMaker &make_case;
    /// The variables as the user gave them, and their present values.
    const std::vector<DesignVariable> &variables;
    std::vector<double>                values;
    const Communicator                 comm;
  };

  /// Solves a run from its start to its end, and returns the numbers that are to be differentiated.
  using OutputsOf = std::function<std::vector<double>(Run &)>;

  /// The OutputsOf that gives the figures at the end.
  std::vector<double>
  final_figures(Run &run);

  struct Derivatives
  {
    /// For each variable, the derivative of each output.
    std::vector<std::vector<double>> by_variable;
    int                              n_solves = 0;
    /// Why differences were needed.
    std::vector<std::string> notes;
  };

  /// Returns the derivatives of the outputs of a finished run. In a steady run these must be the
  /// figures. It also sets Engine::sensitivities. Collective.
  Derivatives
  derivatives_of(Engine &engine, const Variations &variations, const OutputsOf &outputs_of);

  /// How a variable changes the geometry.
  struct ShapeChange
  {
    /// Whether it moves walls, the edges of patches, the box, or points.
    bool is_geometric = false;
    /// How far a wall moves at most for a unit of the variable, or zero if that is not known.
    double speed = 0;
  };

  /// Returns the derivatives by one variable from differences of further solves, on the
  /// discretization of a finished run. Adds those solves to a count. Collective.
  std::vector<double>
  differences_of(const Engine      &engine,
                 const Variations  &variations,
                 std::size_t        k,
                 const ShapeChange &change,
                 const OutputsOf   &outputs_of,
                 int               &n_solves);
} // namespace xhdg::internal
