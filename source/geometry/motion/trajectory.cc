#include <xhdg/internal/geometry/motion/trajectory.h>

#include <algorithm>
#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    /// The backward differences of order 4 need four nodes, and so does the formula of the last
    /// step.
    constexpr std::size_t n_kept_nodes = 4;
    /// Beyond so many times the last step, the rate stays as it is.
    constexpr double         horizon_in_steps    = 2.5;
    constexpr std::ptrdiff_t numbers_before_node = 5;
  } // namespace

  Trajectory::Trajectory(std::vector<double> state, std::vector<double> memory)
  {
    std::vector<double> rate(state.size());
    nodes = {std::make_shared<const Node>(
      Node{0, 0, 1, std::move(state), std::move(rate), std::move(memory)})};
  }

  Trajectory
  Trajectory::continued(Node node) const
  {
    assert(node.time > nodes[0]->time && node.order >= 1 && node.order <= max_order);
    Trajectory next = *this;
    next.nodes.insert(next.nodes.begin(), std::make_shared<const Node>(std::move(node)));
    next.nodes.resize(std::min(next.nodes.size(), n_kept_nodes));
    return next;
  }

  void
  Trajectory::evaluate(const double time, double *const state, double *const rate) const
  {
    std::size_t first = 0;
    while (first + 1 < nodes.size() && time <= nodes[first]->until)
      ++first;
    const Node       &start = *nodes[first];
    const std::size_t end   = std::min(first + start.order, nodes.size());
    const double      span  = std::max(time - start.time, 0.);
    const double      curved =
      end > first + 1 ? std::min(span, horizon_in_steps * (start.time - nodes[first + 1]->time)) :
                             0;

    std::copy(start.state.begin(), start.state.end(), state);
    std::fill_n(rate, start.state.size(), 0.);
    for (std::size_t j = first; j < end; ++j)
      {
        const auto lagrange = [&](const double since) {
          double value = 1;
          for (std::size_t i = first; i < end; ++i)
            value *= i == j ?
                       1 :
                       (since + (start.time - nodes[i]->time)) / (nodes[j]->time - nodes[i]->time);
          return value;
        };
        // Simpson's rule is exact here.
        const double last = lagrange(curved);
        const double integral =
          curved / 6 * (lagrange(0) + 4 * lagrange(curved / 2) + last) + (span - curved) * last;
        const std::vector<double> &known = nodes[j]->rate;
        for (std::size_t i = 0; i < known.size(); ++i)
          {
            state[i] += integral * known[i];
            rate[i] += last * known[i];
          }
      }
  }

  std::vector<double>
  Trajectory::numbers() const
  {
    std::vector<double> all;
    for (const std::shared_ptr<const Node> &node : nodes)
      {
        all.insert(all.end(), {node->time, node->until, double(node->order),
                               double(node->state.size()), double(node->memory.size())});
        for (const std::vector<double> *const list : {&node->state, &node->rate, &node->memory})
          all.insert(all.end(), list->begin(), list->end());
      }
    return all;
  }

  Trajectory
  Trajectory::from_numbers(const std::vector<double> &numbers)
  {
    Trajectory found;
    for (auto next = numbers.begin(); next != numbers.end();)
      {
        const auto head = next;
        if (numbers.end() - head < numbers_before_node ||
            !(head[3] >= 0 && head[4] >= 0 &&
              2 * head[3] + head[4] <= double(numbers.end() - head - numbers_before_node)))
          return {};
        next += numbers_before_node;
        const auto take = [&](const double count) {
          next += std::ptrdiff_t(count);
          return std::vector<double>(next - std::ptrdiff_t(count), next);
        };
        found.nodes.push_back(std::make_shared<const Node>(
          Node{head[0], head[1], int(head[2]), take(head[3]), take(head[3]), take(head[4])}));
      }
    return found;
  }
} // namespace xhdg::internal
