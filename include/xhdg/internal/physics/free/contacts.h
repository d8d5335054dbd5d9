// Where free bodies come near to walls and to each other.
#pragma once

#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/physics/free/rigid_body.h>

#include <set>

namespace xhdg::internal
{
  /// A point of a body that is near another solid.
  struct Contact
  {
    /// Returns the speed at which the two move apart, given the velocities of all bodies.
    double
    parting_speed(const std::vector<Screw> &velocities) const;

    std::size_t body;
    /// A number that stays the same for this point and this solid, from step to step.
    double label;
    double gap;
    /// The load on the body that a unit force at the point gives.
    Screw load;
    /// The same for the other solid if that is a free body, and otherwise its speed towards the
    /// point.
    int    other_body = -1;
    Screw  other_load{};
    double other_speed = 0;
  };

  /// Finds the contacts of all bodies. Each rank finds all of them.
  class ContactSearch
  {
  public:
    /// `level_sets` has the number in Layout::level_sets of each body, and the domain must have
    /// their trajectories in its formulas. A solid that touches a body at the start is left out for
    /// that body.
    ContactSearch(const Domain                                 &domain,
                  std::vector<std::shared_ptr<const RigidBody>> bodies,
                  const std::vector<int>                       &level_sets,
                  double                                        touching);

    /// Returns those whose gap is below `reach`.
    std::vector<Contact>
    operator()(double time, double reach) const;

  private:
    /// A solid, as a function that is positive outside it.
    struct Obstacle
    {
      /// Returns the value, the gradient and the time derivative at some points.
      std::array<std::vector<double>, 5>
      slopes_at(const Points &points, double time) const;

      Program                 value;
      Program                 slopes;
      std::optional<Callback> callback = {};
      double                  sign     = 1;
      int                     body     = -1;
    };

    void
    add_obstacle(const FieldData &field, double sign, int body);

    void
    search(std::size_t           body,
           std::size_t           number,
           double                time,
           double                reach,
           std::vector<Contact> &found) const;

    /// Brings a point into the box across periodic sides, or a difference of points to its
    /// shortest.
    Vec
    wrapped(Vec x, const Vec &middle) const;

    const Box                                           box;
    const std::array<bool, 3>                           periodic;
    const std::vector<std::shared_ptr<const RigidBody>> bodies;
    std::vector<Obstacle>                               obstacles;
    std::set<std::pair<std::size_t, std::size_t>>       left_out;
  };
} // namespace xhdg::internal
