// The pressure that a resistance or a Windkessel adds to an open boundary.

#pragma once

#include <xhdg/problem/flow.h>

#include <vector>

namespace xhdg::internal
{
  /**
   * A FlowResistance in time. The pressure P of its compliance obeys C dP/dt = Q - P / R_d, which
   * takes backward differences through the ends of the last time steps. So at any stage the added
   * pressure is an affine function of the flow rate Q, and is solved for with the flow.
   */
  class Windkessel
  {
  public:
    /// The differences have this order, up to 3. It is zero if the flow is steady.
    Windkessel(const FlowResistance &resistance, int order);

    /// The added pressure is `resistance Q + pressure`.
    struct Law
    {
      double resistance;
      double pressure;
    };

    Law
    at(double time) const;

    /// Begins at t = 0, with the compliance filled as by a steady flow rate.
    void
    start(double flow_rate);

    /// Takes note of the flow rate at the end of a time step.
    void
    finish_step(double time, double flow_rate);

    /// Keeps the last pressure alone, where the flow rate is not smooth in time.
    void
    forget();

    /// Returns the times and the pressures P that it remembers, one pair after another.
    std::vector<double>
    state() const;

    void
    restore(const std::vector<double> &state);

  private:
    FlowResistance                         resistance;
    int                                    order;
    std::vector<std::pair<double, double>> past = {{0, 0}};
  };
} // namespace xhdg::internal
