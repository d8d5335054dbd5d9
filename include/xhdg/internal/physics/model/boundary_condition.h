#pragma once

#include <xhdg/internal/physics/model/medium.h>

namespace xhdg::internal
{
  /// A boundary's condition with its data. physics/transport/surface_forms.cc turns it into
  /// formulas.
  class BoundaryCondition
  {
  public:
    /// `section` is how messages call it.
    BoundaryCondition(const Boundary &boundary, const std::string &section);

    bool
    fixes_value() const
    {
      return condition == Condition::dirichlet;
    }

    /// Whether the value is one that u is drawn to, and no flux.
    bool
    draws_to_value() const
    {
      return fixes_value() || condition == Condition::robin || condition == Condition::inflow;
    }

    /// Whether it fixes a value that holds no unknowns, so that the trace there is none either.
    bool
    gives_trace() const
    {
      return fixes_value() && !value.has_unknowns();
    }

    /// Whether the condition is sure to tie u to a level, wherever it holds and whatever the flow.
    bool
    anchors() const;

    /// Robin's coefficient, if it is the same everywhere; otherwise zero.
    double
    uniform_transfer() const;

    /// Returns a formula that jumps and peaks wherever the value or the coefficient does.
    Expression
    profile(const Medium &medium) const;

    std::string name;
    Condition   condition;
    bool        is_exact;
    bool        lets_flow_through;
    /// g and a
    Coefficient value;
    Coefficient coefficient;
    /// What enters through the whole boundary, if that is given. The condition is then a diffusive
    /// flux, whose value Model::spread_supplies() sets.
    std::optional<FieldData> supply;
  };
} // namespace xhdg::internal
