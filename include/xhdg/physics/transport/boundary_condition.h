#pragma once

#include <xhdg/physics/transport/medium.h>

namespace xhdg::internal
{

  /**
   * A boundary's condition, in one of two forms. Either it fixes the value, u = datum, or it gives
   * the total outward flux as F = slope u + datum. The rest of the program knows only these two.
   */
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

    /// Whether it fixes a value that holds no unknowns, so that the trace there is none either.
    bool
    gives_trace() const
    {
      return fixes_value() && !value.has_unknowns();
    }

    /// At points with normals, beside the given medium. Zero if the value is fixed.
    std::vector<double>
    slope(const Points &points, const Medium &medium) const;

    std::vector<double>
    datum(const Points &points, const Medium &medium) const;

    /// Whether the condition is sure to tie u to a level, wherever it holds and whatever the flow.
    bool
    anchors() const;

    /// Robin's coefficient, if it is the same everywhere; otherwise zero.
    double
    uniform_transfer() const;

    /// A formula that jumps and peaks wherever the slope or the datum does.
    Expression
    profile(const Medium &medium) const;

    bool
    matrix_depends_on_time() const;

    bool
    datum_depends_on_time(const Medium &medium) const;

    void
    set_time(double time);

    std::string name;
    Condition   condition;
    bool        is_exact;
    bool        lets_flow_through;
    /// g and a
    Coefficient value;
    Coefficient coefficient;

  private:
    std::string label;
  };
} // namespace xhdg::internal
