#include <xhdg/internal/physics/flow/windkessel.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// Higher backward differences are unstable for too many oscillations.
    constexpr int highest_windkessel_order = 3;
    /// More steps are remembered than the differences take, since a step may be made again.
    constexpr std::size_t remembered_steps = 8;
    /// Two times that differ by this share are the same.
    constexpr double same_time = 1e-12;
  } // namespace

  Windkessel::Windkessel(const FlowResistance &resistance, const int order)
    : resistance(resistance)
    , order(resistance.compliance > 0 && resistance.distal > 0 ?
              std::min(order, highest_windkessel_order) :
              0)
  {
  }

  Windkessel::Law
  Windkessel::at(const double time) const
  {
    if (order == 0)
      return {resistance.proximal + resistance.distal, 0};
    const auto end = std::find_if(past.begin(), past.end(), [&](const auto &known) {
      return known.first >= time * (1 - same_time);
    });
    if (end != past.end() && (end == past.begin() || end->first <= time * (1 + same_time)))
      return {resistance.proximal, end->second};

    // These are the derivatives of Lagrange's polynomials at the time: dP/dt = own P + rest.
    const auto first = end - std::min<long>(order, end - past.begin());
    double     own   = 0;
    double     rest  = 0;
    for (auto known = first; known != end; ++known)
      {
        own += 1 / (time - known->first);
        double weight = 1 / (known->first - time);
        for (auto other = first; other != end; ++other)
          weight *= other == known ? 1 : (time - other->first) / (known->first - other->first);
        rest += weight * known->second;
      }
    const double impedance = 1 / (resistance.compliance * own + 1 / resistance.distal);
    return {resistance.proximal + impedance, -impedance * resistance.compliance * rest};
  }

  void
  Windkessel::start(const double flow_rate)
  {
    past = {{0, resistance.distal * flow_rate}};
  }

  void
  Windkessel::finish_step(const double time, const double flow_rate)
  {
    const Law law = at(time);
    while (!past.empty() && past.back().first >= time * (1 - same_time))
      past.pop_back();
    past.emplace_back(time, (law.resistance - resistance.proximal) * flow_rate + law.pressure);
    if (past.size() > remembered_steps)
      past.erase(past.begin());
  }

  void
  Windkessel::forget()
  {
    past.erase(past.begin(), past.end() - 1);
  }

  std::vector<double>
  Windkessel::state() const
  {
    std::vector<double> numbers;
    for (const auto &[time, pressure] : past)
      numbers.insert(numbers.end(), {time, pressure});
    return numbers;
  }

  void
  Windkessel::restore(const std::vector<double> &state)
  {
    if (state.size() >= 2)
      past.clear();
    for (std::size_t i = 0; i + 1 < state.size(); i += 2)
      past.emplace_back(state[i], state[i + 1]);
  }
} // namespace xhdg::internal
