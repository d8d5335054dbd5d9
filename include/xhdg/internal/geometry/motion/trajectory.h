// The course in time of a shape that the solution moves.
#pragma once

#include <array>
#include <memory>
#include <vector>

namespace xhdg::internal
{
  /**
   * A list of numbers as a function of time. It is known at the ends of the last steps, with its
   * rate. From each of these nodes it goes on by the formula of Adams and Bashforth, which
   * integrates the polynomial through the latest rates. So a shape has a future before a step is
   * solved, and the step can cut its cells as if the motion were given.
   *
   * Copies share their nodes, which never change.
   */
  class Trajectory
  {
  public:
    static constexpr int max_order = 3;

    struct Node
    {
      double time = 0;
      /// The formula of the node before holds up to this time, which may be a little after `time`.
      double until = 0;
      /// The number of rates that the formula uses from here on.
      int order = 1;
      /// Where the formula starts. It may differ a little from where the one before has ended.
      std::vector<double> state;
      std::vector<double> rate;
      /// What else the shape remembers of this time.
      std::vector<double> memory;
    };

    Trajectory() = default;

    /// Starts at rest.
    Trajectory(std::vector<double> state, std::vector<double> memory);

    /// Returns the trajectory with a further node, and without those that no formula needs.
    Trajectory
    continued(Node node) const;

    /// Returns a node. The latest has the age 0.
    const Node &
    operator[](const std::size_t age) const
    {
      return *nodes.at(age);
    }

    std::size_t
    size() const
    {
      return nodes.size();
    }

    /// Writes as many numbers as the state has to each of the two lists.
    void
    evaluate(double time, double *state, double *rate) const;

    /// Returns all nodes as one list, for a checkpoint.
    std::vector<double>
    numbers() const;

    /// Reads such a list. The result has no nodes if the list is none of this kind.
    static Trajectory
    from_numbers(const std::vector<double> &numbers);

  private:
    std::vector<std::shared_ptr<const Node>> nodes;
  };
} // namespace xhdg::internal
