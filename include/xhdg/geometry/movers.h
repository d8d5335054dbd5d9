#pragma once

#include <xhdg/expression/program.h>
#include <xhdg/fields/coefficient.h>
#include <xhdg/geometry/layout.h>

#include <vector>

namespace xhdg::internal
{
  /// A function's values at some points, with its gradient and its rate of change.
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

  /// A function of place and time whose zeros may carry a part of a moving boundary or interface.
  /// Thread-safe.
  class Wall
  {
  public:
    explicit Wall(const Expression &formula);

    /// Its rate is a difference quotient with this step.
    Wall(Callback function, double time_step);

    /// Whether it is a Surface in motion.
    bool
    is_body() const
    {
      return gauges.size() > 1;
    }

    /// Functions that keep their values at the points that move with it: the wall's own, or the
    /// three coordinates of a body.
    std::vector<Gauge>
    gauges_at(const Points &points, double time) const;

    /// About the distance of each point from it.
    std::vector<double>
    distances(const Points &points, double time) const;

    /// False only if it surely keeps clear of a box at these times. For a function that holds for
    /// small boxes and short spans alone.
    bool
    may_meet(const Box &box, const Interval &times) const;

  private:
    Program                 value;
    std::vector<Program>    gauges;
    std::optional<Callback> function;
    double                  time_step = 0;
  };

  /// What moves in a Layout: its level sets that change with time, taken apart into Walls.
  /// Thread-safe.
  class Movers
  {
  public:
    /// `cell_size` is that of the coarsest wet cells.
    Movers(const Layout &layout, const Vec &cell_size, double end_time);

    bool
    empty() const
    {
      return shapes.empty();
    }

    /// False only if no boundary, interface or patch that moves comes near a box at these times.
    bool
    may_pass(const Box &box, const Interval &times) const;

    /// The same for boundaries and interfaces alone.
    bool
    may_be_walled(const Box &box, const Interval &times) const;

    /// The numbers of the walls that may carry a boundary or an interface in a box.
    std::vector<int>
    walls_near(const Box &box, double time) const;

    /// A level set, or a part of one.
    struct Shape
    {
      /// Nothing if it is a wall.
      std::optional<Program> formula = {};
      int                    wall    = -1;
      std::vector<Shape>     parts   = {};
      /// Whether the solid is where all its parts are, so that they are the faces of one body.
      bool is_one_body = false;
      bool is_patch    = false;
    };

    const Box          box;
    std::vector<Shape> shapes;
    std::vector<Wall>  walls;
    /// The parts of the level sets that depend on the time alone, for their switches and pulses.
    std::vector<Coefficient> clocks;
    /// Whether a level set is a function, of which nothing is known over a long span.
    bool has_functions = false;

  private:
    /// The solid is where the formula has the sign of `solid`.
    Shape
    take_apart(const Expression &formula, int solid);

    /// Adds a wall for each surface on which the formula jumps.
    void
    add_jumps(const Expression &formula, Shape &shape);

    Shape
    add_wall(const Expression &formula);

    /// Appends the walls that may, if there is a list.
    bool
    may_meet(const Shape      &shape,
             const Box        &region,
             const Interval   &times,
             std::vector<int> *found) const;

    /// Whether a shape may meet a region, or what lies beyond a periodic side that the region
    /// reaches.
    bool
    may_reach(const Shape    &shape,
              const Box      &region,
              const Interval &times,
              int             first_axis = 0) const;

    std::array<bool, 3> periodic;

    Vec cell_size;
  };
} // namespace xhdg::internal
