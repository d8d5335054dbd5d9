#pragma once

#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/geometry/shapes/layout.h>

#include <vector>

// The moving parts of a geometry. They tell which cells a surface may pass during a time step, and
// they give the derivatives from which wall_motion.h finds its velocity.

namespace xhdg::internal
{
  /// The values of a function g at some points, with its gradient and its time derivative. A point
  /// that moves with the velocity v keeps its value of g if g_t + v . grad g = 0.
  struct Gauge
  {
    std::vector<double>                values;
    std::array<std::vector<double>, 3> gradient;
    std::vector<double>                rates;

    Vec
    gradient_at(const std::size_t i) const
    {
      return {gradient[0][i], gradient[1][i], gradient[2][i]};
    }
  };

  /// A function of place and time whose zero set may carry a part of a moving boundary or
  /// interface. Several threads may call it at once.
  class Wall
  {
  public:
    explicit Wall(const Expression &formula);

    /// Wraps a C++ function. Its time derivative is a central difference with this step.
    Wall(Callback function, double time_step);

    /// Returns whether the wall is a moving surface from a file.
    bool
    is_body() const
    {
      return gauges.size() > 1;
    }

    /// Evaluates the functions that are constant at points which move with the wall. For a formula
    /// this is the formula itself, and for a body the three coordinates in the body's own frame.
    std::vector<Gauge>
    gauges_at(const Points &points, double time) const;

    /// Returns an estimate of each point's distance from the wall, |g| / |grad g|.
    std::vector<double>
    distances(const Points &points, double time) const;

    /// Returns false only if the wall certainly keeps clear of a box during a span of time. A C++
    /// function is sampled, so for it the box must be small and the span short.
    bool
    may_meet(const Box &box, const Interval &times) const;

  private:
    Program                 value;
    std::vector<Program>    gauges;
    std::optional<Callback> function;
    double                  time_step = 0;
  };

  /// The level sets of a Layout that change with time, taken apart into Walls. Several threads may
  /// call it at once.
  class Movers
  {
  public:
    /// `cell_size` is the size of the coarsest cells in the domain.
    Movers(const Layout &layout, const Vec &cell_size, double end_time);

    bool
    empty() const
    {
      return shapes.empty();
    }

    /// Returns false only if no moving boundary, interface or patch comes near a box during a span
    /// of time.
    bool
    may_pass(const Box &box, const Interval &times) const;

    /// Does what may_pass() does, but ignores patches.
    bool
    may_be_walled(const Box &box, const Interval &times) const;

    /// Returns the numbers of the walls that may carry a boundary or an interface within a box.
    std::vector<int>
    walls_near(const Box &box, double time) const;

    /// A level set or a part of one, as a tree whose terminal nodes are walls.
    struct Shape
    {
      /// The formula of an inner node. A terminal node has the number of a wall instead.
      std::optional<Program> formula = {};
      int                    wall    = -1;
      std::vector<Shape>     parts   = {};
      /// Whether the solid is the intersection of the parts, so that they are the faces of one
      /// body.
      bool is_one_body = false;
      bool is_patch    = false;
    };

    const Box          box;
    std::vector<Shape> shapes;
    std::vector<Wall>  walls;
    /// The terms of the level sets that depend on the time alone. The time stepper watches them for
    /// jumps and pulses.
    std::vector<Coefficient> clocks;
    /// Whether any level set is a C++ function, for which no bounds over a long span of time are
    /// known.
    bool has_functions = false;
    /// Whether the solution moves any, so that it is known no further than a step ahead.
    bool has_free_shapes = false;

  private:
    /// Builds the tree of a formula. The solid lies where the formula has the sign of `solid`.
    Shape
    take_apart(const Expression &formula, int solid);

    /// Adds a wall for each surface on which the formula jumps.
    void
    add_jumps(const Expression &formula, Shape &shape);

    Shape
    add_wall(const Expression &formula);

    /// Returns whether a shape may meet a region. If `found` is given, the walls that may meet it
    /// are appended.
    bool
    may_meet(const Shape      &shape,
             const Box        &region,
             const Interval   &times,
             std::vector<int> *found) const;

    /// Returns whether a shape may meet a region, or its continuation across any periodic side that
    /// the region reaches.
    bool
    may_reach(const Shape    &shape,
              const Box      &region,
              const Interval &times,
              int             first_axis = 0) const;

    std::array<bool, 3> periodic;

    Vec cell_size;
  };
} // namespace xhdg::internal
